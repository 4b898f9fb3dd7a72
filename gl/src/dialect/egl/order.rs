//! The EGL functions that have a place in a context's order of commands.

use std::ptr::{null_mut, with_exposed_provenance_mut};

use tandem_layer::{guard, is_inside_vulkan};

use super::image_locks;
use crate::{
    backend::{
        Backend,
        egl::{
            BAD_ACCESS, BUFFER_AGE_EXT, Egl, NONE, SYNC_FENCE, SYNC_STATUS, TIMEOUT_EXPIRED, UNSIGNALED, drivers,
            vendor,
        },
    },
    context,
    ffi::{Handle, functions, stack_functions},
    group_lock,
    stream::{self, sync},
};

const SYNC_NATIVE_FENCE_ANDROID: i32 = 0x3144;

functions! {
    pub(super) fn function {
        "eglDestroyContext" => destroy_context,
        "eglDestroySurface" => destroy_surface,
        "eglMakeCurrent" => make_current,
        "eglReleaseThread" => release_thread,
        "eglSwapBuffers" => swap_buffers,
        "eglSwapBuffersWithDamageKHR" => swap_with_damage_khr,
        "eglSwapBuffersWithDamageEXT" => swap_with_damage_ext,
        "eglSwapInterval" => swap_interval,
        "eglQuerySurface" => query_surface,
        "eglSetDamageRegionKHR" => set_damage_region,
        "eglBindTexImage" => bind_tex_image,
        "eglReleaseTexImage" => release_tex_image,
        "eglCopyBuffers" => copy_buffers,
        "eglCreateImage" => create_image,
        "eglCreateImageKHR" => create_image_khr,
        "eglDestroyImage" => destroy_image,
        "eglDestroyImageKHR" => destroy_image_khr,
        "eglCreateSync" => create_sync,
        "eglCreateSyncKHR" => create_sync_khr,
        "eglDestroySync" => destroy_sync,
        "eglDestroySyncKHR" => destroy_sync_khr,
        "eglClientWaitSync" => client_wait_sync,
        "eglClientWaitSyncKHR" => client_wait_sync_khr,
        "eglWaitSync" => wait_sync,
        "eglWaitSyncKHR" => wait_sync_khr,
        "eglGetSyncAttrib" => get_sync_attrib,
        "eglGetSyncAttribKHR" => get_sync_attrib_khr,
        "eglWaitClient" => wait_client,
        "eglWaitGL" => wait_gl,
        "eglWaitNative" => wait_native,
    }
}

stack_functions! {
    mod next from |name| vendor().stack.function(name);
    eglDestroyContext(display: Handle, context: Handle) -> u32;
    eglDestroySurface(display: Handle, surface: Handle) -> u32;
    eglMakeCurrent(display: Handle, draw: Handle, read: Handle, context: Handle) -> u32;
    eglReleaseThread() -> u32;
    eglSwapBuffers(display: Handle, surface: Handle) -> u32;
    eglSwapBuffersWithDamageKHR(display: Handle, surface: Handle, rectangles: *const i32, count: i32) -> u32;
    eglSwapBuffersWithDamageEXT(display: Handle, surface: Handle, rectangles: *const i32, count: i32) -> u32;
    eglSwapInterval(display: Handle, interval: i32) -> u32;
    eglQuerySurface(display: Handle, surface: Handle, attribute: i32, value: *mut i32) -> u32;
    eglSetDamageRegionKHR(display: Handle, surface: Handle, rectangles: *const i32, count: i32) -> u32;
    eglBindTexImage(display: Handle, surface: Handle, buffer: i32) -> u32;
    eglReleaseTexImage(display: Handle, surface: Handle, buffer: i32) -> u32;
    eglCopyBuffers(display: Handle, surface: Handle, pixmap: usize) -> u32;
    eglCreateImage(display: Handle, context: Handle, target: u32, buffer: Handle, attributes: Handle) -> Handle;
    eglCreateImageKHR(display: Handle, context: Handle, target: u32, buffer: Handle, attributes: Handle) -> Handle;
    eglDestroyImage(display: Handle, image: Handle) -> u32;
    eglDestroyImageKHR(display: Handle, image: Handle) -> u32;
    eglCreateSync(display: Handle, kind: u32, attributes: *const isize) -> Handle;
    eglCreateSyncKHR(display: Handle, kind: u32, attributes: *const i32) -> Handle;
    eglDestroySync(display: Handle, sync: Handle) -> u32;
    eglDestroySyncKHR(display: Handle, sync: Handle) -> u32;
    eglClientWaitSync(display: Handle, sync: Handle, flags: i32, timeout: u64) -> i32;
    eglClientWaitSyncKHR(display: Handle, sync: Handle, flags: i32, timeout: u64) -> i32;
    eglWaitSync(display: Handle, sync: Handle, flags: i32) -> u32;
    eglWaitSyncKHR(display: Handle, sync: Handle, flags: i32) -> u32;
    eglGetSyncAttrib(display: Handle, sync: Handle, attribute: i32, value: *mut isize) -> u32;
    eglGetSyncAttribKHR(display: Handle, sync: Handle, attribute: i32, value: *mut i32) -> u32;
    eglWaitClient() -> u32;
    eglWaitGL() -> u32;
    eglWaitNative(engine: i32) -> u32;
}

