//! Where the Vulkan loader looks for manifests.

use std::{
    env,
    ffi::OsString,
    fs,
    path::{self, Path, PathBuf},
};

use tandem_win32::registry::{Hive, List};

pub const LAYER_MANIFEST: &str = "VkLayer_TANDEM_affinity.json";
/// The first one that is set counts. Loaders before 1.3.207 know only the second.
pub const DRIVER_VARIABLES: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];

/// A variable's value, unless it is empty.
pub fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// The paths that replace the loader's search for drivers, if the caller names any and the loader heeds them.
pub fn named_drivers() -> Option<Vec<PathBuf>> {
    let paths = DRIVER_VARIABLES.into_iter().find_map(variable).filter(|_| !tandem_win32::is_elevated())?;
    Some(env::split_paths(&paths).collect())
}

/// The manifests of every copy of Tandem that is registered in `hive`, whether or not they still exist.
pub fn registered_in(hive: Hive) -> Vec<PathBuf> {
    let mut manifests = hive.files(List::ImplicitLayers);
    manifests.retain(|path| path.file_name().is_some_and(|name| name.eq_ignore_ascii_case(LAYER_MANIFEST)));
    manifests
}

/// Those that the loader of this process will find, in its order.
pub fn registered() -> Vec<PathBuf> {
    Hive::trusted().iter().flat_map(|&hive| registered_in(hive)).collect()
}

/// The library that a layer's manifest names, if it exists.
pub fn library_of(manifest: &Path) -> Option<PathBuf> {
    let json: serde_json::Value = serde_json::from_slice(&fs::read(manifest).ok()?).ok()?;
    path::absolute(manifest.parent()?.join(json["layer"]["library_path"].as_str()?)).ok()?.canonicalize().ok()
}
