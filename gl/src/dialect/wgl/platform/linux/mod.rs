//! WGL on EGL contexts that have no config, and so go with a drawable of any pixel format.

mod connectors;
mod desktop;

use std::{cell::Cell, ffi::CStr, sync::Arc};

use tandem_core::{
    context_request::ContextRequest,
    gpu::Gpu,
    wgl::{
        DcFacts, DcKind,
        outputs::{self, DisplayDevice},
        pixel_format::{PixelFormat, PixelFormats},
    },
};
use tandem_layer::Device;

pub(crate) use crate::backend::egl::surface::Surface;
use crate::{
    Error, ErrorKind,
    backend::{self, egl, glx},
    context::{self, Context},
    dialect::wgl::{
        error::{Code, Result},
        handles::{Counter, Handle, Kind},
    },
    ffi, gl,
    services::association,
    sys,
};

pub(crate) type Window = u32;

pub(in crate::dialect::wgl) struct DcHandle(Handle);

impl DcHandle {
    pub fn get(&self) -> Handle {
        self.0
    }
}

pub(in crate::dialect::wgl) struct Platform {
    formats: PixelFormats,
    desktop: desktop::Desktop,
    dc_handles: Counter,
}

impl Default for Platform {
    fn default() -> Self {
        Self { formats: PixelFormats::of_egl(), desktop: Default::default(), dc_handles: Counter::default() }
    }
}

impl Platform {
    const EXTENSIONS: &CStr = c"WGL_AMD_gpu_association WGL_ARB_create_context WGL_ARB_create_context_profile \
        WGL_ARB_extensions_string WGL_ARB_make_current_read WGL_ARB_multisample WGL_ARB_pbuffer WGL_ARB_pixel_format \
        WGL_EXT_extensions_string WGL_NV_copy_image WGL_NV_gpu_affinity ";
    /// Whether contexts on two threads may be current on one surface.
    pub const SHARES_SURFACES: bool = false;
    pub const CONTEXTS_HAVE_FORMATS: bool = false;

    pub fn extensions(&self) -> *const std::ffi::c_char {
        Self::EXTENSIONS.as_ptr()
    }

    pub fn gpus(&self) -> crate::Result<&'static [Gpu]> {
        association::gpus()
    }

    pub fn formats(&self) -> crate::Result<&PixelFormats> {
        Ok(&self.formats)
    }

    pub fn display_devices(&self, gpu: &Gpu) -> crate::Result<Vec<DisplayDevice>> {
        let draws_windows = self.gpus()?.first().is_some_and(|first| first.id == gpu.id);
        Ok(outputs::display_devices(&gpu.facts, draws_windows, &connectors::connected(), &self.desktop.outputs()))
    }

    /// Any context may come to draw to a window, so all are on an X11 display if there is one.
    fn display(&self, gpu: &Gpu) -> crate::Result<ffi::Handle> {
        match self.desktop.exists().then(|| egl::surface::x11_display(gpu)).flatten() {
            Some(display) => Ok(display),
            None => Ok(egl::private::display(gpu)?.0),
        }
    }

    pub fn device(&self, gpu: &Gpu) -> crate::Result<Arc<Device>> {
        backend::observe_display(self.display(gpu)?, || ())
            .1
            .ok_or_else(|| backend::no_gl_on(gpu, "the stack has destroyed its device"))
    }

    pub fn create(
        &self,
        gpu: &Gpu,
        share: Option<&Context>,
        request: &ContextRequest,
        _: Option<PixelFormat>,
    ) -> crate::Result<Arc<Context>> {
        let handle = egl::private::create_on(self.display(gpu)?, share.map(|share| &share.stack), request)?;
        association::created(gpu, request, handle)
    }

    pub fn destroy(&self, context: &Context) {
        context.system.destroy(context);
    }

    /// EGL shares only at creation.
    pub fn share_in_place(&self, _: &Context, _: &Context) -> crate::Result<()> {
        Err(Error::new(ErrorKind::BadMatch, "each of the contexts has been current or shared already"))
    }

    pub fn bind(&self, context: &Context, surfaces: Option<&[Arc<Surface>; 2]>) -> Result<()> {
        context.release_other_system();
        Ok(egl::surface::make_current(&context.stack, surfaces)?)
    }

    pub fn release(&self, context: &Context) -> Result<()> {
        if context.system.make_current(context, false) { Ok(()) } else { Err(Code::NoSystemResources.into()) }
    }

    /// An EGL pbuffer has one buffer, which Mesa's `glClearBuffer` finds only as `GL_FRONT`.
    pub fn draw_buffer(dc: DcFacts) -> u32 {
        if dc.kind == DcKind::Window { gl::BACK } else { gl::FRONT }
    }

    /// Has this thread call `release` as it ends, unless it ends the process.
    pub fn at_thread_exit(&self, release: fn()) {
        struct AtExit(Cell<Option<fn()>>);
        impl Drop for AtExit {
            fn drop(&mut self) {
                if let Some(release) = self.0.take().filter(|_| !sys::is_main_thread()) {
                    release();
                }
            }
        }
        thread_local!(static AT_EXIT: AtExit = const { AtExit(Cell::new(None)) });
        // Destructors run newest first, and ours needs the context model's record of this thread.
        context::current();
        let _ = AT_EXIT.try_with(|at_exit| at_exit.0.set(Some(release)));
    }

    /// Makes sure that the server has heard of the windows of a program's connection.
    ///
    /// # Safety
    /// `display` is NULL or an open Xlib display.
    pub unsafe fn synchronize(&self, display: ffi::Handle) {
        // SAFETY: it takes NULL or an open display.
        unsafe { glx::synchronize(display) };
    }

    pub fn check_window(&self, window: Window) -> Result<()> {
        Ok(self.desktop.check_window(window)?)
    }

    pub fn window_surface(&self, gpu: &Gpu, format: PixelFormat, window: Window) -> Result<Surface> {
        Ok(Surface::window(self.display(gpu)?, format, window.into())?)
    }

    pub fn pbuffer(&self, gpu: &Gpu, format: PixelFormat, size: [i32; 2]) -> Result<Surface> {
        Ok(Surface::pbuffer(self.display(gpu)?, format, size)?)
    }

    /// `surface` is the current draw surface. There is no WGL_EXT_swap_control, so no interval.
    pub fn swap(&self, surface: &Surface, _: Option<i32>) -> Result<()> {
        if surface.swap() { Ok(()) } else { Err(Code::InvalidWindowHandle.into()) }
    }

    pub fn new_dc_handle(&self) -> Result<DcHandle> {
        Ok(DcHandle(self.dc_handles.next(Kind::Dc)))
    }

    /// What `wglGetProcAddress` returns for a name that is not WGL's.
    pub fn gl_function(name: &CStr) -> *mut std::ffi::c_void {
        crate::resolve(name)
    }

    /// EGL knows no DCs.
    pub fn is_stacks_dc(_: Handle) -> bool {
        false
    }

    /// Every DC is one of Tandem's.
    pub fn is_system_dc(_: Handle) -> bool {
        false
    }
}
