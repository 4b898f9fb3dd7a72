//! GLX.

use std::ptr::null_mut;

pub use crate::gl::glx::{address, gpu_ids};
use crate::gl::{Blit, CopyEnd, Handle, glx::*, x11};

functions! {
    crate::gl::address;
    fn glXBlitContextFramebufferAMD(
        destination: Handle, src_x0: i32, src_y0: i32, src_x1: i32, src_y1: i32,
        dst_x0: i32, dst_y0: i32, dst_x1: i32, dst_y1: i32, mask: u32, filter: u32,
    );
}

// It is also called with no context, where EGL's pointers do nothing.
functions! {
    crate::gl::tandem_address;
    fn glXCopyImageSubDataNV(
        display: Handle,
        src_context: Handle, src_name: u32, src_target: u32, src_level: i32, src_x: i32, src_y: i32, src_z: i32,
        dst_context: Handle, dst_name: u32, dst_target: u32, dst_level: i32, dst_x: i32, dst_y: i32, dst_z: i32,
        width: i32, height: i32, depth: i32,
    );
}

/// `attributes` are pairs, without the end of the list.
pub fn create_associated(id: u32, share: usize, attributes: Option<&[i32]>) -> usize {
    // SAFETY: the list has its end.
    unsafe {
        match attributes {
            Some(pairs) => glXCreateAssociatedContextAttribsAMD(id, share as Handle, [pairs, &[0]].concat().as_ptr()),
            None => glXCreateAssociatedContextAMD(id, share as Handle),
        }
        .expose_provenance()
    }
}

pub fn make_associated_current(context: usize) -> bool {
    // SAFETY: the handle is checked.
    unsafe { glXMakeAssociatedContextCurrentAMD(context as Handle) == 1 }
}

pub fn current_associated() -> usize {
    // SAFETY: the call has no preconditions.
    unsafe { glXGetCurrentAssociatedContextAMD() }.addr()
}

pub fn delete_associated(context: usize) -> bool {
    // SAFETY: the handle is checked.
    unsafe { glXDeleteAssociatedContextAMD(context as Handle) == 1 }
}

/// A new ordinary context, and a double-buffered RGBA8 window with depth and stencil for it.
pub fn create_with_window(size: [i32; 2], share: usize) -> (usize, u64) {
    let (context, window) = window_context(size, share as Handle);
    (context.expose_provenance(), window)
}

/// Zeros release the context.
pub fn make_current(window: u64, context: usize) -> bool {
    // SAFETY: the display is open, and the handles are checked.
    unsafe { glXMakeCurrent(x11::display(), window, context as Handle) == 1 }
}

pub fn current() -> usize {
    // SAFETY: the call has no preconditions.
    unsafe { glXGetCurrentContext() }.addr()
}

pub fn swap(window: u64) {
    // SAFETY: the display is open, and the window is checked.
    unsafe { glXSwapBuffers(x11::display(), window) };
}

pub fn delete(context: usize) {
    // SAFETY: the display is open, and the handle is checked.
    unsafe { glXDestroyContext(x11::display(), context as Handle) };
}

pub fn blit(Blit { src: s, dst: d, mask, filter }: Blit, to: usize) {
    // SAFETY: the spec makes a bad handle an error.
    unsafe { glXBlitContextFramebufferAMD(to as Handle, s[0], s[1], s[2], s[3], d[0], d[1], d[2], d[3], mask, filter) };
}

/// The display is the program's, or NULL if it has no X server.
pub fn copy(from: CopyEnd, to: CopyEnd, [width, height, depth]: [i32; 3]) {
    let display = if std::env::var_os("DISPLAY").is_some() { x11::display() } else { null_mut() };
    let ([x, y, z], [to_x, to_y, to_z]) = (from.origin, to.origin);
    // SAFETY: the spec makes a bad handle an error.
    #[rustfmt::skip]
    unsafe {
        glXCopyImageSubDataNV(
            display,
            from.context as Handle, from.name, from.target, from.level, x, y, z,
            to.context as Handle, to.name, to.target, to.level, to_x, to_y, to_z,
            width, height, depth,
        )
    };
}

pub fn copy_error(copy: impl FnOnce()) -> Option<super::CopyError> {
    match x11::errors_of(copy).1[..] {
        [x11::BadMatch] => Some(super::CopyError::Mismatch),
        [code] if code == bad_context() => Some(super::CopyError::BadContext),
        _ => None,
    }
}