unsafe extern "C" fn destroy_context(display: Handle, handle: Handle) -> u32 {
    // SAFETY: the program's arguments go on unchanged.
    let destroy = || unsafe { next::eglDestroyContext(display, handle) };
    match guard(None, || context::find(handle).ok().filter(|context| context.display() == display)) {
        Some(context) => stream::destroy(handle, || context.locked(destroy)).unwrap_or(1),
        None => destroy(),
    }
}

unsafe extern "C" fn destroy_surface(display: Handle, surface: Handle) -> u32 {
    let [display, surface] = [display, surface].map(Handle::expose_provenance);
    // SAFETY: EGL checks its handles.
    let destroy = move || unsafe { next::eglDestroySurface(with_exposed_provenance_mut(display), with_exposed_provenance_mut(surface)) } != 0;
    guard(0, || stream::destroy_drawable(display, surface, destroy).unwrap_or(true).into())
}

fn switch(handle: Handle, surfaces: [Handle; 2], bind: impl FnOnce() -> u32) -> u32 {
    // On Windows no libglvnd keeps a thread from having a context of WGL too.
    #[cfg(windows)]
    let other = context::current().filter(|current| current.system.name() != Egl.name());
    #[cfg(windows)]
    if other.is_some() && handle.is_null() {
        return bind();
    }
    #[cfg(windows)]
    let bind = || {
        let result = bind();
        if let Some(other) = other.filter(|_| result != 0) {
            other.system.unbind_in_stack(&other);
        }
        result
    };
    let switch = || {
        let next = context::find(handle).ok();
        let lock = next.as_ref().and_then(|next| next.group_lock.clone());
        stream::switch(next, surfaces.map(Handle::expose_provenance), || {
            group_lock::hold_with(lock.as_ref(), bind) != 0
        })
    };
    guard(0, || switch().map_or_else(|_| vendor().fail(BAD_ACCESS), u32::from))
}

unsafe extern "C" fn make_current(display: Handle, draw: Handle, read: Handle, handle: Handle) -> u32 {
    if drivers::are_loading() {
        return 1;
    }
    // SAFETY: the program's arguments go on unchanged.
    switch(handle, [draw, read], || unsafe { next::eglMakeCurrent(display, draw, read, handle) })
}

unsafe extern "C" fn release_thread() -> u32 {
    // SAFETY: it takes no argument.
    let release = || unsafe { next::eglReleaseThread() };
    let is_egl = context::with_current(|context| context.system.name() == Egl.name());
    // Another thread may hold the stack's lock, and wait for the loader's.
    if drivers::are_loading() || is_egl != Some(true) && guard(false, is_inside_vulkan) {
        return 1;
    }
    if is_egl == Some(true) { switch(null_mut(), [null_mut(); 2], release) } else { release() }
}

