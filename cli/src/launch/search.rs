//! Where the Vulkan loader looks for manifests.

use std::{env, ffi::OsString, path::PathBuf};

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
