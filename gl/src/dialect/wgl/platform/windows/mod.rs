//! WGL on Mesa's own WGL, with a screen of Zink on each GPU.

mod displays;
mod order;

use std::{
    ffi::{CStr, c_char, c_void},
    ptr,
    sync::Arc,
};

use tandem_core::{
    context_request::ContextRequest,
    gpu::Gpu,
    wgl::{
        DcFacts,
        outputs::{self, DisplayDevice},
        pixel_format::{PixelFormat, PixelFormats},
    },
};
use tandem_layer::Device;
use windows_sys::Win32::Graphics::Gdi::{CreateCompatibleDC, DeleteDC, GetObjectType, HDC, OBJ_DC, OBJ_MEMDC};

pub(crate) use crate::backend::wgl::Window;
use crate::{
    Error, ErrorKind,
    backend::wgl::{Pbuffer, Zink, Zinks},
    context::{self, Context},
    dialect::opengl,
    dialect::wgl::{
        error::{Code, Failure, Result},
        handles::Handle,
    },
    gl,
    process::PROCESS,
    services::association,
    sys,
};

pub(crate) struct Surface {
    zink: &'static Zink,
    window: Window,
    pbuffer: Option<Pbuffer>,
}

impl Drop for Surface {
    fn drop(&mut self) {
        if let Some(pbuffer) = self.pbuffer.take() {
            order::destroy_pbuffer(self.zink, pbuffer);
        }
    }
}

/// A memory DC, so that GDI accepts the handle and no other DC has it.
pub(in crate::dialect::wgl) struct DcHandle(Handle);

impl DcHandle {
    pub fn get(&self) -> Handle {
        self.0
    }
}

impl Drop for DcHandle {
    fn drop(&mut self) {
        // SAFETY: GDI checks the handle.
        unsafe { DeleteDC(hdc(self.0)) };
    }
}

fn hdc(handle: Handle) -> HDC {
    ptr::without_provenance_mut(handle.0)
}

#[derive(Default)]
pub(in crate::dialect::wgl) struct Platform {
    zinks: Zinks,
    thread_exit: sys::ThreadExit,
}

impl Platform {
    const EXTENSIONS: &CStr = c"WGL_AMD_gpu_association WGL_ARB_create_context WGL_ARB_create_context_profile \
        WGL_ARB_create_context_robustness WGL_ARB_extensions_string WGL_ARB_make_current_read WGL_ARB_multisample \
        WGL_ARB_pbuffer WGL_ARB_pixel_format WGL_ARB_pixel_format_float WGL_EXT_extensions_string \
        WGL_EXT_swap_control WGL_NV_copy_image WGL_NV_gpu_affinity ";
    /// Whether contexts on two threads may be current on one surface. Loader threads use their program's window so.
    pub const SHARES_SURFACES: bool = true;
    pub const CONTEXTS_HAVE_FORMATS: bool = true;

    pub fn extensions(&'static self) -> *const c_char {
        let es = [c"WGL_EXT_create_context_es2_profile", c"WGL_EXT_create_context_es_profile"];
        let added: &[&CStr] = if self.first_zink().is_ok_and(Zink::has_es) { &es } else { &[] };
        // SAFETY: the list is a C string.
        unsafe { PROCESS.extension_lists.edited(Self::EXTENSIONS.as_ptr(), added, &[]) }
    }

