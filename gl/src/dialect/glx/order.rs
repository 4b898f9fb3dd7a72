//! The GLX functions that have a place in a context's order of commands.

use std::ffi::{c_int, c_ulong};

use tandem_layer::guard;

use super::errors;
use crate::{
    Error, ErrorKind, Result,
    backend::glx::{Drawable, mesa},
    context,
    ffi::{Handle, functions},
    stream::{self as gate, Command},
};

functions! {
    pub(super) fn function {
        "glXDestroyContext" => destroy_context,
        "glXMakeCurrent" => make_current,
        "glXMakeContextCurrent" | "glXMakeCurrentReadSGI" => make_context_current,
        "glXCopyContext" => copy_context,
        "glXSwapBuffers" => swap_buffers,
        "glXWaitGL" => wait_gl,
    }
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
        context::forget(handle);
        // SAFETY: libglvnd has checked the handle, and the display is the context's.
        unsafe { (mesa().glXDestroyContext)(associated.map_or(display, |context| context.display()), handle) };
    });
}

fn bind(display: Handle, drawables: [Drawable; 2], handle: Handle, bind: impl FnOnce() -> c_int) -> c_int {
    errors::report("glXMakeContextCurrent", display, 0, || {
        let next = context::find(handle).ok();
        // A program may put back what the current-context queries told it.
        let is_misplaced =
            |next: &context::Context| next.is_associated() && (drawables != [0; 2] || next.display() != display);
        refuse_associated(ErrorKind::BadContext, next.as_deref().is_some_and(is_misplaced))?;
        Ok(context::switch(next, drawables.map(|drawable| drawable as usize), || bind() != 0)?.into())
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
        unsafe { (mesa().glXCopyContext)(display, from, to, mask) };
        Ok(())
    });
}

unsafe extern "C" fn swap_buffers(display: Handle, drawable: Drawable) {
    if context::with_current(|context| context.is_associated()) != Some(true) {
        gate::before(Command::Work);
        gate::before(Command::Flush);
        // SAFETY: the program's arguments go on unchanged.
        unsafe { (mesa().glXSwapBuffers)(display, drawable) };
    }
}

unsafe extern "C" fn wait_gl() {
    gate::before(Command::Finish);
    // SAFETY: it takes no argument.
    unsafe { (mesa().glXWaitGL)() };
}
