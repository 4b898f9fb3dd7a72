//! Mesa's EGL, which is a libglvnd vendor library itself.

use std::{
    env,
    ffi::{CStr, c_char, c_void},
    ptr,
};

use tandem_bindgen::{
    egl::{EXTENSIONS, NONE, PLATFORM_GBM_KHR, PLATFORM_SURFACELESS_MESA, PLATFORM_WAYLAND_KHR, PLATFORM_X11_KHR},
    egl_abi::{__EGLapiExports, __EGLapiImports, __EGLvendorInfo, __PFNEGLMAINPROC},
};
use tandem_core::gpu::Gpu;
use tandem_layer::stack;

use super::vendor::vendor;
use crate::{
    Error, ErrorKind, Result,
    ffi::Handle,
    process::{PROCESS, egl::Stack},
    sys::{self, Library},
};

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

    fn default_platform(&self) -> u32 {
        let _reading = PROCESS.egl.platform_variable.lock();
        let named =
            ["EGL_PLATFORM", "EGL_DISPLAY"].into_iter().find_map(|it| env::var(it).ok().filter(|it| !it.is_empty()));
        match named.as_deref() {
            Some("surfaceless") => PLATFORM_SURFACELESS_MESA,
            Some("wayland") => PLATFORM_WAYLAND_KHR,
            Some("drm") => PLATFORM_GBM_KHR,
            _ => PLATFORM_X11_KHR,
        }
    }

    unsafe fn display(&self, platform: u32, native: Handle, attributes: *const isize) -> Handle {
        let _reading = (platform == NONE as u32).then(|| PROCESS.egl.platform_variable.lock());
        // SAFETY: Mesa's function takes what libglvnd passes a vendor, `EGL_NONE` included.
        self.0.getPlatformDisplay.map(|get| unsafe { get(platform, native, attributes) }).unwrap_or_default()
    }

    /// Mesa tells displays apart by their native display and attributes, and its headless platforms accept neither.
    /// Only `eglGetDisplay` takes any native display, for a platform that the environment names.
    fn headless_display(&self, key: usize) -> Handle {
        let _writing = PROCESS.egl.platform_variable.lock();
        // SAFETY: the surfaceless platform never reads its native display.
        let get = || unsafe { (vendor().functions.eglGetDisplay)(ptr::without_provenance_mut(key)) };
        // libglvnd, on other threads, reads only the newer of the two variables.
        PROCESS.environment.with(&[c"EGL_DISPLAY=surfaceless", c"EGL_PLATFORM"], get)
    }

    /// From 23.3 these two platforms open a DRM node, the first or the compositor's, and Zink takes only the GPU that has
    /// it. Otherwise Mesa prints errors and retries as swrast, where Zink has no swapchain. With `LIBGL_ALWAYS_SOFTWARE`
    /// Zink ignores the node and keeps its swapchain, and the layer has the GPU pose as a CPU for that one question.
    ///
    /// `DRI_PRIME` would not do: it cannot name a GPU without a node, and opens a second screen on the first one.
    fn initialize_on(&self, gpu: &Gpu, platform: u32, initialize: &mut dyn FnMut() -> u32) -> u32 {
        let opens_node = matches!(platform, PLATFORM_SURFACELESS_MESA | PLATFORM_WAYLAND_KHR);
        let has_only_node = || gpu.facts.drm_render.is_some_and(|minor| sys::render_nodes() == [minor]);
        if !opens_node || stack::zink_wants_cpu() || has_only_node() {
            return initialize();
        }
        PROCESS.environment.with(&[c"LIBGL_ALWAYS_SOFTWARE=1", c"TANDEM_FORCED_SOFTWARE=1"], initialize)
    }

    fn platforms(&self) -> *const c_char {
        // SAFETY: 0 names the platform extensions.
        self.0.getVendorString.map(|get| unsafe { get(0) }).unwrap_or_default()
    }

    fn client_extensions(&self) -> *const c_char {
        // SAFETY: it takes no display.
        unsafe { (vendor().functions.eglQueryString)(ptr::null_mut(), EXTENSIONS) }
    }

    fn has_desktop_gl(&self) -> bool {
        true
    }
}
