//! The GLX functions that have a place in a context's order of commands.

use std::ffi::{c_int, c_ulong};

use tandem_layer::guard;

use super::errors;
use crate::{
    Error, ErrorKind, Result,
    backend::glx::{self, Drawable, mesa},
    context,
    ffi::{Handle, functions, stack_functions},
    stream::{self, sync},
};

functions! {
    pub(super) fn function {
        "glXDestroyContext" => destroy_context,
        "glXMakeCurrent" => make_current,
        "glXMakeContextCurrent" | "glXMakeCurrentReadSGI" => make_context_current,
        "glXCopyContext" => copy_context,
        "glXSwapBuffers" => swap_buffers,
        "glXCopySubBufferMESA" => copy_sub_buffer,
        "glXSwapBuffersMscOML" => swap_buffers_msc,
        "glXSwapIntervalEXT" => swap_interval_ext,
        "glXSwapIntervalMESA" => swap_interval_mesa,
        "glXSwapIntervalSGI" => swap_interval_sgi,
        "glXGetSwapIntervalMESA" => get_swap_interval,
        "glXGetVideoSyncSGI" => get_video_sync,
        "glXWaitVideoSyncSGI" => wait_video_sync,
        "glXQueryCurrentRendererIntegerMESA" => query_renderer_integer,
        "glXQueryCurrentRendererStringMESA" => query_renderer_string,
        "glXBindTexImageEXT" => bind_tex_image,
        "glXReleaseTexImageEXT" => release_tex_image,
        "glXUseXFont" => use_x_font,
        "glXDestroyWindow" => destroy_window,
        "glXDestroyPbuffer" | "glXDestroyGLXPbufferSGIX" => destroy_pbuffer,
        "glXDestroyPixmap" => destroy_pixmap,
        "glXDestroyGLXPixmap" => destroy_glx_pixmap,
        "glXWaitGL" => wait_gl,
        "glXWaitX" => wait_x,
    }
}

stack_functions! {
    mod next from glx::function;
    glXCopySubBufferMESA(display: Handle, drawable: Drawable, x: c_int, y: c_int, width: c_int, height: c_int) -> ();
    glXSwapBuffersMscOML(display: Handle, drawable: Drawable, target: i64, divisor: i64, remainder: i64) -> i64;
    glXSwapIntervalEXT(display: Handle, drawable: Drawable, interval: c_int) -> ();
    glXSwapIntervalMESA(interval: u32) -> c_int;
    glXSwapIntervalSGI(interval: c_int) -> c_int;
    glXGetSwapIntervalMESA() -> c_int;
    glXGetVideoSyncSGI(count: *mut u32) -> c_int;
    glXWaitVideoSyncSGI(divisor: c_int, remainder: c_int, count: *mut u32) -> c_int;
    glXQueryCurrentRendererIntegerMESA(attribute: c_int, value: *mut u32) -> c_int;
    glXQueryCurrentRendererStringMESA(attribute: c_int) -> Handle;
    glXBindTexImageEXT(display: Handle, drawable: Drawable, buffer: c_int, attributes: *const c_int) -> ();
    glXReleaseTexImageEXT(display: Handle, drawable: Drawable, buffer: c_int) -> ();
    glXUseXFont(font: c_ulong, first: c_int, count: c_int, base: c_int) -> ();
    glXDestroyWindow(display: Handle, drawable: Drawable) -> ();
    glXDestroyPbuffer(display: Handle, drawable: Drawable) -> ();
    glXDestroyPixmap(display: Handle, drawable: Drawable) -> ();
    glXDestroyGLXPixmap(display: Handle, drawable: Drawable) -> ();
    glXWaitX() -> ();
}

pub(super) fn is_associated(handle: Handle) -> bool {
    context::find(handle).is_ok_and(|context| context.is_associated())
}

pub(super) fn refuse_associated(kind: ErrorKind, is_involved: bool) -> Result<()> {
    if is_involved { Err(Error::new(kind, "an associated context cannot be used here")) } else { Ok(()) }
}

unsafe extern "C" fn destroy_context(display: Handle, handle: Handle) {
    guard((), || {
        let associated = context::find(handle).ok().filter(|context| context.is_associated());
        let display = associated.map_or(display, |context| context.display());
        // SAFETY: libglvnd has checked the handle, and the display is the context's.
        stream::destroy(handle, || unsafe { (mesa().glXDestroyContext)(display, handle) });
    });
}

fn bind(display: Handle, drawables: [Drawable; 2], handle: Handle, bind: impl FnOnce() -> c_int) -> c_int {
    errors::report("glXMakeContextCurrent", display, 0, || {
        let next = context::find(handle).ok();
        // A program may put back what the current-context queries told it.
        let is_misplaced =
            |next: &context::Context| next.is_associated() && (drawables != [0; 2] || next.display() != display);
        refuse_associated(ErrorKind::BadContext, next.as_deref().is_some_and(is_misplaced))?;
        Ok(stream::switch(next, drawables.map(|drawable| drawable as usize), || bind() != 0)?.into())
    })
}

unsafe extern "C" fn make_current(display: Handle, drawable: Drawable, handle: Handle) -> c_int {
    // SAFETY: the program's arguments go on unchanged.
    bind(display, [drawable; 2], handle, || unsafe { (mesa().glXMakeCurrent)(display, drawable, handle) })
}

