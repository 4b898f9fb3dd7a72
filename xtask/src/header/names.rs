//! From Rust's spelling of names and types to Vulkan's.

use syn::{Expr, Lit, PointerMutability, Type};

use crate::Result;

/// `GpuProperties` is `VkGpuPropertiesTANDEM`.
pub fn own_type(name: &str) -> String {
    format!("Vk{name}TANDEM")
}

/// `p_next` is `pNext`, and `device_uuid` is `deviceUUID`.
pub fn member(name: &str) -> String {
    let spell = |(index, word): (usize, &str)| match word {
        _ if index == 0 => word.to_owned(),
        "uuid" => word.to_uppercase(),
        _ => word[..1].to_uppercase() + &word[1..],
    };
    name.split('_').enumerate().map(spell).collect()
}

pub fn constant(name: &str) -> String {
    match name {
        "LAYER_NAME" | "EXTENSION_NAME" | "SPEC_VERSION" => format!("VK_TANDEM_AFFINITY_{name}"),
        _ => format!("VK_{name}_TANDEM"),
    }
}

fn shout(name: &str) -> String {
    let parted = name.chars().flat_map(|letter| letter.is_uppercase().then_some('_').into_iter().chain([letter]));
    parted.skip(1).collect::<String>().to_uppercase()
}

/// `Transport::DMA_BUF` is `VK_TRANSPORT_DMA_BUF_TANDEM`.
pub fn enumerator(owner: &str, name: &str) -> String {
    constant(&format!("{}_{name}", shout(owner.trim_end_matches("Flags"))))
}

/// The value that makes an enumeration 32 bits wide.
pub fn max_enumerator(owner: &str) -> String {
    enumerator(owner, "MAX_ENUM")
}

pub fn last_segment(ty: &Type) -> Result<String> {
    let Type::Path(ty) = ty else { return Err("a type has no counterpart in C".into()) };
    Ok(ty.path.segments.last().ok_or("a type has no name")?.ident.to_string())
}

pub fn c_type(ty: &Type) -> Result<String> {
    if let Type::Ptr(pointer) = ty {
        let qualifier = if matches!(pointer.mutability, PointerMutability::Const(_)) { "const " } else { "" };
        return Ok(format!("{qualifier}{}*", c_type(&pointer.elem)?));
    }
    let name = last_segment(ty)?;
    Ok(match name.as_str() {
        "u8" | "u16" | "u32" | "u64" => format!("uint{}_t", &name[1..]),
        "i8" | "i16" | "i32" | "i64" => format!("int{}_t", &name[1..]),
        "usize" => "size_t".into(),
        "f32" => "float".into(),
        "c_char" | "c_void" => name[2..].into(),
        _ if name.starts_with("PFN_") => name,
        _ if matches!(ty, Type::Path(ty) if ty.path.segments[0].ident == "vk") => format!("Vk{name}"),
        _ => own_type(&name),
    })
}

/// A member, parameter or typedef called `name`.
pub fn declare(ty: &Type, name: &str) -> Result<String> {
    let Type::Array(array) = ty else { return Ok(format!("{} {name}", c_type(ty)?)) };
    let Expr::Lit(syn::ExprLit { lit: Lit::Int(length), .. }) = &array.len else {
        return Err("an array's length is no literal".into());
    };
    declare(&array.elem, &format!("{name}[{length}]"))
}
