//! Where the Vulkan loader looks for manifests.

use std::{
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

pub const IMPLICIT_LAYERS: &str = "vulkan/implicit_layer.d";
pub const EXPLICIT_LAYERS: &str = "vulkan/explicit_layer.d";
pub const LAYER_MANIFEST: &str = "VkLayer_TANDEM_affinity.json";
pub const DEFAULT_CONFIG_DIRS: &str = "/etc/xdg";
/// The first one that is set counts. Loaders before 1.3.207 know only the second.
pub const DRIVER_VARIABLES: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];

/// A variable's value, unless it is empty.
pub fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// The paths that replace the loader's search for drivers, if the caller names any.
pub fn named_drivers() -> Option<Vec<PathBuf>> {
    Some(env::split_paths(&DRIVER_VARIABLES.into_iter().find_map(variable)?).collect())
}

/// The folders of one kind of manifest, in the loader's order.
pub fn folders(kind: &str) -> Vec<PathBuf> {
    let in_home = |name, default| variable(name).map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(default)));
    let list = |name, default: &str| env::split_paths(&variable(name).unwrap_or(default.into())).collect::<Vec<_>>();
    let roots = (in_home("XDG_CONFIG_HOME", ".config").into_iter())
        .chain(list("XDG_CONFIG_DIRS", DEFAULT_CONFIG_DIRS))
        .chain(["/etc".into()])
        .chain(in_home("XDG_DATA_HOME", ".local/share"))
        .chain(list("XDG_DATA_DIRS", "/usr/local/share:/usr/share"));
    roots.map(|root| root.join(kind)).collect()
}

/// The library that a layer's manifest names, if it exists. A bare name is left to the dynamic linker.
pub fn library_of(manifest: &Path) -> Option<PathBuf> {
    let json: serde_json::Value = serde_json::from_slice(&fs::read(manifest).ok()?).ok()?;
    let library = json["layer"]["library_path"].as_str()?;
    if library.contains('/') { manifest.parent()?.join(library).canonicalize().ok() } else { Some(library.into()) }
}
