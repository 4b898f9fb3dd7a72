//! What a device needs for each SPIR-V capability and extension.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
};

use roxmltree::Node;
use spirv::Capability;

use super::{Registry, attribute, child_text, children, name};
use crate::Result;

/// The features that loosen the validator's rules, each with a structure that has it.
const RELAXATIONS: [(&str, &str); 4] = [
    ("uniformBufferStandardLayout", "VkPhysicalDeviceVulkan12Features"),
    ("scalarBlockLayout", "VkPhysicalDeviceVulkan12Features"),
    ("workgroupMemoryExplicitLayoutScalarBlockLayout", "VkPhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR"),
    ("maintenance4", "VkPhysicalDeviceVulkan13Features"),
];

/// Features that an extension turns on by itself. The specification has this table, and the registry does not.
const FEATURE_ALIASES: [(&str, &str); 2] = [
    ("shaderOutputLayer", "VK_EXT_shader_viewport_index_layer"),
    ("shaderOutputViewportIndex", "VK_EXT_shader_viewport_index_layer"),
];

pub fn generate(registry: &Registry) -> Result<String> {
    let mut out = String::from("/// The features that loosen the validator's rules.\n");
    writeln!(out, "pub static RELAXATIONS: [Need; {}] = [", RELAXATIONS.len())?;
    for (feature, structure) in RELAXATIONS {
        writeln!(out, "    {},", feature_need(feature, &places(registry, feature, structure)?))?;
    }

    // Two names may stand for one capability. One that is newer than the `spirv` crate has no number, and goes unchecked.
    let mut capabilities = BTreeMap::<Capability, Vec<Node>>::new();
    for entry in registry.section("spirvcapabilities", "spirvcapability") {
        if let Ok(capability) = attribute(entry, "name")?.parse() {
            capabilities.entry(capability).or_default().extend(children(entry, "enable"));
        }
    }
    out += "];\n\n/// Each capability's number and name, and the needs of which one must be met.\n";
    writeln!(out, "pub static CAPABILITIES: [(u32, &str, &[Need]); {}] = [", capabilities.len())?;
    for (capability, enables) in capabilities {
        writeln!(out, "    ({}, \"{capability:?}\", &[{}]),", capability as u32, needs(registry, enables)?)?;
    }

    out += "];\n\n/// Each extension's name, and the needs of which one must be met.\n";
    out += "pub static EXTENSIONS: &[(&str, &[Need])] = &[\n";
    for entry in registry.section("spirvextensions", "spirvextension") {
        let needs = needs(registry, children(entry, "enable").collect())?;
        writeln!(out, "    ({:?}, &[{needs}]),", attribute(entry, "name")?)?;
    }
    Ok(out + "];\n")
}

/// A structure's type, and an index among its features.
type Places = BTreeSet<(i64, usize)>;

fn needs(registry: &Registry, enables: Vec<Node>) -> Result<String> {
    let (mut features, mut others) = (BTreeMap::<&str, Places>::new(), Vec::new());
    for enable in enables {
        if let Some(feature) = enable.attribute("feature") {
            features.entry(feature).or_default().extend(places(registry, feature, attribute(enable, "struct")?)?);
            let aliases = FEATURE_ALIASES.iter().filter(|alias| alias.0 == feature);
            others.extend(aliases.map(|(_, extension)| format!("Extension(c{extension:?})")));
        } else if let Some(version) = enable.attribute("version") {
            others.push(format!("Version({})", version.trim_start_matches("VK_VERSION_1_")));
        } else if let Some(extension) = enable.attribute("extension") {
            others.push(format!("Extension(c{extension:?})"));
        } else if attribute(enable, "member")? == "subgroupSupportedOperations" {
            others.push(format!("Subgroup({:#x})", registry.enumerant(attribute(enable, "value")?)?));
        } else {
            let name = attribute(enable, "member")?;
            let controls = registry.definition("VkPhysicalDeviceFloatControlsProperties")?;
            let index = member_index(controls, name).ok_or(format!("{name} is no float control"))?;
            others.push(format!("FloatControl {{ name: {name:?}, index: {index} }}"));
        }
    }
    let features = features.iter().map(|(feature, places)| feature_need(feature, places));
    Ok(features.chain(others).collect::<Vec<_>>().join(", "))
}

fn feature_need(feature: &str, places: &Places) -> String {
    format!("Feature {{ name: {feature:?}, places: &{:?} }}", Vec::from_iter(places))
}

/// Where a program can enable a feature of `structure`: there, and in the structures that it was promoted from or to.
fn places(registry: &Registry, feature: &str, structure: &str) -> Result<Places> {
    let named = registry.definition(structure)?;
    if structure == "VkPhysicalDeviceFeatures" {
        let index = member_index(named, feature).ok_or(format!("{feature} is no core feature"))?;
        return Ok([(registry.enumerant("VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2")?, index)].into());
    }
    let is_core = |node: Node| name(node).is_some_and(|name| name.starts_with("VkPhysicalDeviceVulkan1"));
    let mut places = Places::new();
    for &other in registry.types.values() {
        let holds_features = other.attribute("structextends").is_some_and(|list| list.contains("VkDeviceCreateInfo"));
        if holds_features
            && (other == named || is_core(named) || is_core(other))
            && let Some(index) = member_index(other, feature)
        {
            let kind = attribute(children(other, "member").next().ok_or("a structure is empty")?, "values")?;
            places.insert((registry.enumerant(kind)?, index));
        }
    }
    if places.is_empty() { Err(format!("{structure} has no {feature}").into()) } else { Ok(places) }
}

/// A member's place after `sType` and `pNext`. Every member of the structures in question has four bytes.
fn member_index(structure: Node, member: &str) -> Option<usize> {
    let names = children(structure, "member").filter_map(|node| child_text(node, "name"));
    names.filter(|name| !["sType", "pNext"].contains(name)).position(|name| name == member)
}
