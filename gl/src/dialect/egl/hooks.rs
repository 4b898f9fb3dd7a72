//! The EGL functions in which a display or a context is born.

use std::{ffi::c_char, ptr::null_mut};

use parking_lot::Mutex;
use tandem_layer::{guard, stack};

use super::device;
use crate::{
    backend::{
        self,
        egl::{self, EXTENSIONS, Egl, Functions, NONE, NOT_INITIALIZED, vendor},
    },
    context,
    ffi::{self, Handle, functions},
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
    let initialize = || backend::observe_display(display, || unsafe { (next().eglInitialize)(display, major, minor) });
    guard(0, || {
        egl::note_use_by_program();
        let Some(gpu) = device::steered_gpu(display) else { return initialize().0 };
        // Otherwise a second thread could find the display initialised before its device is known, and terminate it.
        static OPENING: Mutex<()> = Mutex::new(());
        let _opening = OPENING.lock();
        match stack::steered(gpu.id, initialize).0 {
            (1.., Some(device)) if device.gpu().id == gpu.id => 1,
            _ => {
                // Mesa falls back to other drivers, which would not be the GPU that was asked for.
                // SAFETY: libglvnd has checked the display.
                unsafe { terminate(display) };
                log::error!("eglInitialize: {}", backend::no_stack_on(gpu));
                vendor().fail(NOT_INITIALIZED)
            }
        }
    })
}

unsafe extern "C" fn terminate(display: Handle) -> u32 {
    guard((), || context::forget_display(display));
    // SAFETY: the program's argument goes on unchanged.
    unsafe { (next().eglTerminate)(display) }
}

pub(super) unsafe extern "C" fn query_string(display: Handle, name: i32) -> *const c_char {
    // SAFETY: the program's arguments go on unchanged.
    let text = unsafe { (next().eglQueryString)(display, name) };
    let added = [c"EGL_EXT_device_base", c"EGL_EXT_device_enumeration", c"EGL_EXT_device_query"];
    if display.is_null() && name == EXTENSIONS { guard(text, || device::client_extensions(text, &added)) } else { text }
}

unsafe extern "C" fn create_context(display: Handle, config: Handle, share: Handle, attributes: *const i32) -> Handle {
    // SAFETY: the program's arguments go on unchanged.
    let create = || unsafe { (next().eglCreateContext)(display, config, share, attributes) };
    guard(null_mut(), || {
        // SAFETY: the list is read only once the stack has accepted it.
        let handle = context::create(&Egl, display, share, unsafe { ffi::lazy_attributes(attributes, NONE) }, create);
        if let Some(gpu) = device::chosen_gpu(display).filter(|_| handle.is_null()) {
            let name = &gpu.facts.name;
            log::warn!("eglCreateContext: the GL stack cannot make that context on GPU {} ({name})", gpu.id);
        }
        handle
    })
}
