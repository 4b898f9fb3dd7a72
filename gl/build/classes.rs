//! What `stream/registry.rs` includes: `commands.txt`, checked against the registry.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
};

use gl_generator::{Cmd, Registry};

use crate::{
    Result,
    registry::{Functions, POINTER, abi_type, canonical},
};

/// A section of the file, and a function in it with the rules for its pointers.
fn entries() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    let lines = include_str!("../commands.txt").lines().filter(|line| !line.starts_with('#'));
    let mut section = "";
    lines.flat_map(move |line| {
        let heading = line.strip_prefix('[').map(|heading| heading.trim_end_matches(']'));
        section = heading.unwrap_or(section);
        let (section, words) = (section, heading.map_or(line, |_| "").split_whitespace());
        words.map(move |word| word.split_once(':').map_or((section, word, ""), |(name, rules)| (section, name, rules)))
    })
}

pub fn table(registry: &Registry, functions: &Functions) -> Result<String> {
    let (mut classes, mut properties) = (BTreeMap::new(), BTreeSet::new());
    for (section, name, rules) in entries() {
        if !functions.contains_key(name) {
            return Err(format!("commands.txt lists gl{name}, which is not in the registry").into());
        }
        if let Some(property) = section.strip_prefix("also ") {
            properties.insert((property, name));
        } else if classes.insert(name, (section, rules)).is_some() {
            return Err(format!("commands.txt gives gl{name} two classes").into());
        }
    }
    let mut text = String::from("pub(super) static INFO: [Info; gl::FUNCTION_COUNT] = [");
    for (&name, function) in functions {
        let (class, rules) = classes.get(name).ok_or(format!("commands.txt gives gl{name} no class"))?;
        let canonical = canonical(name, functions);
        let has = |property| [name, canonical].iter().any(|name| properties.contains(&(property, name)));
        let pointers = pointers(function, rules).map_err(|error| format!("commands.txt, gl{name}: {error}"))?;
        let class: String =
            class.split('-').flat_map(|word| [word[..1].to_uppercase(), word[1..].to_owned()]).collect();
        writeln!(
            text,
            "Info {{ class: Class::{class}, canonical: Command::{canonical}, pointers: &[{pointers}], subject: Subject::{}, \
             clips: {}, retargets: {}, blocks: {} }},",
            subject(function),
            has("clips"),
            has("retargets"),
            has("blocks"),
        )?;
    }
    writeln!(text, "];\npub(super) static LIMITS: &[u32] = &{:?};", limits(registry))?;
    Ok(text)
}

/// The object that a function acts on, by the name that the registry gives its first parameter.
fn subject(function: &Cmd) -> &'static str {
    match function.params.first().map_or("", |parameter| &parameter.ident) {
        "target" => "Bound",
        "texture" => "Named(Kind::Texture)",
        "renderbuffer" => "Named(Kind::Renderbuffer)",
        "framebuffer" => "Named(Kind::Framebuffer)",
        "buffer" => "Named(Kind::Buffer)",
        "program" | "programObj" | "shader" | "shaderObj" | "containerObj" | "obj" => "Named(Kind::Program)",
        _ => "Unknown",
    }
}

/// Each pointer's place and rule. One that has no rule cannot be copied.
fn pointers(function: &Cmd, rules: &str) -> Result<String> {
    let (mut rules, mut text) = (rules.split(',').filter(|rule| !rule.is_empty()), String::new());
    for (index, parameter) in function.params.iter().enumerate() {
        if let Some(element) = parameter.ty.strip_prefix("*const ").or(parameter.ty.strip_prefix("*mut ")) {
            write!(text, "({index}, Pointer::{}),", pointer(function, element, rules.next().unwrap_or("unknown"))?)?;
        }
    }
    rules.next().map_or(Ok(text), |rule| Err(format!("there is no pointer for the rule {rule}").into()))
}

fn pointer(function: &Cmd, element: &str, rule: &str) -> Result<String> {
    let find = |names: &[&str]| function.params.iter().position(|parameter| names.contains(&&*parameter.ident));
    let need = |name: &str| find(&[name]).ok_or(format!("there is no parameter {name}"));
    let elements = |count: String| {
        let element = if element.starts_with('*') { POINTER } else { abi_type(element) };
        format!("Elements {{ count: Count::{count}, bytes: size_of::<{element}>() as u8 }}")
    };
    let (kind, argument) = rule.split_once("-a").unwrap_or((rule, ""));
    Ok(match kind {
        "pname" => elements(format!("OfParameter({argument})")),
        "clear" => elements(format!("OfClear({argument})")),
        "text" if argument.is_empty() => "Text { length: None }".into(),
        "text" => format!("Text {{ length: Some({argument}) }}"),
        "image" => {
            let size = ["width", "height", "depth"].map(|side| find(&[side]));
            format!("Image {{ size: {size:?}, format_and_type: {:?} }}", find(&["format"]).zip(find(&["type_"])))
        }
        "unpack" => format!("Unpack {{ bytes: {argument} }}"),
        "texel" => format!("Texel {{ format_and_type: ({}, {}) }}", need("format")?, need("type_")?),
        "indices" => format!("Indices {{ count: {}, index_type: {} }}", need("count")?, need("type_")?),
        "index-lists" => format!("IndexLists {{ count: {} }}", find(&["drawcount", "primcount"]).ok_or("no count")?),
        "pack" => "Pack".into(),
        "indirect" => "Indirect".into(),
        "lists" => "Lists".into(),
        "kept" => "Kept".into(),
        "unknown" => "Unknown".into(),
        _ => elements(match rule.strip_prefix('a') {
            Some(product) => {
                let (index, times) = product.split_once('*').unwrap_or((product, "1"));
                format!("Argument {{ index: {index}, times: {times} }}")
            }
            None => format!("Fixed({})", rule.parse::<u16>()?),
        }),
    })
}

/// The state that no command changes, in order.
fn limits(registry: &Registry) -> Vec<u32> {
    let is_limit = |name: &str| {
        let has_prefix = ["MAX_", "NUM_", "ALIASED_", "SMOOTH_", "CONTEXT_", "MIN_MAP", "MIN_PROGRAM"];
        let has_suffix = ["_VERSION", "_GRANULARITY", "_OFFSET_ALIGNMENT", "_FORMATS", "SUBPIXEL_BITS"];
        let is_listed =
            has_prefix.iter().any(|it| name.starts_with(it)) || has_suffix.iter().any(|it| name.ends_with(it));
        is_listed && !name.starts_with("MAX_SHADER_COMPILER_THREADS")
    };
    let values = registry.enums.iter().filter(|constant| is_limit(&constant.ident));
    let values = values.filter_map(|constant| u32::from_str_radix(constant.value.strip_prefix("0x")?, 16).ok());
    values.collect::<BTreeSet<_>>().into_iter().collect()
}
