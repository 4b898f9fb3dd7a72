//! The entry points. `BOOL` is `i32`.

mod affinity;
mod arguments;
mod association;
mod contexts;
mod drawables;
mod pixel_formats;
#[cfg(windows)]
mod swap_control;
#[cfg(unix)]
mod x11;

use std::ffi::{CStr, c_char, c_void};

use super::{
    error::{Code, last_error, report},
    handles::Handle,
    platform::Platform,
    state::wgl,
};
use crate::ffi::functions;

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
        #[cfg(unix)]
        x11::function,
        #[cfg(windows)]
        swap_control::function,
        query,
    ];
    tables.into_iter().find_map(|table| table(name))
}

unsafe extern "system" fn get_proc_address(name: *const c_char) -> *mut c_void {
    report("wglGetProcAddress", || {
        // SAFETY: the name is NULL or a C string.
        let name = unsafe { name.as_ref().map(|name| CStr::from_ptr(name)) }.ok_or(Code::InvalidParameter)?;
        let address = function(name).unwrap_or_else(|| Platform::gl_function(name));
        if address.is_null() { Err(Code::ProcNotFound.into()) } else { Ok(address) }
    })
}

extern "system" fn get_extensions_arb(dc: Handle) -> *const c_char {
    report("wglGetExtensionsStringARB", || wgl().check_dc(dc, Code::DcNotFound).map(|()| wgl().platform.extensions()))
}

extern "system" fn get_extensions_ext() -> *const c_char {
    report("wglGetExtensionsStringEXT", || Ok(wgl().platform.extensions()))
}
