//! Tandem's own EGL displays and contexts.

use std::{
    ffi::{CStr, c_void},
    ptr::{self, null_mut},
    sync::Arc,
};

use tandem_bindgen::egl::*;
use tandem_core::{
    context_request::{ContextRequest, DEBUG_BIT, FORWARD_COMPATIBLE_BIT, Profile, ROBUST_ACCESS_BIT},
    gpu::Gpu,
};
use tandem_layer::Device;

use super::vendor::{self, PLATFORM_PRIVATE, vendor};
use crate::{
    Error, ErrorKind, Result,
    backend::{
        failure,
        interface::{Backend, Drawables, StackContext},
        opened,
    },
    ffi::Handle,
    process::{PROCESS, egl::Public},
    sys::Library,
};

pub(crate) fn public() -> Result<&'static Public> {
    let load = || {
        let library = Library::open("libEGL.so.1", "install libegl1")?;
        // SAFETY: the library is an EGL.
        unsafe { Public::load(|name| library.symbol(name)) }
            .ok_or(Error::new(ErrorKind::Unavailable, "libEGL is too old"))
    };
    PROCESS.egl.public.get_or_init(load).as_ref().map_err(Error::clone)
}

pub(crate) fn public_address(name: &CStr) -> Option<*mut c_void> {
    // SAFETY: the name is a C string.
    public().ok().map(|egl| unsafe { (egl.eglGetProcAddress)(name.as_ptr()) })
}

pub(crate) struct Egl;

impl Backend for Egl {
    fn make_current(&self, context: &StackContext, on: bool) -> bool {
        let handle = if on { context.handle() } else { null_mut() };
        // SAFETY: EGL checks its handles.
        public()
            .is_ok_and(|egl| unsafe { (egl.eglMakeCurrent)(context.display(), null_mut(), null_mut(), handle) } != 0)
    }

    fn bind_in_stack(&self, context: &StackContext, drawables: Drawables) -> bool {
        let [draw, read] = drawables.map(ptr::with_exposed_provenance_mut);
        // SAFETY: EGL checks its handles.
        context.locked(|| unsafe {
            (vendor().functions.eglMakeCurrent)(context.display(), draw, read, context.handle()) != 0
        })
    }

    fn unbind_in_stack(&self, context: &StackContext) {
        // SAFETY: EGL checks its handles.
        context.locked(|| unsafe {
            (vendor().functions.eglMakeCurrent)(context.display(), null_mut(), null_mut(), null_mut())
        });
    }

    fn function(&self, _: &StackContext, name: &CStr) -> *mut c_void {
        vendor().stack.function(name)
    }

    fn destroy(&self, context: &StackContext) {
        if let Ok(egl) = public() {
            // SAFETY: EGL checks its handles.
            unsafe { (egl.eglDestroyContext)(context.display(), context.handle()) };
        }
    }

    fn create_sharing(&self, context: &StackContext) -> Handle {
        let (next, mut api) = (&vendor().functions, 0);
        let attributes = [context.attributes.as_flattened(), &[NONE]].concat();
        // SAFETY: EGL checks its handles, and the list ends with EGL_NONE.
        let create = || unsafe {
            (next.eglQueryContext)(context.display(), context.handle(), CONTEXT_CLIENT_TYPE, &mut api);
            (next.eglBindAPI)(api as u32);
            let handle = (next.eglCreateContext)(context.display(), null_mut(), context.handle(), attributes.as_ptr());
            (next.eglReleaseThread)();
            handle.expose_provenance()
        };
        // Another thread has its own EGL error and API, which leaves the program's alone.
        ptr::with_exposed_provenance_mut(
            tandem_layer::spawn_and_join("tandem-share", || context.locked(create)).unwrap_or(0),
        )
    }

    fn destroy_in_stack(&self, context: &StackContext) {
        // SAFETY: EGL checks its handles.
        context.locked(|| unsafe { (vendor().functions.eglDestroyContext)(context.display(), context.handle()) });
    }

    fn drawable_size(&self, context: &StackContext, drawable: usize) -> [i32; 2] {
        [WIDTH, HEIGHT].map(|side| {
            let (surface, mut length) = (ptr::with_exposed_provenance_mut(drawable), 0);
            // SAFETY: EGL checks its handles.
            unsafe { (vendor().functions.eglQuerySurface)(context.display(), surface, side, &mut length) };
            length
        })
    }

    fn shares_drawables(&self) -> bool {
        false
    }

