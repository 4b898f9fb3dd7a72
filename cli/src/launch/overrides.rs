//! The files by which vkconfig overrides the layers of every program: an override layer in vkconfig 2, and the loader's
//! settings in vkconfig 3.

use std::{
    fmt, fs,
    path::{Path, PathBuf},
};

use ash::vk;
use serde_json::Value;

use super::search;

const OVERRIDE_LAYER: &str = "VK_LAYER_LUNARG_override";
const FIRST_LOADER_WITH_SETTINGS: u32 = vk::make_api_version(0, 1, 3, 251);

/// What a file does to Tandem's layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    On,
    Auto,
    /// As an explicit layer, which `TANDEM_ENABLE` does not turn on.
    AutoExplicit,
    Off,
}

pub struct Override {
    pub file: PathBuf,
    pub control: Control,
    /// The library that the loader is to take for the layer, if the file names one.
    pub library: Option<PathBuf>,
    /// Whether the file also decides which drivers and GPUs the loader shows.
    pub picks_gpus: bool,
}

pub const REMEDY: &str = "change that in vkconfig, or close it; if it is closed, remove the file";

/// Those in force for `program`, or with `None` for a program that they do not name.
pub fn find(program: Option<&Path>) -> Vec<Override> {
    let layers = search::folders(search::IMPLICIT_LAYERS).into_iter();
    let layer =
        layers.map(|folder| folder.join("VkLayer_override.json")).find_map(|file| override_layer(file, program));
    layer.into_iter().chain(loader_settings(program)).collect()
}

pub fn turning_off(program: Option<&Path>) -> Option<Override> {
    find(program).into_iter().find(|found| found.control == Control::Off)
}

impl Override {
    /// The GL front works only with the layer of its own file.
    pub fn other_copy(&self, own_library: &Path) -> Option<String> {
        let other = self.library.as_ref().filter(|library| *library != own_library)?;
        Some(format!("{} takes the layer from another copy of Tandem, {}", self.file.display(), other.display()))
    }
}

impl fmt::Display for Override {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let effect = match self.control {
            Control::On => "turns Tandem's layer on",
            Control::Auto | Control::AutoExplicit => "leaves Tandem's layer to its switches",
            Control::Off => "turns Tandem's layer off",
        };
        write!(formatter, "{} {effect}", self.file.display())
    }
}

fn override_layer(file: PathBuf, program: Option<&Path>) -> Option<Override> {
    let json = read(&file)?;
    let layers = items(&json["layers"]).chain([&json["layer"]]);
    let layer = for_program(layers.filter(|layer| layer["name"] == OVERRIDE_LAYER), program)?;
    let mut switches = layer["disable_environment"].as_object().into_iter().flatten();
    if switches.any(|(name, _)| std::env::var_os(name).is_some()) {
        return None;
    }
    let lists = |key: &str| items(&layer[key]).any(is_tandem);
    let control = match (lists("blacklisted_layers"), lists("component_layers")) {
        (true, _) => Control::Off,
        (_, true) => Control::On,
        _ => Control::Auto,
    };
    Some(Override { file, control, library: None, picks_gpus: false })
}

fn loader_settings(program: Option<&Path>) -> Option<Override> {
    // Unlike manifests, the file is looked for in both of the user's folders first.
    let mut folders = search::folders("vulkan/loader_settings.d");
    let users = ["XDG_CONFIG_HOME", "XDG_DATA_HOME"].map(search::variable).map(|folder| folder.map(PathBuf::from));
    let users: Vec<PathBuf> = users.into_iter().chain([std::env::home_dir()]).flatten().collect();
    folders.sort_by_key(|folder| !users.iter().any(|own| folder.starts_with(own)));
    let file = folders.into_iter().map(|folder| folder.join("vk_loader_settings.json")).find(|file| file.exists())?;
    let json = read(&file).filter(|_| loader_version() >= FIRST_LOADER_WITH_SETTINGS)?;
    let settings = for_program(items(&json["settings_array"]).chain(json.get("settings")), program)?;

    let layers: Vec<&Value> = items(&settings["layers"]).collect();
    let admits_others =
        settings.get("layers").is_none() || layers.iter().any(|layer| layer["control"] == "unordered_layer_location");
    let ours = layers.iter().find(|layer| is_tandem(&layer["name"]));
    let control = match ours {
        Some(layer) if layer["control"] == "off" => Control::Off,
        Some(layer) if layer["control"] == "on" => Control::On,
        Some(layer) if layer["treat_as_implicit_manifest"] != true => Control::AutoExplicit,
        None if !admits_others => Control::Off,
        _ => Control::Auto,
    };
    let manifest = ours.and_then(|layer| layer["path"].as_str()).filter(|_| control != Control::Off);
    let picks_gpus =
        settings.get("device_configurations").is_some() || settings["additional_drivers_use_exclusively"] == true;
    Some(Override { file, control, library: manifest.and_then(|path| search::library_of(path.as_ref())), picks_gpus })
}

/// The entry that names `program`, or else the first that names none.
fn for_program<'a>(entries: impl Iterator<Item = &'a Value> + Clone, program: Option<&Path>) -> Option<&'a Value> {
    let names_it = |key: &Value| key.as_str().is_some_and(|key| Some(Path::new(key)) == program);
    let own = entries.clone().find(|entry| items(&entry["app_keys"]).any(names_it));
    own.or_else(|| entries.into_iter().find(|entry| items(&entry["app_keys"]).next().is_none()))
}

fn loader_version() -> u32 {
    // SAFETY: the command has no preconditions, and loads no driver.
    let ask = |entry: ash::Entry| unsafe { entry.try_enumerate_instance_version() }.ok().flatten();
    crate::vulkan::loader().ok().and_then(ask).unwrap_or_default()
}

fn read(file: &Path) -> Option<Value> {
    serde_json::from_slice(&fs::read(file).ok()?).ok()
}

fn items(array: &Value) -> impl Iterator<Item = &Value> + Clone {
    array.as_array().into_iter().flatten()
}

fn is_tandem(name: &Value) -> bool {
    name.as_str().is_some_and(|name| name.as_bytes() == tandem_api::LAYER_NAME.to_bytes())
}
