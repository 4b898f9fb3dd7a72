//! Mesa's EGL, which is a libglvnd vendor library itself.

use std::{
    ffi::{CStr, c_char, c_void},
    ptr,
};

use parking_lot::Mutex;
use tandem_bindgen::egl_abi::{__EGLapiExports, __EGLapiImports, __EGLvendorInfo, __PFNEGLMAINPROC};

use super::vendor::{NONE, Stack, vendor};
use crate::{
    Error, ErrorKind, Result,
    ffi::Handle,
    sys::{self, Library},
};

/// Held while Mesa takes a platform from the environment.
static PLATFORM_VARIABLE: Mutex<()> = Mutex::new(());

pub(super) struct Mesa(__EGLapiImports);

impl Mesa {
    /// # Safety
    /// The arguments are those of `__egl_Main`.
    pub unsafe fn open(
        version: u32,
        exports: *const __EGLapiExports,
        id: *mut __EGLvendorInfo,
        imports: &mut __EGLapiImports,
    ) -> Result<Self> {
        let main = Library::open("libEGL_mesa.so.0", "install libegl-mesa0")?.symbol(c"__egl_Main");
        // SAFETY: Mesa's entry point has the type of ours.
        match unsafe {
            std::mem::transmute::<*mut c_void, __PFNEGLMAINPROC>(main).map(|main| main(version, exports, id, imports))
        } {
            Some(1..) => Ok(Self(*imports)),
            _ => Err(Error::new(ErrorKind::Unavailable, "Mesa's EGL library does not suit this libglvnd")),
        }
    }
}

impl Stack for Mesa {
    fn function(&self, name: &CStr) -> *mut c_void {
        // SAFETY: the name is a C string.
        self.0.getProcAddress.map(|find| unsafe { find(name.as_ptr()) }).unwrap_or_default()
    }

    fn dispatcher(&self, name: &CStr, _: *mut c_void) -> *mut c_void {
        // SAFETY: the name is a C string.
        self.0.getDispatchAddress.map(|find| unsafe { find(name.as_ptr()) }).unwrap_or_default()
    }

    unsafe fn display(&self, platform: u32, native: Handle, attributes: *const isize) -> Handle {
        let _reading = (platform == NONE as u32).then(|| PLATFORM_VARIABLE.lock());
        // SAFETY: the caller's contract.
        self.0.getPlatformDisplay.map(|get| unsafe { get(platform, native, attributes) }).unwrap_or_default()
    }

    /// Mesa tells displays apart by their native display and attributes, and its headless platforms accept neither.
    /// Only `eglGetDisplay` takes any native display, for a platform that the environment names.
    fn headless_display(&self, key: usize) -> Handle {
        let _writing = PLATFORM_VARIABLE.lock();
        // SAFETY: the surfaceless platform never reads its native display.
        let get = || unsafe { (vendor().functions.eglGetDisplay)(ptr::without_provenance_mut(key)) };
        // libglvnd, on other threads, reads only the newer of the two variables.
        sys::with_variable(c"EGL_DISPLAY=surfaceless", "EGL_PLATFORM=", get)
    }

    fn platforms(&self) -> *const c_char {
        // SAFETY: 0 names the platform extensions.
        self.0.getVendorString.map(|get| unsafe { get(0) }).unwrap_or_default()
    }

    fn has_desktop_gl(&self) -> bool {
        true
    }
}
