//! The loaded stack, and libglvnd's functions for its vendors.

use std::sync::atomic::Ordering::Relaxed;

use tandem_bindgen::egl_abi::{__EGLapiExports, __EGLvendorInfo};

pub(crate) use crate::process::egl::Functions;
use crate::{
    Error, ErrorKind, Result, gl,
    process::{
        PROCESS,
        egl::{Stack, Vendor},
    },
};

/// Asks for Tandem's own display on the GPU whose id is the native display. No registry has this value.
pub(crate) const PLATFORM_PRIVATE: u32 = 0x7A4D_0001;

pub(super) fn is_loaded() -> bool {
    PROCESS.egl.vendor.get().is_some()
}

pub(crate) fn vendor() -> &'static Vendor {
    PROCESS.egl.vendor.get().expect("hooks are handed out only once the stack is loaded")
}

impl Vendor {
    /// Sets the thread's EGL error, and returns EGL's failure value.
    pub fn fail<T: Default>(&self, code: i32) -> T {
        if let Some(set) = self.glvnd.setEGLError {
            // SAFETY: it takes no pointer, and libglvnd stays loaded.
            unsafe { set(code) };
        }
        T::default()
    }

    /// Begins a function that libglvnd does not dispatch itself.
    pub fn enter(&self) {
        if let Some(begin) = self.glvnd.threadInit {
            // SAFETY: it takes no argument, and libglvnd stays loaded.
            unsafe { begin() };
        }
    }

    /// Makes `eglGetError` ask the stack.
    pub fn leave_errors_to_stack(&self) {
        if let Some(set) = self.glvnd.setLastVendor {
            // SAFETY: the id is the one that libglvnd gave this vendor.
            unsafe { set(std::ptr::with_exposed_provenance_mut(self.id)) };
        }
    }
}

pub(super) fn install(stack: Box<dyn Stack>, glvnd: __EGLapiExports, id: *mut __EGLvendorInfo) -> Result<()> {
    // SAFETY: the stack finds its own functions.
    let functions = unsafe { Functions::load(|name| stack.function(name)) };
    let functions = functions.ok_or(Error::new(ErrorKind::Unavailable, "the GL stack lacks a function of EGL 1.5"))?;
    PROCESS.egl.vendor.get_or_init(|| Vendor { stack, functions, glvnd, id: id.expose_provenance() });
    gl::use_stack(|name| vendor().stack.function(name));
    Ok(())
}

pub(crate) fn note_use_by_program() {
    PROCESS.egl.is_used_by_program.store(true, Relaxed);
}

pub(crate) fn is_used_by_program() -> bool {
    PROCESS.egl.is_used_by_program.load(Relaxed)
}
