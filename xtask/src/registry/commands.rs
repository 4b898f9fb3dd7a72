//! The signature of every command that takes a device, a queue or a command buffer first.

use std::{collections::BTreeMap, fmt::Write};

use roxmltree::Node;

use super::{Registry, child_text, children, name};
use crate::Result;

const FRAME: &str = "/// Passes `$callback` every device command, sorted by name. The first parameter, a dispatchable handle, is left out.
/// The other types have the size and the class of the C ones, on every platform.
#[macro_export]
macro_rules! with_device_commands {
    ($callback:ident) => {
        $callback! {
";

pub fn generate(registry: &Registry) -> Result<String> {
    let commands: BTreeMap<_, _> =
        registry.section("commands", "command").filter_map(|command| Some((name(command)?, command))).collect();
    let mut out = String::from(FRAME);
    for (command_name, &command) in &commands {
        let command = command.attribute("alias").map_or(command, |alias| commands[alias]);
        let mut parameters = children(command, "param");
        let first = parameters.next().and_then(|first| child_text(first, "type"));
        if !matches!(first, Some("VkDevice" | "VkQueue" | "VkCommandBuffer")) {
            continue;
        }
        let mut list = Vec::new();
        for parameter in parameters {
            let name = name(parameter).ok_or("a parameter has no name")?;
            list.push(format!(
                "{}: {}",
                if name == "type" { "kind" } else { name },
                declared_type(registry, parameter)?
            ));
        }
        let result = declared_type(registry, children(command, "proto").next().ok_or("a command has no prototype")?)?;
        writeln!(out, "            {command_name}({}) -> {result};", list.join(", "))?;
    }
    Ok(out + "        }\n    };\n}\n")
}

/// The Rust type of a parameter, a result or a typedef. C passes an array as a pointer.
fn declared_type(registry: &Registry, declaration: Node) -> Result<&'static str> {
    let mut punctuation = declaration.children().filter(Node::is_text).filter_map(|node| node.text());
    if punctuation.any(|text| text.contains(['*', '['])) {
        return Ok("Pointer");
    }
    Ok(match child_text(declaration, "type").ok_or("a declaration has no type")? {
        "void" => "()",
        "float" => "f32",
        "uint16_t" => "u16",
        "int" | "int32_t" => "i32",
        "uint32_t" | "zx_handle_t" => "u32",
        "uint64_t" | "VK_DEFINE_NON_DISPATCHABLE_HANDLE" => "u64",
        "size_t" => "usize",
        "HANDLE" | "VK_DEFINE_HANDLE" | "PFN_vkVoidFunction" => "Pointer",
        "VkResult" => "VkResult",
        other => {
            let definition = registry.definition(other)?;
            match definition.attribute("category") {
                Some("basetype" | "bitmask" | "handle") => declared_type(registry, definition)?,
                Some("enum") if is_wide(registry, definition) => "u64",
                Some("enum") => "i32",
                _ => return Err(format!("{other} is passed by value, and its layout is not known").into()),
            }
        }
    })
}

fn is_wide(registry: &Registry, enumeration: Node) -> bool {
    let mut lists = children(registry.root, "enums");
    lists.any(|list| name(list) == name(enumeration) && list.attribute("bitwidth") == Some("64"))
}
