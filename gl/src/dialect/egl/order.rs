//! The EGL functions that have a place in a context's order of commands.

use std::ptr::null_mut;

use tandem_layer::guard;

use crate::{
    backend::{
        Backend,
        egl::{BAD_ACCESS, Egl, Functions, TIMEOUT_EXPIRED, vendor},
    },
    context,
    ffi::{Handle, functions},
    services::fence::blocking,
    stream::{self as gate, Command},
};

functions! {
    pub(super) fn function {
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

fn next() -> &'static Functions {
    &vendor().functions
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
