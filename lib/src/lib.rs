//! The exported symbols of `libtandem.so` and `tandem.dll`. State is process-wide, so the layer and the GL front are
//! this one file.

#![allow(non_snake_case)]

mod sys;

use ash::vk;
use tandem_bindgen::vk_layer::{VkEnumerateInstanceExtensionPropertiesChain, VkNegotiateLayerInterface};
use tandem_gl::resolve;

/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vkNegotiateLoaderLayerInterfaceVersion(
    interface: *mut VkNegotiateLayerInterface,
) -> vk::Result {
    // SAFETY: the loader passes its negotiation structure.
    unsafe { tandem_layer::negotiate(interface, resolve) }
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
    // SAFETY: the loader passes its chain, and the program's arguments as they came.
    unsafe { tandem_layer::pre_instance::enumerate_extensions(chain, layer, count, out) }
}

/// # Safety
/// `name` is NULL or a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tandemGetProcAddress(name: *const std::ffi::c_char) -> *mut std::ffi::c_void {
    // SAFETY: a name that is not NULL is a C string, and is used only during this call.
    let name = unsafe { name.as_ref().map(|name| std::ffi::CStr::from_ptr(name)) };
    tandem_layer::guard(None, || name.map(resolve)).unwrap_or_default()
}

#[unsafe(no_mangle)]
pub extern "C" fn tandemGetLastError() -> u32 {
    tandem_gl::wgl::last_error()
}
