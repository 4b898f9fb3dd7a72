//! The exported symbols of `libtandem.so`. State is process-wide, so the layer and both libglvnd vendor libraries are
//! this one file.

#![allow(non_snake_case)]

use ash::vk;
use tandem_bindgen::vk_layer::{VkEnumerateInstanceExtensionPropertiesChain, VkNegotiateLayerInterface};
use tandem_bindgen::{egl_abi, glx_abi};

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

/// # Safety
/// Only libglvnd calls this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __glx_Main(
    version: u32,
    exports: *const glx_abi::__GLXapiExports,
    vendor: *mut glx_abi::__GLXvendorInfo,
    imports: *mut glx_abi::__GLXapiImports,
) -> std::ffi::c_int {
    // SAFETY: the caller's contract.
    unsafe { tandem_gl::glx::main(version, exports, vendor, imports) }
}

/// # Safety
/// Only libglvnd calls this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __egl_Main(
    version: u32,
    exports: *const egl_abi::__EGLapiExports,
    vendor: *mut egl_abi::__EGLvendorInfo,
    imports: *mut egl_abi::__EGLapiImports,
) -> u32 {
    // SAFETY: the caller's contract.
    unsafe { tandem_gl::egl::main(version, exports, vendor, imports) }
}

/// # Safety
/// `name` is NULL or a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tandemGetProcAddress(name: *const std::ffi::c_char) -> *mut std::ffi::c_void {
    // SAFETY: the caller's contract.
    let name = unsafe { name.as_ref().map(|name| std::ffi::CStr::from_ptr(name)) };
    tandem_layer::guard(None, || name.map(tandem_gl::resolve)).unwrap_or_default()
}

#[unsafe(no_mangle)]
pub extern "C" fn tandemGetLastError() -> u32 {
    tandem_gl::wgl::last_error()
}
