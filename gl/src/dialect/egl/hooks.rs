//! The EGL functions in which a display or a context is born.

use std::{ffi::c_char, ptr::null_mut};

use tandem_layer::{fork, guard};

use super::device;
use crate::{
    backend::egl::{self, BAD_ALLOC, EXTENSIONS, Egl, Functions, NONE, NOT_INITIALIZED, display, vendor},
    ffi::{self, Handle, functions},
    process::{PROCESS, egl::Origin},
    services, stream,
};

functions! {
    pub(super) fn function {
        "eglInitialize" => initialize,
        "eglTerminate" => terminate,
        "eglQueryString" => query_string,
        "eglCreateContext" => create_context,
    }
}

fn next() -> &'static Functions {
    &vendor().functions
}

pub(super) unsafe extern "C" fn initialize(display: Handle, major: *mut i32, minor: *mut i32) -> u32 {
    // SAFETY: the program's arguments go on unchanged.
    let initialize = || unsafe { (next().eglInitialize)(display, major, minor) };
    let fail = |error| {
        log::error!("eglInitialize: {error}");
        vendor().fail(NOT_INITIALIZED)
    };
    guard(0, || {
        if let Err(error) = display::check_may_open(display) {
            return fail(error);
        }
        egl::note_use_by_program();
        // Otherwise a second thread could find the display initialised before its device is known, and terminate it.
        let _opening = matches!(display::origin(display), Some(Origin::Gpu(..))).then(|| PROCESS.opening.lock());
        display::initialize(display, initialize).unwrap_or_else(|error| {
            // SAFETY: libglvnd has checked the display.
            unsafe { terminate(display) };
            fail(error)
        })
    })
}

unsafe extern "C" fn terminate(display: Handle) -> u32 {
    guard((), || stream::forget_display(display));
    // SAFETY: the program's argument goes on unchanged.
    unsafe { (next().eglTerminate)(display) }
}

pub(super) unsafe extern "C" fn query_string(display: Handle, name: i32) -> *const c_char {
    if !display.is_null() || name != EXTENSIONS {
        // SAFETY: the program's arguments go on unchanged.
        return unsafe { (next().eglQueryString)(display, name) };
    }
    let added = [c"EGL_EXT_device_base", c"EGL_EXT_device_enumeration", c"EGL_EXT_device_query"];
    guard(std::ptr::null(), || device::client_extensions(vendor().stack.client_extensions(), &added))
}

unsafe extern "C" fn create_context(display: Handle, config: Handle, share: Handle, attributes: *const i32) -> Handle {
    // SAFETY: the program's arguments go on unchanged.
    let create = || unsafe { (next().eglCreateContext)(display, config, share, attributes) };
    guard(null_mut(), || {
        if let (Err(error), Some(_)) = (fork::check(), device::chosen_gpu(display)) {
            log::error!("eglCreateContext: {error}");
            return vendor().fail(BAD_ALLOC);
        }
        // SAFETY: the list is read only once the stack has accepted it.
        let handle =
            services::create_context(&Egl, display, share, unsafe { ffi::lazy_attributes(attributes, NONE) }, create);
        if let Some(gpu) = device::chosen_gpu(display).filter(|_| handle.is_null()) {
            let name = &gpu.facts.name;
            log::warn!("eglCreateContext: the GL stack cannot make that context on GPU {} ({name})", gpu.id);
        }
        handle
    })
}
