//! The exported symbols of `libtandem.so`. State is process-wide, so the layer and both libglvnd vendor libraries are
//! this one file.

#![allow(non_snake_case)]

use ash::vk;
use tandem_bindgen::vk_layer::{VkEnumerateInstanceExtensionPropertiesChain, VkNegotiateLayerInterface};

/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vkNegotiateLoaderLayerInterfaceVersion(
    interface: *mut VkNegotiateLayerInterface,
) -> vk::Result {
    // SAFETY: the caller's contract.
    unsafe { tandem_layer::negotiate(interface, tandem_gl::resolve) }
}

/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn tandemEnumerateInstanceExtensionProperties(
    chain: *const VkEnumerateInstanceExtensionPropertiesChain,
    layer: *const std::ffi::c_char,
    count: *mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the caller's contract.
    unsafe { tandem_layer::pre_instance::enumerate_extensions(chain, layer, count, out) }
}
