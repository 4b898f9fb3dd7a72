//! `include/tandem.h`, from the source of the api crate.

mod names;

use std::{collections::BTreeMap, fmt::Write, fs, path::Path};

use syn::{Attribute, Expr, Fields, ImplItem, Item, ItemConst, ItemStruct, ItemType, Lit, ReturnType, Type};

use crate::{Generated, Result};

/// C needs a type before its first use, so these come first. Other modules follow by name.
const FIRST_MODULES: [&str; 4] = ["lib", "gpu", "fence", "blit"];
const WIDTH: usize = 120;

pub fn generate() -> Result<Vec<Generated>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../api/src");
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.is_file());
    let rank = |path: &Path| FIRST_MODULES.iter().position(|name| path.file_stem() == Some(name.as_ref()));
    paths.sort_by_key(|path| (rank(path).unwrap_or(usize::MAX), path.clone()));

    let mut body = String::new();
    for path in paths {
        let file = syn::parse_file(&fs::read_to_string(&path)?)?;
        let declarations = declarations(&file.items).map_err(|error| format!("{}: {error}", path.display()))?;
        if !declarations.is_empty() && !path.ends_with("lib.rs") {
            writeln!(body, "/* {} */\n{}", "-".repeat(WIDTH - 6), comment(&file.attrs, ""))?;
        }
        declarations.iter().try_for_each(|declaration| writeln!(body, "{declaration}"))?;
    }
    Ok(vec![("include/tandem.h", include_str!("frame.h").replace("@DECLARATIONS@\n", &body))])
}

/// Rust-only items, such as the bindings' tables, are those with no `repr`.
fn declarations(items: &[Item]) -> Result<Vec<String>> {
    let mut enumerators = BTreeMap::<String, Vec<String>>::new();
    for block in items.iter().filter_map(|item| if let Item::Impl(block) = item { Some(block) } else { None }) {
        for item in &block.items {
            let ImplItem::Const(item) = item else { continue };
            let owner = names::last_segment(&block.self_ty)?;
            let name = names::enumerator(&owner, &item.ident.to_string());
            let line = format!("{}    {name} = {},\n", comment(&item.attrs, "    "), value(&item.expr)?);
            enumerators.entry(owner).or_default().push(line);
        }
    }

    let is_public = |visibility: &syn::Visibility| matches!(visibility, syn::Visibility::Public(_));
    let declared = items.iter().filter_map(|item| match item {
        Item::Const(item) if is_public(&item.vis) => Some((&item.attrs, constant(item))),
        Item::Type(item) if is_public(&item.vis) => Some((&item.attrs, alias(item))),
        Item::Struct(item) if item.attrs.iter().any(|attribute| attribute.path().is_ident("repr")) => {
            Some((&item.attrs, structure(item, enumerators.get(&item.ident.to_string()))))
        }
        _ => None,
    });
    declared.map(|(attributes, text)| Ok(comment(attributes, "") + &text?)).collect()
}

fn value(expression: &Expr) -> Result<String> {
    match expression {
        Expr::Lit(literal) => match &literal.lit {
            Lit::Int(number) => Ok(number.to_string().replace('_', "")),
            Lit::CStr(text) => Ok(format!("{:?}", text.value())),
            _ => Err("a constant is neither an integer nor a C string".into()),
        },
        Expr::Call(call) if call.args.len() == 1 => value(&call.args[0]),
        _ => Err("a constant is no literal".into()),
    }
}

fn constant(item: &ItemConst) -> Result<String> {
    let (name, mut text) = (item.ident.to_string(), value(&item.expr)?);
    if name.starts_with("STRUCTURE_TYPE_") {
        let first = tandem_api::STRUCTURE_TYPE_GPU_PROPERTIES.as_raw();
        text = format!("((VkStructureType)0x{:X})", first + text.parse::<i32>()?);
    } else if text.starts_with("0x") {
        text.push('U');
    }
    Ok(format!("#define {} {text}\n", names::constant(&name)))
}

fn alias(item: &ItemType) -> Result<String> {
    let name = item.ident.to_string();
    let Type::FnPtr(function) = &*item.ty else {
        return Ok(format!("typedef {};\n", names::declare(&item.ty, &names::own_type(&name))?));
    };
    let result = match &function.output {
        ReturnType::Default => "void".into(),
        ReturnType::Type(_, result) => names::c_type(result)?,
    };
    let parameters = function.inputs.iter().map(|parameter| {
        let (name, _) = parameter.name.as_ref().ok_or("a parameter has no name")?;
        names::declare(&parameter.ty, &names::member(&name.to_string()))
    });
    let parameters = parameters.collect::<Result<Vec<_>>>()?.join(",\n    ");
    Ok(format!("typedef {result} (VKAPI_PTR *{name})(\n    {parameters});\n"))
}

fn structure(item: &ItemStruct, enumerators: Option<&Vec<String>>) -> Result<String> {
    let rust_name = item.ident.to_string();
    let name = names::own_type(&rust_name);
    let enumeration = |rust_name: &str| {
        let (name, last) = (names::own_type(rust_name), names::max_enumerator(rust_name));
        let lines = enumerators.map(|lines| lines.concat()).unwrap_or_default();
        format!("typedef enum {name} {{\n{lines}    {last} = 0x7FFFFFFF\n}} {name};\n")
    };
    match (&item.fields, rust_name.strip_suffix("Flags")) {
        (Fields::Named(fields), _) => {
            let mut text = format!("typedef struct {name} {{\n");
            for field in &fields.named {
                let member = names::member(&field.ident.as_ref().ok_or("a field has no name")?.to_string());
                writeln!(text, "{}    {};", comment(&field.attrs, "    "), names::declare(&field.ty, &member)?)?;
            }
            Ok(format!("{text}}} {name};\n"))
        }
        (_, Some(stem)) => Ok(format!("typedef VkFlags {name};\n{}", enumeration(&format!("{stem}FlagBits")))),
        _ if enumerators.is_some() => Ok(enumeration(&rust_name)),
        (fields, None) => {
            let inner = fields.iter().next().ok_or("a structure is empty")?;
            Ok(format!("typedef {};\n", names::declare(&inner.ty, &name)?))
        }
    }
}

/// The doc comment as a C comment, filled to the header's width.
fn comment(attributes: &[Attribute], indent: &str) -> String {
    let lines = attributes.iter().filter(|attribute| attribute.path().is_ident("doc")).filter_map(|attribute| {
        let Expr::Lit(literal) = &attribute.meta.require_name_value().ok()?.value else { return None };
        if let Lit::Str(text) = &literal.lit { Some(text.value().trim().to_owned()) } else { None }
    });
    let text = lines.collect::<Vec<_>>().join("\n");
    let mut filled: Vec<String> = Vec::new();
    for paragraph in text.split_terminator("\n\n") {
        if !filled.is_empty() {
            filled.push(String::new());
        }
        filled.push(String::new());
        for word in paragraph.split_whitespace() {
            match filled.last_mut() {
                Some(line) if indent.len() + line.len() + word.len() + 6 <= WIDTH => *line += &format!(" {word}"),
                _ => filled.push(format!(" {word}")),
            }
        }
    }
    if filled.is_empty() { String::new() } else { format!("{indent}/*{} */\n", filled.join(&format!("\n{indent} *"))) }
}