    /// On Windows it is ANGLE.
    fn is_thread_safe(&self) -> bool {
        !cfg!(windows)
    }

    fn name(&self) -> &'static str {
        "EGL"
    }
}

/// A display with no window system on `gpu`, initialised, and its device.
pub(crate) fn display(gpu: &Gpu) -> Result<(Handle, Arc<Device>)> {
    let (egl, id) = (public()?, ptr::without_provenance_mut(gpu.id.get() as usize));
    // SAFETY: only Tandem knows this platform, and takes the native display for a number.
    let display = unsafe { (egl.eglGetPlatformDisplay)(PLATFORM_PRIVATE, id, ptr::null()) };
    if !vendor::is_loaded() {
        return Err(Error::new(
            ErrorKind::Unavailable,
            "libglvnd has not loaded Tandem; start the program with `tandem run`",
        ));
    }
    super::display::check_may_open(display)?;
    let _opening = PROCESS.opening.lock();
    let (id, address) = (gpu.id, display.expose_provenance());
    // SAFETY: EGL checks its handles, and the version may be left out.
    let initialize = || unsafe { (vendor().functions.eglInitialize)(display, null_mut(), null_mut()) };
    // SAFETY: EGL checks its handles.
    let terminate = move || unsafe { (egl.eglTerminate)(ptr::with_exposed_provenance_mut(address)) };
    // It is done each time, since a program can find the display through `eglGetCurrentDisplay` and terminate it.
    super::display::initialize(display, initialize).inspect_err(|_| _ = terminate())?;
    if PROCESS.egl.headless_gpus.lock().insert(id) {
        opened::close_after_question(move || {
            PROCESS.egl.headless_gpus.lock().remove(&id);
            terminate();
        });
    }
    let device = opened::observe_display(display, || ()).1;
    Ok((display, device.ok_or_else(|| failure::no_gl_on(gpu, "the stack has destroyed its device"))?))
}

pub(crate) fn device(gpu: &Gpu) -> Result<Arc<Device>> {
    Ok(display(gpu)?.1)
}

pub(crate) fn create(gpu: &Gpu, share: Option<&StackContext>, request: &ContextRequest) -> Result<Handle> {
    create_on(display(gpu)?.0, share, request)
}

/// Creates a context with no config on an initialised display of `gpu`.
pub(crate) fn create_on(display: Handle, share: Option<&StackContext>, request: &ContextRequest) -> Result<Handle> {
    let egl = public()?;
    // A program that names no version takes what there is.
    let only_es = ContextRequest { profile: Profile::Es, version: (3, 0), ..*request };
    let granted = if vendor().stack.has_desktop_gl() || request.names_a_version() { request } else { &only_es };
    let is_es = granted.profile == Profile::Es;
    let optional = [
        (!is_es && granted.version >= (3, 2), [CONTEXT_OPENGL_PROFILE_MASK, granted.profile as i32]),
        (granted.flags & DEBUG_BIT != 0, [CONTEXT_OPENGL_DEBUG, 1]),
        (granted.flags & FORWARD_COMPATIBLE_BIT != 0, [CONTEXT_OPENGL_FORWARD_COMPATIBLE, 1]),
        (granted.flags & ROBUST_ACCESS_BIT != 0, [CONTEXT_OPENGL_ROBUST_ACCESS, 1]),
        (granted.loses_context_on_reset, [CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY, LOSE_CONTEXT_ON_RESET]),
        (granted.has_no_errors, [CONTEXT_OPENGL_NO_ERROR_KHR, 1]),
    ];
    let optional = optional.into_iter().filter_map(|(is_wanted, attribute)| is_wanted.then_some(attribute)).flatten();
    let version = [CONTEXT_MAJOR_VERSION, granted.version.0, CONTEXT_MINOR_VERSION, granted.version.1];
    let attributes: Vec<i32> = version.into_iter().chain(optional).chain([NONE]).collect();
    let share = share.map(StackContext::handle).unwrap_or_default();
    // SAFETY: EGL checks its handles, and the list ends with EGL_NONE.
    let handle = unsafe {
        let programs_api = (egl.eglQueryAPI)();
        let has_api = (egl.eglBindAPI)(if is_es { OPENGL_ES_API } else { OPENGL_API }) != 0;
        let handle = has_api.then(|| (egl.eglCreateContext)(display, null_mut(), share, attributes.as_ptr()));
        (egl.eglBindAPI)(programs_api);
        handle
    };
    Ok(handle.unwrap_or_default())
}
