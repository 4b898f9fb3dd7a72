//! The EGL functions in which a display or a context is born, bound or destroyed, and those that flush or wait.

use std::{
    ffi::c_char,
    ptr::null_mut,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use parking_lot::Mutex;
use tandem_layer::{guard, stack};

use super::{BAD_ACCESS, EXTENSIONS, NONE, NOT_INITIALIZED, device, private::Egl, vendor};
use crate::{
    association,
    context::{self, WindowSystem},
    fence::blocking,
    ffi::{self, Handle, functions, imports},
    gate::{self, Command},
};

const TIMEOUT_EXPIRED: i32 = 0x30F5;

static IS_USED: AtomicBool = AtomicBool::new(false);

imports! {
    pub(super) struct Functions {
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
    }
}

functions! {
    pub(super) fn function {
        "eglInitialize" => initialize,
        "eglTerminate" => terminate,
        "eglQueryString" => query_string,
        "eglCreateContext" => create_context,
        "eglDestroyContext" => destroy_context,
        "eglMakeCurrent" => make_current,
        "eglReleaseThread" => release_thread,
        "eglSwapBuffers" => swap_buffers,
        "eglSwapBuffersWithDamageKHR" => swap_with_damage_khr,
        "eglSwapBuffersWithDamageEXT" => swap_with_damage_ext,
        "eglCreateSync" => create_sync,
        "eglCreateSyncKHR" => create_sync_khr,
        "eglClientWaitSync" => client_wait_sync,
        "eglClientWaitSyncKHR" => client_wait_sync_khr,
        "eglWaitClient" => wait_client,
        "eglWaitGL" => wait_gl,
    }
}

pub(crate) fn is_used_by_program() -> bool {
    IS_USED.load(Relaxed)
}

fn next() -> &'static Functions {
    &vendor().functions
}

unsafe extern "C" fn initialize(display: Handle, major: *mut i32, minor: *mut i32) -> u32 {
    // SAFETY: the program's arguments go on unchanged.
    let initialize = || context::observe_display(display, || unsafe { (next().eglInitialize)(display, major, minor) });
    guard(0, || {
        IS_USED.store(true, Relaxed);
        let Some(gpu) = device::steered_gpu(display) else { return initialize().0 };
        // Otherwise a second thread could find the display initialised before its device is known, and terminate it.
        static OPENING: Mutex<()> = Mutex::new(());
        let _opening = OPENING.lock();
        match stack::steered(gpu.id, initialize) {
            (1.., Some(device)) if device.gpu().id == gpu.id => 1,
            _ => {
                // Mesa falls back to other drivers, which would not be the GPU that was asked for.
                // SAFETY: libglvnd has checked the display.
                unsafe { terminate(display) };
                log::error!("eglInitialize: {}", association::no_stack_on(gpu));
                vendor().fail(NOT_INITIALIZED)
            }
        }
    })
}

unsafe extern "C" fn terminate(display: Handle) -> u32 {
    guard((), || context::forget_display(display));
    // SAFETY: the program's argument goes on unchanged.
    unsafe { (next().eglTerminate)(display) }
}

unsafe extern "C" fn query_string(display: Handle, name: i32) -> *const c_char {
    // SAFETY: the program's arguments go on unchanged.
    let text = unsafe { (next().eglQueryString)(display, name) };
    let added = [c"EGL_EXT_device_base", c"EGL_EXT_device_enumeration", c"EGL_EXT_device_query"];
    if display.is_null() && name == EXTENSIONS { guard(text, || device::client_extensions(text, &added)) } else { text }
}

unsafe extern "C" fn create_context(display: Handle, config: Handle, share: Handle, attributes: *const i32) -> Handle {
    // SAFETY: the program's arguments go on unchanged.
    let create = || unsafe { (next().eglCreateContext)(display, config, share, attributes) };
    guard(null_mut(), || {
        // SAFETY: the list is read only once the stack has accepted it.
        let handle = context::create(&Egl, display, share, unsafe { ffi::lazy_attributes(attributes, NONE) }, create);
        if let Some(gpu) = device::chosen_gpu(display).filter(|_| handle.is_null()) {
            let name = &gpu.facts.name;
            log::warn!("eglCreateContext: the GL stack cannot make that context on GPU {} ({name})", gpu.id);
        }
        handle
    })
}