/// Whether the thread draws to this surface. The stack refuses to swap any other.
fn is_current(surface: Handle) -> bool {
    !surface.is_null()
        && context::with_current(|context| context.programs_drawables()[0] == surface.addr()) == Some(true)
}

fn swap(display: Handle, surface: Handle, swap: impl FnOnce(Handle, Handle) -> u32 + Send + 'static) -> u32 {
    if !context::is_in_use() || !is_current(surface) {
        return swap(display, surface);
    }
    let [display, surface] = [display, surface].map(Handle::expose_provenance);
    stream::swap(move || swap(with_exposed_provenance_mut(display), with_exposed_provenance_mut(surface)) != 0).into()
}

unsafe extern "C" fn swap_buffers(display: Handle, surface: Handle) -> u32 {
    // SAFETY: EGL checks its handles.
    swap(display, surface, |display, surface| unsafe { next::eglSwapBuffers(display, surface) })
}

macro_rules! swap_with_damage {
    ($($hook:ident => $next:ident,)*) => {$(
        unsafe extern "C" fn $hook(display: Handle, surface: Handle, rectangles: *const i32, count: i32) -> u32 {
            let Some(length) = usize::try_from(count).ok().filter(|&length| length == 0 || !rectangles.is_null()) else {
                // SAFETY: the stack refuses these arguments.
                return unsafe { next::$next(display, surface, rectangles, count) };
            };
            // SAFETY: the program passes four values for each rectangle.
            let copy: Vec<i32> = (0..4 * length).map(|index| unsafe { rectangles.add(index).read() }).collect();
            // SAFETY: EGL checks its handles, and the copy has `count` rectangles.
            swap(display, surface, move |display, surface| unsafe { next::$next(display, surface, copy.as_ptr(), count) })
        }
    )*};
}
swap_with_damage! {
    swap_with_damage_khr => eglSwapBuffersWithDamageKHR,
    swap_with_damage_ext => eglSwapBuffersWithDamageEXT,
}

unsafe extern "C" fn query_surface(display: Handle, surface: Handle, attribute: i32, value: *mut i32) -> u32 {
    if attribute == BUFFER_AGE_EXT && !value.is_null() && is_current(surface) && stream::has_backlog() {
        // SAFETY: the program has room for one value. An age of 0 says that the buffer's contents are unknown.
        unsafe { value.write(0) };
        return 1;
    }
    // SAFETY: the program's arguments go on unchanged.
    unsafe { next::eglQuerySurface(display, surface, attribute, value) }
}

unsafe extern "C" fn set_damage_region(display: Handle, surface: Handle, rectangles: *const i32, count: i32) -> u32 {
    // Without the hint the whole surface counts as damaged.
    if is_current(surface) && stream::has_backlog() {
        return 1;
    }
    // SAFETY: the program's arguments go on unchanged.
    unsafe { next::eglSetDamageRegionKHR(display, surface, rectangles, count) }
}

