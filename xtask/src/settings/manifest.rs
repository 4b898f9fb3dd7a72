//! The layer's manifest.

use std::{fs, path::Path};

use serde_json::{Value, json};
use tandem_core::settings::{DEFINITIONS, Definition, Kind, PRESETS, Preset};

use crate::Result;

/// The loader warns when a program asks for a later version than a layer names, and the layer passes on what it does
/// not know. Of several manifests of one layer vkconfig 3 takes the latest version, so `packaging/manifests.sh` gives
/// the others a lower patch number.
const API_VERSION: &str = "1.4.1";

pub fn layer() -> Result<String> {
    let manifest = json!({
        "file_format_version": "1.2.1",
        "layer": {
            "name": tandem_api::LAYER_NAME.to_str()?,
            "type": "GLOBAL",
            "library_path": "libtandem.so",
            "library_arch": "64",
            "api_version": API_VERSION,
            "implementation_version": "1",
            "description": "Tandem: GPU selection, affinity, and blits and fences between GPUs",
            "platforms": ["LINUX"],
            "enable_environment": { "TANDEM_ENABLE": "1" },
            "disable_environment": { "TANDEM_DISABLE": "1" },
            "instance_extensions": [{ "name": "VK_EXT_layer_settings", "spec_version": "2" }],
            "pre_instance_functions": {
                "vkEnumerateInstanceExtensionProperties": "tandemEnumerateInstanceExtensionProperties",
            },
            "device_extensions": [{
                "name": tandem_api::EXTENSION_NAME.to_str()?,
                "spec_version": tandem_api::SPEC_VERSION.to_string(),
                "entrypoints": device_commands()?,
            }],
            "features": {
                "presets": PRESETS.iter().map(preset).collect::<Result<Vec<_>>>()?,
                "settings": DEFINITIONS.iter().map(setting).collect::<Result<Vec<_>>>()?,
            },
        },
    });
    Ok(serde_json::to_string_pretty(&manifest)? + "\n")
}

fn setting(definition: &Definition) -> Result<Value> {
    let mut setting = json!({
        "key": definition.key,
        "env": definition.variable(),
        "label": definition.label,
        "description": definition.description,
        "type": match definition.kind {
            Kind::Text => "STRING",
            Kind::Switch => "BOOL",
            Kind::Number { .. } => "INT",
            Kind::Choice(_) => "ENUM",
            // Older versions of vkconfig have no LOAD_FOLDER.
            Kind::Folder => "SAVE_FOLDER",
            Kind::OutputFile => "SAVE_FILE",
        },
        "default": typed(definition, definition.default)?,
    });
    match definition.kind {
        Kind::Number { unit, max } => {
            setting["range"] = json!({ "min": 0, "max": max });
            setting["unit"] = unit.into();
        }
        Kind::Choice(choices) => {
            let flags =
                choices.iter().map(|it| json!({ "key": it.word, "label": it.word, "description": it.description }));
            setting["flags"] = flags.collect();
        }
        _ => {}
    }
    Ok(setting)
}

fn preset(preset: &Preset) -> Result<Value> {
    let value = |&(key, text): &(&str, &str)| {
        let definition =
            DEFINITIONS.iter().find(|definition| definition.key == key).ok_or("a preset's key is unknown")?;
        let value = typed(definition, text)?;
        // vkconfig validates with weak types, under which such a string fits two branches of a `oneOf`.
        if value.is_string() && (text.parse::<f64>().is_ok() || text.parse::<bool>().is_ok()) {
            return Err(format!("vkconfig would reject the manifest for the preset value {text:?}").into());
        }
        Ok(json!({ "key": key, "value": value }))
    };
    let settings = preset.values.iter().map(value).collect::<Result<Vec<_>>>()?;
    Ok(json!({ "label": preset.label, "description": preset.description, "settings": settings }))
}

fn typed(definition: &Definition, text: &str) -> Result<Value> {
    Ok(match definition.kind {
        Kind::Switch | Kind::Number { .. } => text.parse()?,
        _ => text.into(),
    })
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
