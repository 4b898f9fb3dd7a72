//! Where each system keeps what the settings need.

pub(super) use platform::*;

#[cfg(unix)]
mod platform {
    use std::path::PathBuf;

    pub const HOME: &str = "HOME";

    pub fn canonical_variable(name: String) -> String {
        name
    }

    /// Where vkconfig may have left its settings, given a look-up of variables.
    pub fn vkconfig_files(path: impl Fn(&str) -> Option<PathBuf>) -> Vec<PathBuf> {
        let data_home = path("XDG_DATA_HOME").or_else(|| Some(path(HOME)?.join(".local/share")));
        data_home.into_iter().map(|folder| folder.join("vulkan/settings.d").join(crate::settings::FILE_NAME)).collect()
    }
}

#[cfg(windows)]
mod platform {
    use std::path::PathBuf;

    use tandem_win32::registry::{Hive, List};

    pub const HOME: &str = "USERPROFILE";

    /// Windows ignores the case of a variable's name.
    pub fn canonical_variable(name: String) -> String {
        name.to_uppercase()
    }

    /// Where vkconfig may have left its settings.
    pub fn vkconfig_files(_path: impl Fn(&str) -> Option<PathBuf>) -> Vec<PathBuf> {
        Hive::trusted().iter().flat_map(|hive| hive.files(List::Settings)).collect()
    }
}
