//! The formats in which each texel has bytes of its own.

use std::fmt::Write;

use super::{Registry, attribute, children};
use crate::Result;

pub fn generate(registry: &Registry) -> Result<String> {
    let mut out = String::from("/// `None` for a format that is compressed, subsampled, planar or unknown.\n");
    out += "pub const fn texel(format: vk::Format) -> Option<Texel> {\n    Some(match format.as_raw() {\n";
    for format in registry.section("formats", "format") {
        if ["compressed", "chroma", "blockExtent"].iter().any(|key| format.has_attribute(*key)) {
            continue;
        }
        let component = |name| children(format, "component").find(|node| node.attribute("name") == Some(name));
        let (depth, has_stencil) = (component("D"), component("S").is_some());
        let texel = if depth.is_some() || has_stencil {
            let depth_bits = depth.map_or(Ok("0"), |depth| attribute(depth, "bits"))?;
            format!("DepthStencil {{ depth_bits: {depth_bits}, has_stencil: {has_stencil} }}")
        } else {
            let first = children(format, "component").next().ok_or("a format has no component")?;
            let integer = match attribute(first, "numericFormat")? {
                "UINT" => "Some(Unsigned)",
                "SINT" => "Some(Signed)",
                _ => "None",
            };
            format!("Color {{ bytes: {}, integer: {integer} }}", attribute(format, "blockSize")?)
        };
        let name = attribute(format, "name")?;
        writeln!(out, "        {} => {texel}, // {name}", registry.enumerant(name)?)?;
    }
    Ok(out + "        _ => return None,\n    })\n}\n")
}
