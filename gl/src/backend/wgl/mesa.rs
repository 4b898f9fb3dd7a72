//! One instance of Mesa's WGL library, with its screen on one GPU.
//!
//! It is driven as Windows drives a driver, through its `Drv…` functions. The `stw_…` functions, which it exports for
//! Mesa's own `opengl32.dll` and EGL, add what that interface lacks: a context that is current on no window.

use std::{
    ffi::{CStr, c_char, c_void},
    ptr::{self, null_mut},
    sync::{Arc, OnceLock},
};

use parking_lot::Mutex;
use tandem_core::{
    gpu::Gpu,
    wgl::{
        descriptor::Descriptor,
        pixel_format::{PixelFormat, PixelFormats},
    },
};
use tandem_layer::{
    Device,
    stack::{self, Progress},
};
use windows_sys::Win32::Graphics::Gdi::HDC;

use super::{library, pbuffer::LocalPbuffer, window::Window};
use crate::{
    Error, ErrorKind, Result,
    backend::opened,
    ffi::{Handle, imports},
    gl, sys,
};

const NUMBER_PIXEL_FORMATS: i32 = 0x2000;
const PIXEL_TYPE: i32 = 0x2013;
const MAX_PBUFFER_WIDTH: i32 = 0x202F;
const SAMPLES: i32 = 0x2042;
const TYPE_RGBA_FLOAT: i32 = 0x21A0;

imports! {
    pub(super) struct Exports {
        DrvGetProcAddress(*const c_char) -> *mut c_void;
        DrvDescribePixelFormat(HDC, i32, u32, *mut Descriptor) -> i32;
        DrvSetPixelFormat(HDC, i32) -> i32;
        DrvCreateContext(HDC) -> u32;
        DrvDeleteContext(u32) -> i32;
        DrvShareLists(u32, u32) -> i32;
        DrvSwapBuffers(HDC) -> i32;
        stw_override_opengl32_entry_points(*const c_void, *const c_void);
        stw_pixelformat_get(HDC) -> i32;
        stw_pixelformat_get_info(i32) -> Handle;
        stw_current_context() -> Handle;
        stw_make_current(Handle, Handle, Handle) -> i32;
    }
}

imports! {
    pub(super) struct Extensions {
        wglGetPixelFormatAttribivARB(HDC, i32, i32, u32, *const i32, *mut i32) -> i32;
        wglCreateContextAttribsARB(HDC, usize, *const i32) -> usize;
        wglMakeContextCurrentARB(HDC, HDC, usize) -> i32;
        wglCreatePbufferARB(HDC, i32, i32, i32, *const i32) -> Handle;
        wglGetPbufferDCARB(Handle) -> HDC;
        wglDestroyPbufferARB(Handle) -> i32;
        wglGetSwapIntervalEXT() -> i32;
        wglSwapIntervalEXT(i32) -> i32;
        glViewport(i32, i32, i32, i32);
        glScissor(i32, i32, i32, i32);
    }
}

pub(crate) struct Zink {
    pub(super) exports: Exports,
    pub(super) extensions: Extensions,
    pub(super) dispatch: &'static gl::Dispatch,
    pub gpu: &'static Gpu,
    pub device: Arc<Device>,
    pub formats: PixelFormats,
    pub default_swap_interval: i32,
    pub(super) has_es: OnceLock<bool>,
    /// `DrvSetPixelFormat` walks Mesa's list of framebuffers without its lock (25.0 to 26.1), so Tandem destroys no
    /// pbuffer meanwhile.
    pub(super) framebuffer_list: Mutex<()>,
}

/// What stands for a GPU's screen where other back ends have a display.
pub(super) fn display_of(gpu: &Gpu) -> Handle {
    ptr::without_provenance_mut(gpu.id.get() as usize)
}

