//! The entry points. `BOOL` is `i32`.

mod affinity;
mod association;
mod contexts;
mod drawables;
mod pixel_formats;

use std::ffi::{CStr, c_char, c_void};

use super::{
    dc,
    error::{Code, Result, last_error, report},
    handles::Handle,
};
use crate::ffi::functions;

const EXTENSIONS: &CStr = c"WGL_AMD_gpu_association WGL_ARB_create_context WGL_ARB_create_context_profile \
    WGL_ARB_extensions_string WGL_ARB_make_current_read WGL_ARB_multisample WGL_ARB_pbuffer WGL_ARB_pixel_format \
    WGL_EXT_extensions_string WGL_NV_copy_image WGL_NV_gpu_affinity ";

functions! {
    fn query {
        "tandemGetLastError" => last_error,
        "wglGetProcAddress" => get_proc_address,
        "wglGetExtensionsStringARB" => get_extensions_arb,
        "wglGetExtensionsStringEXT" => get_extensions_ext,
    }
}

pub(crate) fn function(name: &CStr) -> Option<*mut c_void> {
    let tables = [
        contexts::function,
        drawables::function,
        association::function,
        affinity::function,
        pixel_formats::function,
        query,
    ];
    tables.into_iter().find_map(|table| table(name))
}

/// # Safety
/// `pointer` is NULL or valid for `'a`.
unsafe fn output<'a, T>(pointer: *mut T) -> Result<&'a mut T> {
    // SAFETY: the caller's contract.
    Ok(unsafe { pointer.as_mut() }.ok_or(Code::InvalidParameter)?)
}

unsafe extern "system" fn get_proc_address(name: *const c_char) -> *mut c_void {
    report("wglGetProcAddress", || {
        // SAFETY: the name is NULL or a C string.
        let name = unsafe { name.as_ref().map(|name| CStr::from_ptr(name)) }.ok_or(Code::InvalidParameter)?;
        Ok(Some(crate::resolve(name)).filter(|address| !address.is_null()).ok_or(Code::ProcNotFound)?)
    })
}

extern "system" fn get_extensions_arb(dc: Handle) -> *const c_char {
    report("wglGetExtensionsStringARB", || dc::find_for_arb(dc).map(|_| EXTENSIONS.as_ptr()))
}

extern "system" fn get_extensions_ext() -> *const c_char {
    EXTENSIONS.as_ptr()
}
