//! Tandem's own GLX contexts. Mesa opens one Vulkan device for each X connection, so each GPU gets a connection.

use std::{
    ffi::{CStr, c_char, c_int, c_void},
    ptr::{self, null_mut},
    sync::Arc,
};

use tandem_core::{context_request::ContextRequest, gpu::Gpu};
use tandem_layer::{Device, stack};
use x11_dl::glx::{GLX_FBCONFIG_ID, GLX_HEIGHT, GLX_SCREEN, GLX_WIDTH};

use super::{
    mesa::{self, Drawable, mesa},
    x11::{self, Connection},
};
use crate::{
    Result,
    backend::{
        failure,
        interface::{Backend, Drawables, StackContext},
        opened,
    },
    ffi::Handle,
    process::{
        PROCESS,
        glx::{Public, Screen},
    },
    sys::Library,
};

fn public() -> Option<&'static Public> {
    let load = || {
        let library = Library::open("libGLX.so.0", "install libglx0").ok()?;
        // SAFETY: the library is libglvnd's, and has this function with this type.
        unsafe {
            type Find = Option<unsafe extern "C" fn(*const c_char) -> *mut c_void>;
            let find = std::mem::transmute::<*mut c_void, Find>(library.symbol(c"glXGetProcAddress"))?;
            Public::load(|name| find(name.as_ptr()))
        }
    };
    PROCESS.glx.public.get_or_init(load).as_ref()
}

pub(crate) fn public_address(name: &CStr) -> Option<*mut c_void> {
    // SAFETY: the name is a C string.
    let function = unsafe { (public()?.glXGetProcAddress)(name.as_ptr().cast()) };
    Some(function.map_or(null_mut(), |function| function as *mut c_void))
}

/// Mesa advertises GLX_SGI_make_current_read, but neither it nor libglvnd dispatches the function.
pub(crate) fn alias(name: &CStr) -> Option<*mut c_void> {
    unsafe extern "C" fn make_current_read(display: Handle, draw: Drawable, read: Drawable, context: Handle) -> c_int {
        // SAFETY: the program's arguments go on unchanged.
        public().map_or(0, |glx| unsafe { (glx.glXMakeContextCurrent)(display, draw, read, context) })
    }
    (name == c"glXMakeCurrentReadSGI").then_some(make_current_read as *mut c_void)
}

pub(crate) struct Glx;

impl Backend for Glx {
    fn make_current(&self, context: &StackContext, on: bool) -> bool {
        let handle = if on { context.handle() } else { null_mut() };
        // SAFETY: the display is open while its context is known, and libglvnd checks the handle.
        public().is_some_and(|glx| unsafe { (glx.glXMakeContextCurrent)(context.display(), 0, 0, handle) } != 0)
    }

    fn bind_in_stack(&self, context: &StackContext, drawables: Drawables) -> bool {
        let [draw, read] = drawables.map(|drawable| drawable as Drawable);
        // SAFETY: the context is live, and Mesa checks the drawables.
        x11::muted(|| unsafe { (mesa().glXMakeContextCurrent)(context.display(), draw, read, context.handle()) != 0 })
    }

    /// Mesa keeps a plain window's buffers until the context is next bound to something else.
    fn unbind_in_stack(&self, context: &StackContext) {
        // SAFETY: the display of a live context is open.
        unsafe { (mesa().glXMakeContextCurrent)(context.display(), 0, 0, null_mut()) };
    }

    fn function(&self, _: &StackContext, name: &CStr) -> *mut c_void {
        mesa::function(name)
    }

    fn destroy(&self, context: &StackContext) {
        if let Some(glx) = public() {
            // SAFETY: the display is open while its context is known, and libglvnd checks the handle.
            unsafe { (glx.glXDestroyContext)(context.display(), context.handle()) };
        }
    }

    /// It stays on the calling thread, which may hold `XLockDisplay`.
    fn create_sharing(&self, context: &StackContext) -> Handle {
        let (display, handle) = (context.display(), context.handle());
        let attributes = [context.attributes.as_flattened(), &[0]].concat();
        // SAFETY: the display is open while its context is known, and the lists end with 0.
        unsafe {
            let [screen, id] = [GLX_SCREEN, GLX_FBCONFIG_ID].map(|name| {
                let mut value = 0;
                (mesa().glXQueryContext)(display, handle, name, &mut value);
                value
            });
            let wanted = [GLX_FBCONFIG_ID, id, 0];
            // A context with no config has the screen among its attributes.
            let config = first_config(|count| (mesa().glXChooseFBConfig)(display, screen, wanted.as_ptr(), count));
            (mesa().glXCreateContextAttribsARB)(display, config.unwrap_or_default(), handle, 1, attributes.as_ptr())
        }
    }

