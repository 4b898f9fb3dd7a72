//! Tandem's own displays that can draw to X11 windows, and the surfaces on them.

use std::{
    ffi::c_ulong,
    ptr::{self, null_mut},
    sync::Arc,
};

use tandem_bindgen::egl::*;
use tandem_core::{gpu::Gpu, wgl::pixel_format::PixelFormat};
use tandem_layer::stack;

use super::{private::public, vendor};
use crate::{
    Error, ErrorKind, Result,
    backend::{glx::Connection, interface::StackContext, opened},
    ffi::Handle,
    process::{PROCESS, egl::Public},
};

/// An initialised display of `gpu` on the X server in `DISPLAY`, if the stack can open one. The answer never changes.
pub(crate) fn x11_display(gpu: &Gpu) -> Option<Handle> {
    let _opening = PROCESS.opening.lock();
    let known = PROCESS.egl.x11_displays.lock().get(&gpu.id).copied();
    let display = known.unwrap_or_else(|| open(gpu).map(Handle::expose_provenance));
    PROCESS.egl.x11_displays.lock().insert(gpu.id, display);
    display.map(ptr::with_exposed_provenance_mut)
}

/// A stack opens one Vulkan device for each X connection, so each GPU gets a connection.
fn open(gpu: &Gpu) -> Option<Handle> {
    // The stack remembers its displays by this address, even those that it fails to open.
    let (egl, connection) = (public().ok()?, Box::leak(Box::new(Connection::to(None).ok()?)));
    // SAFETY: the connection stays open, and EGL checks its handles.
    unsafe {
        let display = (egl.eglGetPlatformDisplay)(PLATFORM_X11_KHR, connection.display(), ptr::null());
        vendor::is_loaded().then_some(())?;
        let initialize = || stack::steered(gpu.id, || (egl.eglInitialize)(display, null_mut(), null_mut())).0;
        match opened::observe_display(display, initialize) {
            (1.., Some(device)) if device.gpu().id == gpu.id => {
                let (id, address) = (gpu.id, display.expose_provenance());
                opened::close_after_question(move || {
                    PROCESS.egl.x11_displays.lock().remove(&id);
                    (egl.eglTerminate)(ptr::with_exposed_provenance_mut(address));
                });
                Some(display)
            }
            _ => {
                log::info!("the GL stack cannot draw to X11 windows from GPU {}", gpu.id);
                (egl.eglTerminate)(display);
                None
            }
        }
    }
}

pub(crate) struct Surface {
    egl: &'static Public,
    display: usize,
    handle: usize,
}

impl Surface {
    pub fn window(display: Handle, format: PixelFormat, window: c_ulong) -> Result<Self> {
        // SAFETY: EGL checks its handles and the window.
        Self::new(display, format, WINDOW_BIT, |egl, config| unsafe {
            (egl.eglCreateWindowSurface)(display, config, window as usize, ptr::null())
        })
    }

    pub fn pbuffer(display: Handle, format: PixelFormat, [width, height]: [i32; 2]) -> Result<Self> {
        // SAFETY: EGL checks its handles, and the list ends with EGL_NONE.
        Self::new(display, format, PBUFFER_BIT, |egl, config| unsafe {
            (egl.eglCreatePbufferSurface)(display, config, [WIDTH, width, HEIGHT, height, NONE].as_ptr())
        })
    }

    fn new(
        display: Handle,
        format: PixelFormat,
        kind: i32,
        create: impl FnOnce(&Public, Handle) -> Handle,
    ) -> Result<Self> {
        let (egl, what) = (public()?, if kind == WINDOW_BIT { "window surface" } else { "pbuffer" });
        let handle = config(egl, display, format, kind).map(|config| create(egl, config)).filter(|it| !it.is_null());
        let refused = || format!("the GL stack cannot make a {what} of pixel format {} on this GPU", format.index);
        let handle = handle.ok_or_else(|| Error::new(ErrorKind::BadAlloc, refused()))?;
        Ok(Self { egl, display: display.expose_provenance(), handle: handle.expose_provenance() })
    }

    pub fn display(&self) -> Handle {
        ptr::with_exposed_provenance_mut(self.display)
    }

    fn handle(&self) -> Handle {
        ptr::with_exposed_provenance_mut(self.handle)
    }

    /// It is the current draw surface.
    pub fn swap(&self) -> bool {
        // SAFETY: EGL checks its handles.
        unsafe { (self.egl.eglSwapBuffers)(self.display(), self.handle()) != 0 }
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: EGL checks its handles.
        unsafe { (self.egl.eglDestroySurface)(self.display(), self.handle()) };
    }
}

/// The config with exactly the format's bits. `eglChooseConfig` would take them as minimums.
fn config(egl: &Public, display: Handle, format: PixelFormat, kind: i32) -> Option<Handle> {
    let colors = [RED_SIZE, GREEN_SIZE, BLUE_SIZE, ALPHA_SIZE].map(|name| (name, 8));
    let others = [(DEPTH_SIZE, format.depth_bits), (STENCIL_SIZE, format.stencil_bits), (SAMPLES, format.samples)];
    // SAFETY: EGL checks its handles, and the array is NULL or as long as the count says.
    unsafe {
        let mut count = 0;
        (egl.eglGetConfigs)(display, null_mut(), 0, &mut count);
        let mut configs = vec![null_mut(); count as usize];
        (egl.eglGetConfigs)(display, configs.as_mut_ptr(), count, &mut count);
        configs.into_iter().find(|&config| {
            let get = |name| {
                let mut value = 0;
                (egl.eglGetConfigAttrib)(display, config, name, &mut value);
                value
            };
            let has_bits = colors.iter().chain(&others).all(|&(name, bits)| get(name) == i32::from(bits));
            has_bits && get(SURFACE_TYPE) & kind != 0
        })
    }
}

/// Makes an EGL context current on draw and read surfaces of its display, or on none, in place of any other context.
pub(crate) fn make_current(context: &StackContext, surfaces: Option<&[Arc<Surface>; 2]>) -> Result<()> {
    let [draw, read] = surfaces.map_or([null_mut(); 2], |surfaces| surfaces.each_ref().map(|it| it.handle()));
    // SAFETY: EGL checks its handles.
    match unsafe { (public()?.eglMakeCurrent)(context.display(), draw, read, context.handle()) } {
        0 => Err(Error::new(ErrorKind::BadAlloc, "the GL stack could not make the context current")),
        _ => Ok(()),
    }
}
