//! A test-only Vulkan layer that makes lavapipe look like other hardware, and fails on request.
//!
//! It trusts its caller to pass valid arguments, and a panic ends the process, which fails the test. A misuse that real
//! hardware would punish is printed in the validation layer's form, so the rig fails the test for that too.

#![allow(non_snake_case)]

mod caller;
mod chain;
mod compile;
mod control;
mod device;
#[cfg(unix)]
mod drm;
#[cfg(unix)]
mod egl_driver;
mod external;
mod formats;
mod hardware;
mod hooks;
mod images;
mod instance;
pub mod interface;
mod memory;
mod memory_model;
mod objects;
mod passes;
mod physical;
mod queue;
mod semaphore;
mod sync_file;
mod sys;
#[cfg(unix)]
mod thread_exit;
#[cfg(windows)]
mod win32;

use ash::vk;
use tandem_bindgen::vk_layer::VkNegotiateLayerInterface;

/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vkNegotiateLoaderLayerInterfaceVersion(
    interface: &mut VkNegotiateLayerInterface,
) -> vk::Result {
    sys::stay_loaded();
    interface.loaderLayerInterfaceVersion = 2;
    interface.pfnGetInstanceProcAddr = Some(hooks::get_instance_proc_addr);
    interface.pfnGetDeviceProcAddr = Some(hooks::get_device_proc_addr);
    interface.pfnGetPhysicalDeviceProcAddr = None;
    vk::Result::SUCCESS
}

fn complain(id: &str, text: impl std::fmt::Display) {
    println!("Validation Error: [ SIMULATOR-{id} ] {text}\n");
}

fn code(body: impl FnOnce() -> ash::prelude::VkResult<()>) -> vk::Result {
    body().err().unwrap_or(vk::Result::SUCCESS)
}