    pub fn gpus(&self) -> crate::Result<&'static [Gpu]> {
        self.zinks.gpus()
    }

    /// The screen of the first GPU that has one, or why the first has none.
    fn first_zink(&self) -> crate::Result<&Zink> {
        let (first, others) =
            self.gpus()?.split_first().ok_or(Error::new(ErrorKind::Unavailable, "there is no GPU"))?;
        self.zinks.on(first).or_else(|error| others.iter().find_map(|gpu| self.zinks.on(gpu).ok()).ok_or(error))
    }

    pub fn formats(&self) -> crate::Result<&PixelFormats> {
        Ok(&self.first_zink()?.formats)
    }

    pub fn default_swap_interval(&self) -> crate::Result<i32> {
        Ok(self.first_zink()?.default_swap_interval)
    }

    pub fn display_devices(&self, gpu: &Gpu) -> crate::Result<Vec<DisplayDevice>> {
        let gpus: Vec<_> =
            self.gpus()?.iter().map(|gpu| (gpu.id, gpu.facts.luid.map(|luid| luid.0.to_le_bytes()))).collect();
        Ok(outputs::adapter_devices(gpu.id, &gpus, displays::all()))
    }

    pub fn device(&self, gpu: &'static Gpu) -> crate::Result<Arc<Device>> {
        Ok(self.zinks.on(gpu)?.device.clone())
    }

    pub fn create(
        &'static self,
        gpu: &'static Gpu,
        share: Option<&Context>,
        request: &ContextRequest,
        format: Option<PixelFormat>,
    ) -> crate::Result<Arc<Context>> {
        let handle = self.zinks.create(gpu, share.map(|share| &share.stack), request, format)?;
        order::record(&self.zinks, self.zinks.on(gpu)?, share, handle);
        association::created(gpu, request, handle)
    }

    pub fn destroy(&self, context: &Context) {
        order::destroy(context);
    }

    /// `joiner` gives up its objects, of which Windows says that it should have none. No other thread has it.
    pub fn share_in_place(&self, host: &Context, joiner: &Context) -> crate::Result<()> {
        order::share(&self.zinks, host, joiner)
    }

    pub fn bind(&self, context: &Arc<Context>, surfaces: Option<&[Arc<Surface>; 2]>) -> Result<()> {
        let drawables = surfaces.map(|surfaces| surfaces.each_ref().map(|surface| surface.window.0));
        if order::bind(context, drawables.unwrap_or_default())? {
            return Ok(());
        }
        Err(match drawables {
            Some(_) => {
                let cause =
                    "Zink refuses to bind the context to a DC whose colour, depth or stencil bits are not its own";
                Failure::new(Code::InvalidPixelFormat, Error::new(ErrorKind::BadMatch, cause))
            }
            None => Error::new(ErrorKind::BadAlloc, "Zink could not make the context current").into(),
        })
    }

    pub fn release(&self, context: &Context) -> Result<()> {
        Ok(order::release(context)?)
    }

    pub fn draw_buffer(dc: DcFacts) -> u32 {
        if dc.format.is_none_or(|format| format.double_buffer) { gl::BACK } else { gl::FRONT }
    }

    /// Has this thread call `release` as it ends, unless it ends the process.
    pub fn at_thread_exit(&self, release: fn()) {
        self.thread_exit.set(release);
    }

    pub fn check_window(&self, window: Window) -> Result<()> {
        if window.exists() { Ok(()) } else { Err(Code::InvalidWindowHandle.into()) }
    }

    pub fn window_surface(&'static self, gpu: &'static Gpu, format: PixelFormat, window: Window) -> Result<Surface> {
        let zink = self.zinks.on(gpu)?;
        zink.prepare_window(window, own_format(zink, format)?)?;
        Ok(Surface { zink, window, pbuffer: None })
    }

    pub fn pbuffer(&'static self, gpu: &'static Gpu, format: PixelFormat, size: [i32; 2]) -> Result<Surface> {
        let zink = self.zinks.on(gpu)?;
        let pbuffer = Pbuffer::new(zink, own_format(zink, format)?, size)?;
        Ok(Surface { zink, window: pbuffer.window, pbuffer: Some(pbuffer) })
    }

    /// `surface` is the current draw surface.
    pub fn swap(&self, surface: &Surface, interval: Option<i32>) -> Result<()> {
        self.check_window(surface.window)?;
        let (zink, window) = (surface.zink, surface.window);
        if order::swap(move || zink.swap(window, interval)) { Ok(()) } else { Err(Code::InvalidWindowHandle.into()) }
    }

    /// What `wglGetProcAddress` returns for a name that is not WGL's: NULL if the current context's stack lacks it.
    pub fn gl_function(name: &CStr) -> *mut c_void {
        match context::current().filter(|_| gl::is_registered(name)) {
            Some(context) => opengl::function(name, context.system.function(&context, name)),
            None => crate::resolve(name),
        }
    }

    pub fn new_dc_handle(&self) -> Result<DcHandle> {
        // SAFETY: NULL stands for the screen.
        let handle = Handle(unsafe { CreateCompatibleDC(ptr::null_mut()) }.addr());
        Ok(handle.non_null().map(DcHandle).ok_or(Code::NoSystemResources)?)
    }

    pub fn window_of(dc: Handle) -> Option<Window> {
        Window::of_dc(hdc(dc))
    }

    pub fn is_system_dc(dc: Handle) -> bool {
        // SAFETY: GDI checks the handle.
        matches!(unsafe { GetObjectType(hdc(dc)) } as i32, OBJ_DC | OBJ_MEMDC)
    }

    /// Whether it is a DC on which the stack itself sets a pixel format, through GDI and so through Tandem.
    pub fn is_stacks_dc(dc: Handle) -> bool {
        Self::window_of(dc).is_some_and(Window::is_mesas)
    }
}

fn own_format(zink: &Zink, format: PixelFormat) -> Result<PixelFormat> {
    zink.own_format(format).map_err(|cause| Failure::new(Code::InvalidPixelFormat, cause))
}
