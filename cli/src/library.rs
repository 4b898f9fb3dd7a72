//! Shared libraries: Tandem's own, and those of the GL stack.

use std::{
    ffi::{CStr, OsStr, c_char, c_void},
    mem::{self, ManuallyDrop},
};

use anyhow::{Result, ensure};

use crate::sys;

/// The functions that a library hands out by name.
#[derive(Clone, Copy)]
pub struct Library {
    resolve: unsafe extern "C" fn(*const c_char) -> *const c_void,
}

impl Library {
    /// Tandem's, which the dynamic linker finds in the environment of `tandem run`.
    pub fn open() -> Result<Self> {
        // SAFETY: this is the function's documented type.
        Ok(Self { resolve: unsafe { *load(sys::LIBRARY)?.get(b"tandemGetProcAddress")? } })
    }

    #[cfg(unix)]
    pub fn egl(file: impl AsRef<OsStr>) -> Result<Self> {
        // SAFETY: this is the function's type in the EGL spec.
        Ok(Self { resolve: unsafe { *load(file)?.get(b"eglGetProcAddress")? } })
    }

    pub fn address(&self, name: &CStr) -> *const c_void {
        // SAFETY: the library is never unloaded, and the name is a C string.
        unsafe { (self.resolve)(name.as_ptr()) }
    }

    /// # Safety
    /// `F` is the function's pointer type.
    pub unsafe fn function<F: Copy>(&self, name: &CStr) -> Result<F> {
        const { assert!(size_of::<F>() == size_of::<*const c_void>()) };
        let address = self.address(name);
        ensure!(!address.is_null(), "the library has no {name:?}");
        // SAFETY: the address is not NULL, and `F` is this function's pointer type, of the same size.
        Ok(unsafe { mem::transmute_copy(&address) })
    }
}

/// Loads a library for good, since those of GL do not survive being unloaded.
pub fn load(file: impl AsRef<OsStr>) -> Result<ManuallyDrop<libloading::Library>> {
    // SAFETY: these are the libraries that any GL program under `tandem run` loads.
    Ok(ManuallyDrop::new(unsafe { libloading::Library::new(file) }?))
}