impl Zink {
    pub(super) fn open(gpu: &'static Gpu) -> Result<Self> {
        let unavailable = |reason: &str| {
            Error::new(ErrorKind::Unavailable, format!("no GL on GPU {} ({}): {reason}", gpu.id, gpu.facts.name))
        };
        let not_mesa = || unavailable("the libgallium_wgl.dll that was found lacks functions of Mesa's");
        let library = library::load_unused(gpu.id)?;
        // SAFETY: a library with these names is Mesa's, and it is never unloaded.
        let exports = unsafe { Exports::load(|name| library.symbol(name)) }.ok_or_else(not_mesa)?;
        // SAFETY: Mesa returns NULL or the function of that name.
        let extensions = unsafe { Extensions::load(|name| (exports.DrvGetProcAddress)(name.as_ptr())) };
        let extensions = extensions.ok_or_else(not_mesa)?;
        // Otherwise `wglCreateContextAttribsARB` has nowhere to get a handle from.
        // SAFETY: a driver's handles are those of WGL when no callbacks are set, so the two functions fit.
        unsafe {
            (exports.stw_override_opengl32_entry_points)(exports.DrvCreateContext as _, exports.DrvDeleteContext as _);
        }

        // The first question about formats opens the screen. A build with other drivers would prefer those.
        let _driver = sys::Variable::set("GALLIUM_DRIVER", "zink");
        // SAFETY: with no descriptor it only counts, and Zink does not look at the DC.
        let count = || unsafe { (exports.DrvDescribePixelFormat)(null_mut(), 1, 0, null_mut()) };
        let ((gdi_count, progress), device) =
            opened::observe_display(display_of(gpu), || stack::steered(gpu.id, count));
        if gdi_count <= 0 {
            return Err(unavailable(&match progress {
                Progress::NotStarted => "libgallium_wgl.dll has no Zink that asks the Tandem layer for GPUs".into(),
                Progress::SawGpu => "Zink has seen the GPU and does not run on it".into(),
                Progress::NoInstance(code) => format!("Zink's vkCreateInstance failed with {code:?}"),
                Progress::NoDevice(code) => format!("Zink's vkCreateDevice failed with {code:?}"),
            }));
        }
        let device = device.filter(|device| device.gpu().id == gpu.id);
        let device = device.ok_or_else(|| unavailable("Zink has opened a device that the Tandem layer did not see"))?;
        let formats = read_formats(&exports, &extensions, gdi_count);
        let formats = formats.ok_or_else(|| unavailable("Zink does not describe its pixel formats"))?;
        // SAFETY: it takes no argument.
        let default_swap_interval = unsafe { (extensions.wglGetSwapIntervalEXT)() };
        let get_proc_address = exports.DrvGetProcAddress;
        // SAFETY: the name is a C string.
        let dispatch = gl::Dispatch::add(move |name| unsafe { get_proc_address(name.as_ptr()) });
        let zink = Self {
            exports,
            extensions,
            dispatch,
            gpu,
            device,
            formats,
            default_swap_interval,
            has_es: OnceLock::new(),
            framebuffer_list: Mutex::new(()),
        };
        // Mesa's first pbuffer registers a window class with no lock, and a second thread could find it half made.
        LocalPbuffer::new(&zink, zink.formats.usual(), [1, 1])?;
        Ok(zink)
    }

    pub fn display(&self) -> Handle {
        display_of(self.gpu)
    }

    /// A GL function, or NULL.
    pub fn function(&self, name: &CStr) -> *mut c_void {
        // SAFETY: the name is a C string.
        unsafe { (self.exports.DrvGetProcAddress)(name.as_ptr()) }
    }

    /// Its own format that equals one of another GPU's list.
    pub fn own_format(&self, format: PixelFormat) -> Result<PixelFormat> {
        self.formats.like(format).ok_or_else(|| {
            let reason = format!("GPU {} ({}) lacks pixel format {}", self.gpu.id, self.gpu.facts.name, format.index);
            Error::new(ErrorKind::BadMatch, reason)
        })
    }

    /// Gives the window a framebuffer, unless it has one. Mesa frees it when the window is destroyed.
    /// `format` is one of its own.
    pub fn prepare_window(&self, window: Window, format: PixelFormat) -> Result<()> {
        let _walking = self.framebuffer_list.lock();
        // SAFETY: the DC is live, and Mesa checks the index.
        let prepare = |dc| unsafe {
            (self.exports.stw_pixelformat_get)(dc) != 0 || (self.exports.DrvSetPixelFormat)(dc, format.index) != 0
        };
        match window.with_dc(prepare) {
            Some(true) => Ok(()),
            _ => Err(Error::new(ErrorKind::BadAlloc, "Zink made no framebuffer for the window")),
        }
    }

    /// A context of this screen is current on the window: Zink cannot present without one.
    pub fn swap(&self, window: Window, interval: Option<i32>) -> bool {
        // SAFETY: the DC is live, and Zink has a current context.
        let swap = |dc| unsafe {
            // Mesa has one interval for all windows.
            (self.extensions.wglSwapIntervalEXT)(interval.unwrap_or(self.default_swap_interval));
            (self.exports.DrvSwapBuffers)(dc) != 0
        };
        window.with_dc(swap) == Some(true)
    }

    /// Flushes and releases this thread's context, if it is one of this screen.
    pub(super) fn release_current(&self) {
        // SAFETY: NULL stands for no context and no framebuffers.
        unsafe {
            if !(self.exports.stw_current_context)().is_null() {
                (self.exports.stw_make_current)(null_mut(), null_mut(), null_mut());
            }
        }
    }
}

fn read_formats(exports: &Exports, extensions: &Extensions, gdi_count: i32) -> Option<PixelFormats> {
    let attribute = |index, name: i32| {
        let mut value = 0;
        // SAFETY: one name is read and one value written, and the screen is open, so the DC is not looked at.
        let is_known = unsafe { (extensions.wglGetPixelFormatAttribivARB)(null_mut(), index, 0, 1, &name, &mut value) };
        (is_known != 0).then_some(value)
    };
    let read = |index| {
        let mut descriptor = Descriptor::default();
        // SAFETY: the descriptor has the size that is stated.
        unsafe { (exports.DrvDescribePixelFormat)(null_mut(), index, size_of::<Descriptor>() as u32, &mut descriptor) };
        let is_float = attribute(index, PIXEL_TYPE)? == TYPE_RGBA_FLOAT;
        Some(descriptor.format(index, is_float, attribute(index, SAMPLES)?.try_into().ok()?))
    };
    let formats = (1..=attribute(1, NUMBER_PIXEL_FORMATS)?).map(read).collect::<Option<_>>()?;
    PixelFormats::new(formats, gdi_count, attribute(1, MAX_PBUFFER_WIDTH)?)
}
