//! Tandem's Vulkan commands: their C types, and bindings in the style of ash.
//!
//! `include/tandem.h` is generated from this crate.

#![allow(non_camel_case_types)]

mod blit;
mod compile;
mod compile_loader;
mod fence;
mod gpu;
mod loader;

use std::ffi::CStr;

pub use {blit::*, compile::*, fence::*, gpu::*};

pub use loader::{Device, DeviceFn, Instance, InstanceFn, MissingCommand};

pub const LAYER_NAME: &CStr = c"VK_LAYER_TANDEM_affinity";
/// The device extension that shows that the layer is active. The commands work whether or not it is enabled.
pub const EXTENSION_NAME: &CStr = c"VK_TANDEM_affinity";
pub const SPEC_VERSION: u32 = 1;

/// Khronos has assigned no range to this extension, so its structure types start far above those of the registry.
const fn structure_type(offset: i32) -> ash::vk::StructureType {
    ash::vk::StructureType::from_raw(0x7A4D_0000 + offset)
}
