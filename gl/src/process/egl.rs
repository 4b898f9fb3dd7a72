//! What the process knows of EGL.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::{CStr, CString, c_char, c_void},
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicPtr, AtomicUsize},
    },
};

use parking_lot::Mutex;
use tandem_bindgen::egl_abi::__EGLapiExports;
use tandem_core::gpu::{Gpu, GpuId};

use crate::{
    Result,
    ffi::{Handle, imports},
};

#[derive(Default)]
pub(crate) struct State {
    pub vendor: OnceLock<Vendor>,
    pub public: OnceLock<Result<Public>>,
    pub is_used_by_program: AtomicBool,
    pub devices: OnceLock<Vec<Device>>,
    /// What each display was asked for.
    pub origins: Mutex<BTreeMap<usize, Origin>>,
    /// The GPUs on which Tandem's own headless display is initialised.
    pub headless_gpus: Mutex<BTreeSet<GpuId>>,
    /// Tandem's own displays for X11 windows, or `None` where the stack can open none.
    pub x11_displays: Mutex<BTreeMap<GpuId, Option<usize>>>,
    /// Held while Mesa takes a platform from the environment.
    pub platform_variable: Mutex<()>,
    /// Each distinct list of features that ANGLE was given, as names and as the array of their addresses.
    pub angle_features: Mutex<BTreeMap<Vec<CString>, Vec<usize>>>,
    pub angle_extensions: ExtensionFunctions,
}

#[derive(Clone, Copy)]
pub(crate) enum Origin {
    /// A device on which the display must open, and the platform that the stack takes the display for.
    Gpu(&'static Gpu, u32),
    Platform(u32),
}

imports! {
    /// The stack's own functions.
    pub(crate) struct Functions from egl {
        eglGetDisplay, eglInitialize, eglTerminate, eglGetError, eglQueryString, eglQueryDisplayAttribEXT,
        eglQuerySurface,
        eglCreateContext, eglQueryContext, eglDestroyContext, eglBindAPI, eglMakeCurrent, eglReleaseThread,
    }
}

imports! {
    /// libglvnd's functions, which keep its idea of the current context right.
    pub(crate) struct Public from egl {
        eglGetProcAddress, eglGetPlatformDisplay, eglInitialize, eglTerminate, eglQueryAPI, eglBindAPI,
        eglCreateContext, eglDestroyContext, eglMakeCurrent, eglGetConfigs, eglGetConfigAttrib,
        eglCreateWindowSurface, eglCreatePbufferSurface, eglDestroySurface, eglSwapBuffers,
    }
}

/// What differs between the stacks.
pub(crate) trait Stack: Send + Sync {
    /// An EGL or GL function, or NULL.
    fn function(&self, name: &CStr) -> *mut c_void;
    /// What libglvnd should hand to a program for an EGL extension function, or NULL. `target` does the work.
    fn dispatcher(&self, name: &CStr, target: *mut c_void) -> *mut c_void;
    /// The platform of `eglGetDisplay(EGL_DEFAULT_DISPLAY)`.
    fn default_platform(&self) -> u32;
    /// The display that a program asks for, or NULL.
    ///
    /// # Safety
    /// The arguments are valid for `eglGetPlatformDisplay`, except that the platform may be `EGL_NONE`.
    unsafe fn display(&self, platform: u32, native: Handle, attributes: *const isize) -> Handle;
    /// A display with no window system, which is another for each `key` above 0.
    fn headless_display(&self, key: usize) -> Handle;
    /// Runs `initialize` for a display of `platform` so that nothing keeps the stack from `gpu`, which it alone is shown.
    fn initialize_on(&self, gpu: &Gpu, platform: u32, initialize: &mut dyn FnMut() -> u32) -> u32;
    /// Its extensions for platforms.
    fn platforms(&self) -> *const c_char;
    fn client_extensions(&self) -> *const c_char;
    fn has_desktop_gl(&self) -> bool;
}

/// The loaded stack, and libglvnd's functions for its vendors.
pub(crate) struct Vendor {
    pub stack: Box<dyn Stack>,
    pub functions: Functions,
    pub glvnd: __EGLapiExports,
    pub id: usize,
}

/// A GPU as an `EGLDeviceEXT`. Its address is its handle.
pub(crate) struct Device {
    pub gpu: &'static Gpu,
    pub strings: BTreeMap<i32, CString>,
    /// The program's display, which it may terminate, and Tandem's.
    pub displays: [OnceLock<usize>; 2],
}

/// The extension functions of ANGLE's that libglvnd has asked for.
pub(crate) struct ExtensionFunctions {
    pub count: AtomicUsize,
    pub targets: [AtomicPtr<c_void>; 128],
}

impl Default for ExtensionFunctions {
    fn default() -> Self {
        Self { count: AtomicUsize::new(0), targets: std::array::from_fn(|_| AtomicPtr::default()) }
    }
}
