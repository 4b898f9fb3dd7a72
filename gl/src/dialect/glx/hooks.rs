//! The GLX functions in which a context is born, and the extension strings.

use std::{
    ffi::{CStr, c_char, c_int},
    ptr::null_mut,
};

use tandem_layer::{guard, stack};
use x11_dl::{
    glx::GLX_EXTENSIONS,
    xlib::{Display, XExtCodes},
};

use super::{
    errors,
    order::{is_associated, refuse_associated},
};
use crate::{
    ErrorKind,
    backend::glx::{Glx, mesa, x11},
    ffi::{self, Handle, functions},
    process::PROCESS,
    services, stream,
};

const ADDED: [&CStr; 2] = [c"GLX_AMD_gpu_association", c"GLX_NV_copy_image"];

functions! {
    pub(super) fn function {
        "glXCreateContext" => create_context,
        "glXCreateNewContext" | "glXCreateContextWithConfigSGIX" => create_new_context,
        "glXCreateContextAttribsARB" => create_context_attribs,
        "glXGetClientString" => get_client_string,
        "glXQueryExtensionsString" => query_extensions_string,
    }
}

unsafe extern "C" fn closed(display: *mut Display, _: *mut XExtCodes) -> c_int {
    let display = display.cast();
    guard((), || {
        x11::unwatch(display);
        stream::close_display(display);
    });
    0
}

fn create(display: Handle, share: Handle, attributes: Vec<[i32; 2]>, create: impl FnOnce() -> Handle) -> Handle {
    errors::report("glXCreateContext", display, null_mut(), || {
        refuse_associated(ErrorKind::BadMatch, is_associated(share) && !x11::is_private(display))?;
        let handle = services::create_context(&Glx, display, share, attributes, create);
        x11::watch(display, closed);
        Ok(handle)
    })
}

unsafe extern "C" fn create_context(display: Handle, visual: Handle, share: Handle, direct: c_int) -> Handle {
    // SAFETY: the program's arguments go on unchanged.
    create(display, share, Vec::new(), || unsafe { (mesa().glXCreateContext)(display, visual, share, direct) })
}

unsafe extern "C" fn create_new_context(
    display: Handle,
    config: Handle,
    kind: c_int,
    share: Handle,
    direct: c_int,
) -> Handle {
    // SAFETY: the program's arguments go on unchanged.
    create(display, share, Vec::new(), || unsafe { (mesa().glXCreateNewContext)(display, config, kind, share, direct) })
}

unsafe extern "C" fn create_context_attribs(
    display: Handle,
    config: Handle,
    share: Handle,
    direct: c_int,
    list: *const c_int,
) -> Handle {
    // SAFETY: the list is NULL or valid, and the program's arguments go on unchanged.
    unsafe {
        create(display, share, ffi::attributes(list, 0), || {
            (mesa().glXCreateContextAttribsARB)(display, config, share, direct, list)
        })
    }
}

/// # Safety
/// `list` is NULL or a C string.
unsafe fn extended(display: Handle, list: *const c_char) -> *const c_char {
    guard(list, || {
        x11::watch(display, closed);
        // Mesa has opened the display by now, and may have done so without Zink.
        // SAFETY: the list is NULL or a C string.
        unsafe { PROCESS.extension_lists.edited(list, if stack::is_present() { &ADDED } else { &[] }, &[]) }
    })
}

unsafe extern "C" fn get_client_string(display: Handle, name: c_int) -> *const c_char {
    // SAFETY: libglvnd passes an open display, and Mesa returns NULL or a C string.
    unsafe {
        let text = (mesa().glXGetClientString)(display, name);
        if name != GLX_EXTENSIONS {
            return text;
        }
        (mesa().glXQueryExtensionsString)(display, 0);
        extended(display, text)
    }
}

unsafe extern "C" fn query_extensions_string(display: Handle, screen: c_int) -> *const c_char {
    // SAFETY: libglvnd passes an open display, and Mesa returns NULL or a C string.
    unsafe { extended(display, (mesa().glXQueryExtensionsString)(display, screen)) }
}
