//! Compiling shaders and pipelines in the background.

use ash::vk;

pub(crate) struct Compiler;

impl Compiler {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn new(_info: &vk::DeviceCreateInfo<'_>, _has_allocator: bool) -> Self {
        Self
    }

    pub fn shut_down(&self) {}
}
