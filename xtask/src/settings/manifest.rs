//! The layer's manifest.

use std::{fs, path::Path};

use serde_json::json;

use crate::Result;

/// The loader warns when a program asks for a later version than a layer names, and the layer passes on what it does
/// not know.
const API_VERSION: &str = "1.4.0";

pub fn layer() -> Result<String> {
    let manifest = json!({
        "file_format_version": "1.2.0",
        "layer": {
            "name": tandem_api::LAYER_NAME.to_str()?,
            "type": "GLOBAL",
            "library_path": "libtandem.so",
            "api_version": API_VERSION,
            "implementation_version": "1",
            "description": "Tandem: GPU selection, affinity, and blits and fences between GPUs",
            "platforms": ["LINUX"],
            "enable_environment": { "TANDEM_ENABLE": "1" },
            "disable_environment": { "TANDEM_DISABLE": "1" },
            "device_extensions": [{
                "name": tandem_api::EXTENSION_NAME.to_str()?,
                "spec_version": tandem_api::SPEC_VERSION.to_string(),
                "entrypoints": device_commands()?,
            }],
        },
    });
    Ok(serde_json::to_string_pretty(&manifest)? + "\n")
}

/// The commands of the api crate that take a device or a queue first. Under another layer the loader finds only those
/// that the manifest lists.
fn device_commands() -> Result<Vec<String>> {
    let mut commands = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../api/src"))? {
        let path = entry?.path();
        if path.is_file() {
            commands.extend(fs::read_to_string(path)?.split("pub type PFN_").skip(1).filter_map(device_command));
        }
    }
    commands.sort();
    Ok(commands)
}

/// `definition` is the source text after `pub type PFN_`.
fn device_command(definition: &str) -> Option<String> {
    let (name, signature) = definition.split_once('=')?;
    let first_type = signature.split_once(':')?.1.split([',', ')']).next()?.trim();
    ["vk::Device", "vk::Queue", "vk::CommandBuffer"].contains(&first_type).then(|| name.trim().to_owned())
}
