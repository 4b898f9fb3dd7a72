//! Tandem's own GLX contexts. Mesa opens one Vulkan device for each X connection, so each GPU gets a connection.

use std::{
    collections::BTreeMap,
    ffi::{CStr, c_char, c_int, c_void},
    ptr::{self, null_mut},
    sync::{Arc, LazyLock},
};

use parking_lot::Mutex;
use tandem_core::{
    context_request::ContextRequest,
    gpu::{Gpu, GpuId},
};
use tandem_layer::{Device, stack};

use super::{
    mesa::{self, Drawable, mesa},
    x11::{self, Connection},
};
use crate::{
    Result,
    backend::{
        interface::{Backend, Drawables, StackContext},
        opened,
    },
    ffi::{Handle, imports},
    sys::Library,
};

const GLX_SCREEN: c_int = 0x800C;
const GLX_FBCONFIG_ID: c_int = 0x8013;
const GLX_WIDTH: c_int = 0x801D;
const GLX_HEIGHT: c_int = 0x801E;

imports! {
    /// libglvnd's functions, which keep its idea of the current context right.
    struct Public {
        glXGetProcAddress(*const c_char) -> *mut c_void;
        glXChooseFBConfig(Handle, c_int, *const c_int, *mut c_int) -> *mut Handle;
        glXCreateContextAttribsARB(Handle, Handle, Handle, c_int, *const c_int) -> Handle;
        glXDestroyContext(Handle, Handle);
        glXMakeContextCurrent(Handle, Drawable, Drawable, Handle) -> c_int;
    }
}

fn public() -> Option<&'static Public> {
    static PUBLIC: LazyLock<Option<Public>> = LazyLock::new(|| {
        let library = Library::open("libGLX.so.0", "install libglx0").ok()?;
        // SAFETY: the library is libglvnd's, and has this function with this type.
        unsafe {
            type Find = Option<unsafe extern "C" fn(*const c_char) -> *mut c_void>;
            let find = std::mem::transmute::<*mut c_void, Find>(library.symbol(c"glXGetProcAddress"))?;
            Public::load(|name| find(name.as_ptr()))
        }
    });
    PUBLIC.as_ref()
}

pub(crate) fn public_address(name: &CStr) -> Option<*mut c_void> {
    // SAFETY: the name is a C string.
    public().map(|glx| unsafe { (glx.glXGetProcAddress)(name.as_ptr()) })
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
        unsafe { (mesa().glXMakeContextCurrent)(context.display(), draw, read, context.handle()) != 0 }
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
        // SAFETY: as in `make_current`.
        public().into_iter().for_each(|glx| unsafe { (glx.glXDestroyContext)(context.display(), context.handle()) });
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
    Connection::open().is_some_and(|connection| connection.glx_codes().is_some())
        && public().is_some()
        && mesa::is_loaded()
}

struct Screen {
    connection: Connection,
    config: usize,
    device: Arc<Device>,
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

fn open(gpu: &Gpu) -> Option<Screen> {
    let (glx, connection) = (public()?, Connection::open()?);
    // SAFETY: the connection is open, and the list is empty.
    let choose =
        || unsafe { first_config(|count| (glx.glXChooseFBConfig)(connection.display(), connection.screen, &0, count)) };
    let (config, device) = opened::observe_display(connection.display(), || stack::steered(gpu.id, choose).0);
    Some(Screen {
        config: config?.expose_provenance(),
        device: device.filter(|device| device.gpu().id == gpu.id)?,
        connection,
    })
}

fn screen(gpu: &Gpu) -> Result<&'static Screen> {
    static SCREENS: Mutex<BTreeMap<GpuId, &'static Screen>> = Mutex::new(BTreeMap::new());
    let mut screens = SCREENS.lock();
    if let Some(screen) = screens.get(&gpu.id) {
        return Ok(screen);
    }
    let screen = open(gpu).ok_or_else(|| opened::no_stack_on(gpu))?;
    Ok(*screens.entry(gpu.id).or_insert(Box::leak(Box::new(screen))))
}

pub(crate) fn device(gpu: &Gpu) -> Result<Arc<Device>> {
    Ok(screen(gpu)?.device.clone())
}

pub(crate) fn create(gpu: &Gpu, share: Option<&StackContext>, request: &ContextRequest) -> Result<Handle> {
    let (screen, share) = (screen(gpu)?, share.map(StackContext::handle).unwrap_or_default());
    let attributes = [request.attributes().as_flattened(), &[0]].concat();
    let (display, config) = (screen.connection.display(), ptr::with_exposed_provenance_mut(screen.config));
    // SAFETY: the config and the shared context belong to the display, and the list ends with 0.
    let create =
        |glx: &Public| unsafe { (glx.glXCreateContextAttribsARB)(display, config, share, 1, attributes.as_ptr()) };
    Ok(public().map(create).unwrap_or_default())
}
