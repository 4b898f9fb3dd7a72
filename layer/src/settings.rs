//! The process's settings.

use std::sync::LazyLock;

use ash::vk;
use tandem_core::{
    gpu::{Gpu, GpuId},
    settings::Settings,
};

use crate::Result;

/// Reads the settings and starts logging on first use.
pub fn get() -> &'static Settings {
    static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
        crate::logging::start();
        Settings::default()
    });
    &SETTINGS
}

/// The settings in force for one instance.
///
/// # Safety
/// `info` is valid.
pub(crate) unsafe fn for_instance(_info: &vk::InstanceCreateInfo<'_>) -> Settings {
    get().clone()
}

/// The GPUs that the settings choose, in order, or `None` if they make no choice.
pub(crate) fn select(_settings: &Settings, _gpus: &[Gpu]) -> Result<Option<Vec<GpuId>>> {
    Ok(None)
}

/// Whether the settings choose among the GPUs.
pub(crate) fn selects_gpus(_settings: &Settings) -> bool {
    false
}