    fn destroy_in_stack(&self, context: &StackContext) {
        // SAFETY: the context is live, and its display is open.
        unsafe { (mesa().glXDestroyContext)(context.display(), context.handle()) };
    }

    fn drawable_size(&self, context: &StackContext, drawable: usize) -> [i32; 2] {
        [GLX_WIDTH, GLX_HEIGHT].map(|side| {
            let mut length = 0;
            // SAFETY: the drawable is current on this display.
            unsafe { (mesa().glXQueryDrawable)(context.display(), drawable as Drawable, side, &mut length) };
            length as i32
        })
    }

    fn shares_drawables(&self) -> bool {
        true
    }

    fn name(&self) -> &'static str {
        "GLX"
    }
}

/// Whether there is an X server with GLX, and libglvnd has taken Tandem as its vendor.
pub(crate) fn is_available() -> bool {
    x11::server().is_ok_and(|server| server.glx_codes.is_some()) && public().is_some() && mesa::is_loaded()
}

/// # Safety
/// `choose` calls `glXChooseFBConfig` with this count.
unsafe fn first_config(choose: impl FnOnce(&mut c_int) -> *mut Handle) -> Option<Handle> {
    let mut count = 0;
    let configs = choose(&mut count);
    // SAFETY: the list is read within its count and then freed.
    unsafe {
        let first = configs.as_ref().filter(|_| count > 0).copied();
        x11::free(configs.cast());
        first
    }
}

/// `Err(None)` means that GLX gave up before it came to Vulkan.
fn open(gpu: &Gpu) -> std::result::Result<Screen, Option<String>> {
    let glx = public().ok_or("libGLX.so.0 does not load; install libglx0".to_owned())?;
    let connection = Connection::open().map_err(|error| error.to_string())?;
    // SAFETY: the connection is open, and the list is empty.
    let choose =
        || unsafe { first_config(|count| (glx.glXChooseFBConfig)(connection.display(), connection.screen, &0, count)) };
    let ((config, progress), device) = opened::observe_display(connection.display(), || stack::steered(gpu.id, choose));
    let Some(config) = config.filter(|_| device.is_some_and(|device| device.gpu().id == gpu.id)) else {
        // Without Zink, GLX still offers the server's configs for indirect rendering.
        return Err(failure::cause(progress, false).map(|cause| format!("glXChooseFBConfig failed, since {cause}")));
    };
    let (id, display) = (gpu.id, connection.display().expose_provenance());
    opened::close_after_question(move || {
        PROCESS.glx.screens.lock().remove(&id);
        drop(connection);
    });
    Ok(Screen { display, config: config.expose_provenance() })
}

/// Tells a Mesa without Zink from an X server on which it does not start.
fn compare_with_egl(gpu: &Gpu) -> crate::Error {
    match opened::for_question(|| crate::backend::egl::private::display(gpu).map(drop)) {
        Ok(()) => {
            failure::no_gl_on(gpu, "Mesa's GLX did not start Zink on this X server; EGL does, if DISPLAY is unset")
        }
        Err(error) => {
            crate::Error::new(error.kind, format!("glXChooseFBConfig did not start Zink, and EGL has {error}"))
        }
    }
}

fn screen(gpu: &Gpu) -> Result<Screen> {
    let _opening = PROCESS.opening.lock();
    if let Some(&screen) = PROCESS.glx.screens.lock().get(&gpu.id) {
        return Ok(screen);
    }
    let screen =
        open(gpu).map_err(|cause| cause.map_or_else(|| compare_with_egl(gpu), |it| failure::no_gl_on(gpu, it)))?;
    PROCESS.glx.screens.lock().insert(gpu.id, screen);
    Ok(screen)
}

pub(crate) fn device(gpu: &Gpu) -> Result<Arc<Device>> {
    let device = opened::observe_display(ptr::without_provenance_mut(screen(gpu)?.display), || ()).1;
    device.ok_or_else(|| failure::no_gl_on(gpu, "the stack has destroyed its device"))
}

pub(crate) fn create(gpu: &Gpu, share: Option<&StackContext>, request: &ContextRequest) -> Result<Handle> {
    let (screen, share) = (screen(gpu)?, share.map(StackContext::handle).unwrap_or_default());
    let attributes = [request.attributes().as_flattened(), &[0]].concat();
    let [display, config] = [screen.display, screen.config].map(ptr::with_exposed_provenance_mut);
    // SAFETY: the config and the shared context belong to the display, and the list ends with 0.
    let create =
        |glx: &Public| unsafe { (glx.glXCreateContextAttribsARB)(display, config, share, 1, attributes.as_ptr()) };
    Ok(public().map(create).unwrap_or_default())
}