/// Defines hooks that pass the call of the stack's function to `$order`.
macro_rules! hooks {
    ($([$($hook:ident => $next:ident),+] $parameters:tt -> $result:ty = |$call:ident| $order:expr;)*) => {
        $($(hooks!(@one $hook $next $parameters $result, $call, $order);)+)*
    };
    (@one $hook:ident $next:ident ($($argument:ident: $type:ty),*) $result:ty, $call:ident, $order:expr) => {
        unsafe extern "C" fn $hook($($argument: $type),*) -> $result {
            // SAFETY: the program's arguments go on unchanged.
            let $call = || unsafe { next::$next($($argument),*) };
            guard(Default::default(), || $order)
        }
    };
}
hooks! {
    [swap_interval => eglSwapInterval] (display: Handle, interval: i32) -> u32 = |call| stream::ahead(call);
    [wait_native => eglWaitNative] (engine: i32) -> u32 = |call| stream::ahead(call);
    [wait_client => eglWaitClient, wait_gl => eglWaitGL] () -> u32 = |call| sync::finish(call);
    [bind_tex_image => eglBindTexImage] (display: Handle, surface: Handle, buffer: i32) -> u32 =
        |call| stream::unrecorded("eglBindTexImage", call).unwrap_or(0);
    [release_tex_image => eglReleaseTexImage] (display: Handle, surface: Handle, buffer: i32) -> u32 =
        |call| stream::unrecorded("eglReleaseTexImage", call).unwrap_or(0);
    [copy_buffers => eglCopyBuffers] (display: Handle, surface: Handle, pixmap: usize) -> u32 =
        |call| stream::unrecorded("eglCopyBuffers", call).unwrap_or(0);
    [create_image => eglCreateImage, create_image_khr => eglCreateImageKHR]
        (display: Handle, context: Handle, target: u32, buffer: Handle, attributes: Handle) -> Handle =
        |call| match context.is_null() {
            true => call(),
            false => stream::unrecorded("eglCreateImage", || image_locks::create(context, call)).unwrap_or_default(),
        };
    [destroy_image => eglDestroyImage, destroy_image_khr => eglDestroyImageKHR] (display: Handle, image: Handle) -> u32 =
        |call| image_locks::destroy(image, call);
    [destroy_sync => eglDestroySync, destroy_sync_khr => eglDestroySyncKHR] (display: Handle, fence: Handle) -> u32 = |call| {
        sync::forget(fence);
        call()
    };
    [wait_sync => eglWaitSync, wait_sync_khr => eglWaitSyncKHR] (display: Handle, fence: Handle, flags: i32) -> u32 = |call| {
        sync::server_wait(fence);
        stream::ahead(call)
    };
}

/// `imports_fd` tells whether the attributes name a sync file.
fn create_any_sync(kind: u32, imports_fd: impl FnOnce() -> bool, create: impl FnOnce() -> Handle) -> Handle {
    guard(null_mut(), || match kind as i32 {
        SYNC_FENCE => sync::create(create),
        // Its file may leave the process, so it can stand only for work that is in the queue.
        SYNC_NATIVE_FENCE_ANDROID if !imports_fd() => stream::unrecorded("eglCreateSync", create).unwrap_or_default(),
        _ => stream::ahead(create),
    })
}

/// Defines the hooks of one spelling, whose attributes have this type.
macro_rules! sync_hooks {
    ($attribute:ty: $create:ident => $next_create:ident, $wait:ident => $next_wait:ident, $get:ident => $next_get:ident) => {
        unsafe extern "C" fn $create(display: Handle, kind: u32, list: *const $attribute) -> Handle {
            let imports_fd =
            // SAFETY: the list is NULL or ends with EGL_NONE.
                || unsafe { crate::ffi::attributes(list, NONE as $attribute) }.iter().any(|pair| pair[1] >= 0);
            // SAFETY: the program's arguments go on unchanged.
            create_any_sync(kind, imports_fd, || unsafe { next::$next_create(display, kind, list) })
        }

        unsafe extern "C" fn $wait(display: Handle, fence: Handle, flags: i32, timeout: u64) -> i32 {
            let Some(left) = guard(Some(timeout), || sync::client_wait(fence, timeout)) else { return TIMEOUT_EXPIRED };
            // SAFETY: the program's handles go on unchanged.
            group_lock::wait_in_slices(left, TIMEOUT_EXPIRED, |slice| unsafe { next::$next_wait(display, fence, flags, slice) })
        }

        unsafe extern "C" fn $get(display: Handle, fence: Handle, attribute: i32, value: *mut $attribute) -> u32 {
            let is_pending = attribute == SYNC_STATUS && guard(false, || sync::is_pending(fence));
            // SAFETY: the program's arguments go on unchanged.
            let has_answered = unsafe { next::$next_get(display, fence, attribute, value) };
            if has_answered != 0 && is_pending {
                // SAFETY: the stack has just written there.
                unsafe { value.write(UNSIGNALED as $attribute) };
            }
            has_answered
        }
    };
}
sync_hooks!(isize: create_sync => eglCreateSync, client_wait_sync => eglClientWaitSync, get_sync_attrib => eglGetSyncAttrib);
sync_hooks!(
    i32: create_sync_khr => eglCreateSyncKHR, client_wait_sync_khr => eglClientWaitSyncKHR,
    get_sync_attrib_khr => eglGetSyncAttribKHR
);
