//! What libglvnd asks of an EGL vendor.

use std::ffi::{CStr, c_char, c_void};

#[cfg(unix)]
use tandem_bindgen::egl_abi::{__EGLapiExports, __EGLapiImports, __EGLvendorInfo};
use tandem_layer::guard;

use super::{device, hooks, order};
use crate::{
    backend::egl::{OPENGL_API, OPENGL_ES_API, vendor},
    dialect::opengl,
};

/// # Safety
/// The arguments are those of `__egl_Main`.
#[cfg(unix)]
pub unsafe fn main(
    version: u32,
    exports: *const __EGLapiExports,
    id: *mut __EGLvendorInfo,
    imports: *mut __EGLapiImports,
) -> u32 {
    // SAFETY: these are libglvnd's arguments, and `imports` is ours to fill.
    let start = || unsafe {
        if crate::backend::egl::load(version, exports, id, imports)? {
            let imports = &mut *imports;
            imports.getPlatformDisplay = Some(super::explicit_device::get_platform_display);
            imports.getSupportsAPI = Some(supports_api);
            imports.getVendorString = Some(get_vendor_string);
            imports.getProcAddress = Some(get_proc_address);
            imports.getDispatchAddress = Some(get_dispatch_address);
        }
        crate::Result::Ok(())
    };
    guard(false, || start().inspect_err(|error| log::error!("no EGL: {error}")).is_ok()).into()
}

unsafe extern "C" fn supports_api(api: u32) -> u32 {
    (api == OPENGL_ES_API || api == OPENGL_API && vendor().stack.has_desktop_gl()).into()
}

/// libglvnd asks only for the platform extensions.
unsafe extern "C" fn get_vendor_string(name: i32) -> *const c_char {
    let platforms = || device::client_extensions(vendor().stack.platforms(), &[c"EGL_EXT_platform_device"]);
    guard(None, || (name == 0).then(platforms)).unwrap_or_default()
}

pub(super) unsafe extern "C" fn get_proc_address(name: *const c_char) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    let name = unsafe { CStr::from_ptr(name) };
    guard(std::ptr::null_mut(), || {
        let stacks = vendor().stack.function(name);
        let hook = device::function(name)
            .or_else(|| hooks::function(name).or_else(|| order::function(name)).filter(|_| !stacks.is_null()));
        #[cfg(unix)]
        let hook =
            hook.or_else(|| super::explicit_device::function(name)).or_else(|| crate::dialect::glx::function(name));
        hook.unwrap_or_else(|| opengl::function(name, stacks))
    })
}

unsafe extern "C" fn get_dispatch_address(name: *const c_char) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    let name = unsafe { CStr::from_ptr(name) };
    // SAFETY: the name is a C string.
    let stacks = || vendor().stack.dispatcher(name, unsafe { get_proc_address(name.as_ptr()) });
    guard(std::ptr::null_mut(), || device::function(name).unwrap_or_else(stacks))
}
