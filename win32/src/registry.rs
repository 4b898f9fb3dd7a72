//! The lists of files that Vulkan keeps in the registry. A value's name is a path, and zero turns it on.

use std::{
    fmt, io,
    path::{Path, PathBuf},
};

use windows_registry::{CURRENT_USER, Key, LOCAL_MACHINE};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hive {
    Machine,
    User,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    ImplicitLayers,
    ExplicitLayers,
    /// Where vkconfig names its `vk_layer_settings.txt`.
    Settings,
}

impl Hive {
    /// Those that the loader and the Khronos layers read in this process, in their order.
    pub fn trusted() -> &'static [Self] {
        if crate::is_elevated() { &[Self::Machine] } else { &[Self::Machine, Self::User] }
    }

    /// The files that are turned on.
    pub fn files(self, list: List) -> Vec<PathBuf> {
        let Ok(key) = self.root().open(list.key()) else { return Vec::new() };
        let values = key.values().into_iter().flatten();
        values.filter(|(_, value)| u32::try_from(value.clone()) == Ok(0)).map(|(name, _)| name.into()).collect()
    }

    pub fn add(self, list: List, file: &Path) -> io::Result<()> {
        Ok(self.root().create(list.key())?.set_u32(file.to_string_lossy(), 0)?)
    }

    pub fn remove(self, list: List, file: &Path) -> io::Result<()> {
        Ok(self.root().create(list.key())?.remove_value(file.to_string_lossy())?)
    }

    fn root(self) -> &'static Key {
        match self {
            Self::Machine => LOCAL_MACHINE,
            Self::User => CURRENT_USER,
        }
    }
}

impl fmt::Display for Hive {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Machine => "the machine",
            Self::User => "this user",
        })
    }
}

impl List {
    fn key(self) -> &'static str {
        match self {
            Self::ImplicitLayers => r"Software\Khronos\Vulkan\ImplicitLayers",
            Self::ExplicitLayers => r"Software\Khronos\Vulkan\ExplicitLayers",
            Self::Settings => r"Software\Khronos\Vulkan\Settings",
        }
    }
}
