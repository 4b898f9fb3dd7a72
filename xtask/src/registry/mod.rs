//! Tables from Vulkan's registry, `vk.xml`.

mod commands;
mod formats;
mod spirv;

use std::{
    collections::HashMap,
    fs,
    path::Path,
    process::{Command, Stdio},
};

use roxmltree::{Document, Node};

use crate::{Generated, Result};

pub fn generate(root: &Path) -> Result<Vec<Generated>> {
    let fetched = Command::new(root.join("scripts/fetch-vulkan-registry")).stderr(Stdio::inherit()).output()?;
    if !fetched.status.success() {
        return Err("cannot download vk.xml".into());
    }
    let text = fs::read_to_string(String::from_utf8(fetched.stdout)?.trim_end())?;
    let document = Document::parse(&text)?;
    let registry = Registry::new(document.root_element());
    Ok(vec![
        ("bindgen/src/generated/device_commands.rs", commands::generate(&registry)?),
        ("bindgen/src/generated/formats.rs", formats::generate(&registry)?),
        ("bindgen/src/generated/spirv.rs", spirv::generate(&registry)?),
    ])
}

struct Registry<'a> {
    root: Node<'a, 'a>,
    types: HashMap<&'a str, Node<'a, 'a>>,
    enumerants: HashMap<&'a str, i64>,
}

impl<'a> Registry<'a> {
    fn new(root: Node<'a, 'a>) -> Self {
        let types = children(root, "types").flat_map(|types| children(types, "type"));
        let enumerants = root.descendants().filter(|node| node.has_tag_name("enum"));
        Self {
            root,
            types: types.filter_map(|node| Some((name(node)?, node))).collect(),
            enumerants: enumerants.filter_map(|node| Some((name(node)?, enumerant_value(node)?))).collect(),
        }
    }

    /// The entries of a section, such as the `command`s of `commands`.
    fn section(&self, section: &'static str, entry: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
        children(self.root, section).flat_map(move |section| children(section, entry))
    }

    /// A type's definition, through any aliases.
    fn definition(&self, name: &str) -> Result<Node<'a, 'a>> {
        let node = *self.types.get(name).ok_or(format!("no type {name}"))?;
        node.attribute("alias").map_or(Ok(node), |alias| self.definition(alias))
    }

    fn enumerant(&self, name: &str) -> Result<i64> {
        if let Some(&value) = self.enumerants.get(name) {
            return Ok(value);
        }
        let mut entries = self.root.descendants().filter(|node| node.attribute("name") == Some(name));
        self.enumerant(entries.find_map(|node| node.attribute("alias")).ok_or(format!("no enumerant {name}"))?)
    }
}

/// Leaves out what only Vulkan SC has.
fn children<'a>(parent: Node<'a, 'a>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    let is_vulkan = |node: &Node| node.attribute("api").is_none_or(|apis| apis.split(',').any(|api| api == "vulkan"));
    parent.children().filter(move |node| node.has_tag_name(tag)).filter(is_vulkan)
}

fn child_text<'a>(parent: Node<'a, 'a>, tag: &'static str) -> Option<&'a str> {
    children(parent, tag).next()?.text()
}

fn name<'a>(node: Node<'a, 'a>) -> Option<&'a str> {
    let in_prototype = || child_text(children(node, "proto").next()?, "name");
    node.attribute("name").or_else(|| child_text(node, "name")).or_else(in_prototype)
}

fn attribute<'a>(node: Node<'a, 'a>, key: &str) -> Result<&'a str> {
    Ok(node.attribute(key).ok_or_else(|| format!("{node:?} has no {key}"))?)
}

/// The value of an `enum` element, unless it is an alias or no decimal integer.
fn enumerant_value(node: Node) -> Option<i64> {
    let number = |node: Node, key| node.attribute(key)?.parse::<i64>().ok();
    let of_extension = || {
        let extension = number(node, "extnumber").or_else(|| number(node.parent()?.parent()?, "number"))?;
        let value = 1_000_000_000 + (extension - 1) * 1000 + number(node, "offset")?;
        Some(if node.has_attribute("dir") { -value } else { value })
    };
    number(node, "value").or_else(|| Some(1 << number(node, "bitpos")?)).or_else(of_extension)
}
