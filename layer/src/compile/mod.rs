//! Compiling shaders and pipelines in the background.

use ash::vk;
use tandem_core::settings::Settings;

pub(crate) struct Compiler;

impl Compiler {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn new(_info: &vk::DeviceCreateInfo<'_>, _settings: &Settings) -> Self {
        Self
    }

    pub fn shut_down(&self) {}
}