unsafe extern "C" fn make_context_current(display: Handle, draw: Drawable, read: Drawable, handle: Handle) -> c_int {
    // SAFETY: the program's arguments go on unchanged.
    bind(display, [draw, read], handle, || unsafe { (mesa().glXMakeContextCurrent)(display, draw, read, handle) })
}

unsafe extern "C" fn copy_context(display: Handle, from: Handle, to: Handle, mask: c_ulong) {
    errors::report("glXCopyContext", display, (), || {
        refuse_associated(ErrorKind::BadContext, is_associated(from) || is_associated(to))?;
        // SAFETY: the program's arguments go on unchanged.
        stream::unrecorded("glXCopyContext", || unsafe { (mesa().glXCopyContext)(display, from, to, mask) });
        Ok(())
    });
}

/// Runs a call that shows pixels in the current context's order. Closing a display runs its backlogs first.
fn present(display: Handle, call: impl FnOnce(Handle) + Send + 'static) {
    let display = display.expose_provenance();
    stream::swap(move || {
        let call = || call(std::ptr::with_exposed_provenance_mut(display));
        if stream::is_replaying() {
            glx::x11::muted(call)
        } else {
            call()
        }
        true
    });
}

unsafe extern "C" fn swap_buffers(display: Handle, drawable: Drawable) {
    if context::with_current(|context| context.is_associated()) != Some(true) {
        // SAFETY: the program's arguments go on unchanged, and the display is still open.
        present(display, move |display| unsafe { (mesa().glXSwapBuffers)(display, drawable) });
    }
}

unsafe extern "C" fn copy_sub_buffer(
    display: Handle,
    drawable: Drawable,
    x: c_int,
    y: c_int,
    width: c_int,
    height: c_int,
) {
    // SAFETY: the program's arguments go on unchanged, and the display is still open.
    present(display, move |display| unsafe { next::glXCopySubBufferMESA(display, drawable, x, y, width, height) });
}

unsafe extern "C" fn wait_gl() {
    // SAFETY: it takes no argument.
    guard((), || sync::finish(|| unsafe { (mesa().glXWaitGL)() }));
}

fn ahead<T: Default>(_function: &str, call: impl FnOnce() -> T) -> T {
    guard(T::default(), || stream::ahead(call))
}

fn in_order<T: Default>(function: &str, call: impl FnOnce() -> T) -> T {
    stream::unrecorded(function, call).unwrap_or_default()
}

/// Defines hooks that pass the call of Mesa's function to one of the two functions above.
macro_rules! hooks {
    ($($order:ident $hook:ident => $next:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        unsafe extern "C" fn $hook($($argument: $type),*) $(-> $result)? {
            // SAFETY: the program's arguments go on unchanged.
            $order(stringify!($next), || unsafe { next::$next($($argument),*) })
        }
    )*};
}
hooks! {
    ahead swap_interval_ext => glXSwapIntervalEXT(display: Handle, drawable: Drawable, interval: c_int);
    ahead swap_interval_mesa => glXSwapIntervalMESA(interval: u32) -> c_int;
    ahead swap_interval_sgi => glXSwapIntervalSGI(interval: c_int) -> c_int;
    ahead get_swap_interval => glXGetSwapIntervalMESA() -> c_int;
    ahead get_video_sync => glXGetVideoSyncSGI(count: *mut u32) -> c_int;
    ahead wait_video_sync => glXWaitVideoSyncSGI(divisor: c_int, remainder: c_int, count: *mut u32) -> c_int;
    ahead query_renderer_integer => glXQueryCurrentRendererIntegerMESA(attribute: c_int, value: *mut u32) -> c_int;
    ahead query_renderer_string => glXQueryCurrentRendererStringMESA(attribute: c_int) -> Handle;
    ahead wait_x => glXWaitX();
    in_order swap_buffers_msc => glXSwapBuffersMscOML(display: Handle, drawable: Drawable, at: i64, every: i64, rest: i64) -> i64;
    in_order bind_tex_image => glXBindTexImageEXT(display: Handle, drawable: Drawable, buffer: c_int, list: *const c_int);
    in_order release_tex_image => glXReleaseTexImageEXT(display: Handle, drawable: Drawable, buffer: c_int);
    in_order use_x_font => glXUseXFont(font: c_ulong, first: c_int, count: c_int, base: c_int);
}

macro_rules! destroyers {
    ($($hook:ident => $next:ident,)*) => {$(
        unsafe extern "C" fn $hook(display: Handle, drawable: Drawable) {
            let display = display.expose_provenance();
            let destroy = move || {
                // SAFETY: the program's arguments go on unchanged, at the latest when the display is about to close.
                unsafe { next::$next(std::ptr::with_exposed_provenance_mut(display), drawable) };
                true
            };
            guard(None, || stream::destroy_drawable(display, drawable as usize, destroy));
        }
    )*};
}
destroyers! {
    destroy_window => glXDestroyWindow,
    destroy_pbuffer => glXDestroyPbuffer,
    destroy_pixmap => glXDestroyPixmap,
    destroy_glx_pixmap => glXDestroyGLXPixmap,
}
