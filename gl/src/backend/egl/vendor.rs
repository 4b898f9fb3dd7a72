//! The loaded stack, and libglvnd's functions for its vendors.

use std::{
    ffi::{CStr, c_char, c_void},
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use tandem_bindgen::egl_abi::{__EGLapiExports, __EGLvendorInfo};

use crate::{
    Error, ErrorKind, Result,
    ffi::{Handle, imports},
    gl,
};

pub(crate) const NONE: i32 = 0x3038;
pub(crate) const NOT_INITIALIZED: i32 = 0x3001;
pub(crate) const BAD_ACCESS: i32 = 0x3002;
pub(crate) const BAD_ATTRIBUTE: i32 = 0x3004;
pub(crate) const BAD_PARAMETER: i32 = 0x300C;
pub(crate) const EXTENSIONS: i32 = 0x3055;
pub(crate) const OPENGL_ES_API: u32 = 0x30A0;
pub(crate) const OPENGL_API: u32 = 0x30A2;
pub(crate) const PLATFORM_X11: u32 = 0x31D5;

/// Asks for Tandem's own display on the GPU whose id is the native display. No registry has this value.
pub(crate) const PLATFORM_PRIVATE: u32 = 0x7A4D_0001;

imports! {
    #[cfg_attr(unix, allow(dead_code, reason = "libglvnd asks for errors"))]
    pub(crate) struct Functions {
        eglGetDisplay(Handle) -> Handle;
        eglInitialize(Handle, *mut i32, *mut i32) -> u32;
        eglTerminate(Handle) -> u32;
        eglQueryString(Handle, i32) -> *const c_char;
        eglQueryDisplayAttribEXT(Handle, i32, *mut isize) -> u32;
        eglQuerySurface(Handle, Handle, i32, *mut i32) -> u32;
        eglCreateContext(Handle, Handle, Handle, *const i32) -> Handle;
        eglBindAPI(u32) -> u32;
        eglQueryContext(Handle, Handle, i32, *mut i32) -> u32;
        eglDestroyContext(Handle, Handle) -> u32;
        eglMakeCurrent(Handle, Handle, Handle, Handle) -> u32;
        eglReleaseThread() -> u32;
        eglGetError() -> i32;
    }
}

/// What differs between the stacks.
pub(crate) trait Stack: Send + Sync {
    /// An EGL or GL function, or NULL.
    fn function(&self, name: &CStr) -> *mut c_void;
    /// What libglvnd should hand to a program for an EGL extension function, or NULL. `target` does the work.
    fn dispatcher(&self, name: &CStr, target: *mut c_void) -> *mut c_void;
    /// The display that a program asks for, or NULL.
    ///
    /// # Safety
    /// The arguments are valid for `eglGetPlatformDisplay`, except that the platform may be `EGL_NONE`.
    unsafe fn display(&self, platform: u32, native: Handle, attributes: *const isize) -> Handle;
    /// A display with no window system, which is another for each `key` above 0.
    fn headless_display(&self, key: usize) -> Handle;
    /// Its extensions for platforms.
    fn platforms(&self) -> *const c_char;
    fn has_desktop_gl(&self) -> bool;
}

pub(crate) struct Vendor {
    pub stack: Box<dyn Stack>,
    pub functions: Functions,
    glvnd: __EGLapiExports,
    id: usize,
}

static IS_USED: AtomicBool = AtomicBool::new(false);
pub(super) static VENDOR: OnceLock<Vendor> = OnceLock::new();

pub(crate) fn vendor() -> &'static Vendor {
    VENDOR.get().expect("hooks are handed out only once the stack is loaded")
}

impl Vendor {
    /// Sets the thread's EGL error, and returns EGL's failure value.
    pub fn fail<T: Default>(&self, code: i32) -> T {
        // SAFETY: libglvnd's functions are there for its vendors to call.
        self.glvnd.setEGLError.into_iter().for_each(|set| unsafe { set(code) });
        T::default()
    }

    /// Begins a function that libglvnd does not dispatch itself.
    pub fn enter(&self) {
        // SAFETY: as above.
        self.glvnd.threadInit.into_iter().for_each(|begin| unsafe { begin() });
    }

    /// Makes `eglGetError` ask the stack.
    pub fn leave_errors_to_stack(&self) {
        // SAFETY: as above.
        self.glvnd.setLastVendor.map(|set| unsafe { set(std::ptr::with_exposed_provenance_mut(self.id)) });
    }
}

pub(super) fn install(stack: Box<dyn Stack>, glvnd: __EGLapiExports, id: *mut __EGLvendorInfo) -> Result<()> {
    // SAFETY: the stack finds its own functions.
    let functions = unsafe { Functions::load(|name| stack.function(name)) };
    let functions = functions.ok_or(Error::new(ErrorKind::Unavailable, "the GL stack lacks a function of EGL 1.5"))?;
    VENDOR.get_or_init(|| Vendor { stack, functions, glvnd, id: id.expose_provenance() });
    gl::use_stack(|name| vendor().stack.function(name));
    Ok(())
}

pub(crate) fn note_use_by_program() {
    IS_USED.store(true, Relaxed);
}

pub(crate) fn is_used_by_program() -> bool {
    IS_USED.load(Relaxed)
}
