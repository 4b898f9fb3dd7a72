//! What libglvnd asks of a GLX vendor.

use std::ffi::{CStr, c_int, c_void};

use tandem_bindgen::glx_abi::{__GLXapiExports, __GLXapiImports, __GLXvendorInfo};
use tandem_layer::guard;

use super::{amd, copy_image, hooks, order};
use crate::{backend::glx, dialect::opengl};

/// # Safety
/// The arguments are those of `__glx_Main`.
pub unsafe fn main(
    version: u32,
    exports: *const __GLXapiExports,
    vendor: *mut __GLXvendorInfo,
    imports: *mut __GLXapiImports,
) -> c_int {
    // SAFETY: these are libglvnd's arguments, and `imports` is ours to fill.
    let start = || unsafe {
        if glx::load(version, exports, vendor, imports)? {
            (*imports).getProcAddress = Some(get_proc_address);
            (*imports).getDispatchAddress = Some(get_dispatch_address);
        }
        crate::Result::Ok(())
    };
    guard(false, || start().inspect_err(|error| log::error!("no GLX: {error}")).is_ok()).into()
}

/// The functions that Tandem adds to GLX.
pub(crate) fn function(name: &CStr) -> Option<*mut c_void> {
    amd::function(name).or_else(|| copy_image::function(name))
}

unsafe extern "C" fn get_proc_address(name: *const u8) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    let name = unsafe { CStr::from_ptr(name.cast()) };
    guard(std::ptr::null_mut(), || {
        let mesas = glx::function(name);
        let hook = hooks::function(name).or_else(|| order::function(name)).filter(|_| !mesas.is_null());
        hook.or_else(|| function(name)).unwrap_or_else(|| opengl::function(name, mesas))
    })
}

/// Tandem's functions need no dispatch: they serve the whole process.
unsafe extern "C" fn get_dispatch_address(name: *const u8) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    let name = unsafe { CStr::from_ptr(name.cast()) };
    function(name).or_else(|| glx::private::alias(name)).unwrap_or_else(|| glx::dispatcher(name))
}