unsafe extern "C" fn destroy_context(display: Handle, handle: Handle) -> u32 {
    guard((), || {
        if context::find(handle).is_ok_and(|context| context.display() == display) {
            context::forget(handle);
        }
    });
    // SAFETY: the program's arguments go on unchanged.
    unsafe { (next().eglDestroyContext)(display, handle) }
}

fn switch(handle: Handle, surfaces: [Handle; 2], bind: impl FnOnce() -> u32) -> u32 {
    let switch =
        || context::switch(context::find(handle).ok(), surfaces.map(Handle::expose_provenance), || bind() != 0);
    guard(0, || switch().map_or_else(|_| vendor().fail(BAD_ACCESS), u32::from))
}

unsafe extern "C" fn make_current(display: Handle, draw: Handle, read: Handle, handle: Handle) -> u32 {
    // SAFETY: the program's arguments go on unchanged.
    switch(handle, [draw, read], || unsafe { (next().eglMakeCurrent)(display, draw, read, handle) })
}

unsafe extern "C" fn release_thread() -> u32 {
    // SAFETY: it takes no argument.
    let release = || unsafe { (next().eglReleaseThread)() };
    let is_egl = context::with_current(|context| context.system.name() == Egl.name());
    if is_egl == Some(true) { switch(null_mut(), [null_mut(); 2], release) } else { release() }
}

/// Defines a hook that catches the current context up as for these GL commands.
macro_rules! gated {
    ($hook:ident = $name:literal($($argument:ident: $type:ty),*) -> $result:ty $(, $($command:ident)+)?) => {
        unsafe extern "C" fn $hook($($argument: $type),*) -> $result {
            static NEXT: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
            $($(gate::before(Command::$command);)+)?
            let next = *NEXT.get_or_init(|| vendor().stack.function($name).expose_provenance());
            // SAFETY: the hook is handed out only if the stack has the function, and the arguments go on unchanged.
            unsafe {
                let next = std::ptr::with_exposed_provenance::<()>(next);
                std::mem::transmute::<*const (), unsafe extern "C" fn($($type),*) -> $result>(next)($($argument),*)
            }
        }
    };
}
gated!(swap_buffers = c"eglSwapBuffers"(display: Handle, surface: Handle) -> u32, Work Flush);
gated!(swap_with_damage_khr = c"eglSwapBuffersWithDamageKHR"(d: Handle, s: Handle, r: Handle, n: i32) -> u32, Work Flush);
gated!(swap_with_damage_ext = c"eglSwapBuffersWithDamageEXT"(d: Handle, s: Handle, r: Handle, n: i32) -> u32, Work Flush);
gated!(create_sync = c"eglCreateSync"(display: Handle, kind: u32, attributes: Handle) -> Handle, Sync);
gated!(create_sync_khr = c"eglCreateSyncKHR"(display: Handle, kind: u32, attributes: Handle) -> Handle, Sync);
gated!(wait_client = c"eglWaitClient"() -> u32, Finish);
gated!(wait_gl = c"eglWaitGL"() -> u32, Finish);
gated!(wait_in_stack = c"eglClientWaitSync"(display: Handle, sync: Handle, flags: i32, timeout: u64) -> i32);
gated!(wait_in_stack_khr = c"eglClientWaitSyncKHR"(display: Handle, sync: Handle, flags: i32, timeout: u64) -> i32);

unsafe extern "C" fn client_wait_sync(display: Handle, sync: Handle, flags: i32, timeout: u64) -> i32 {
    // SAFETY: the program's handles go on unchanged.
    blocking::wait_for_sync(timeout, TIMEOUT_EXPIRED, |timeout| unsafe { wait_in_stack(display, sync, flags, timeout) })
}

unsafe extern "C" fn client_wait_sync_khr(display: Handle, sync: Handle, flags: i32, timeout: u64) -> i32 {
    // SAFETY: as above.
    let wait = |timeout| unsafe { wait_in_stack_khr(display, sync, flags, timeout) };
    blocking::wait_for_sync(timeout, TIMEOUT_EXPIRED, wait)
}
