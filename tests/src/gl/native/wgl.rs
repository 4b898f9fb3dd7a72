//! WGL.

pub use crate::gl::wgl::{address, gpu_ids};
use crate::gl::{
    Blit, CopyEnd,
    wgl::{self, Context, Dc},
    win32,
};

/// As programs do, it fetches a DC for each use.
fn with_dc<T>(window: u64, work: impl FnOnce(Dc) -> T) -> T {
    let dc = wgl::window_dc(window).unwrap();
    let result = work(dc);
    wgl::release_window_dc(dc).unwrap();
    result
}

/// `attributes` are pairs, without the end of the list.
pub fn create_associated(id: u32, share: usize, attributes: Option<&[i32]>) -> usize {
    wgl::associated_with(id, Context(share), attributes.unwrap_or_default()).unwrap_or_default().0
}

pub fn make_associated_current(context: usize) -> bool {
    wgl::make_associated_current(Context(context)).is_ok()
}

pub fn current_associated() -> usize {
    wgl::current().associated.0
}

pub fn delete_associated(context: usize) -> bool {
    wgl::delete_associated(Context(context)).is_ok()
}

/// A new ordinary context, and a double-buffered RGBA8 window with depth and stencil for it.
pub fn create_with_window(size: [i32; 2], share: usize) -> (usize, u64) {
    let window = win32::plain_window(size);
    let create = |dc| {
        wgl::set_pixel_format(dc, wgl::choose_format(dc, true, [24, 8])).unwrap();
        let context = wgl::context(dc).unwrap();
        if share != 0 {
            wgl::share_lists(Context(share), context).unwrap();
        }
        context
    };
    (with_dc(window, create).0, window)
}

/// Zeros release the context.
pub fn make_current(window: u64, context: usize) -> bool {
    with_dc(window, |dc| wgl::make_current(dc, Context(context))).is_ok()
}

pub fn current() -> usize {
    wgl::current().context.0
}

pub fn swap(window: u64) {
    with_dc(window, wgl::swap).unwrap();
}

pub fn delete(context: usize) {
    wgl::delete_context(Context(context)).unwrap();
}

pub fn blit(blit: Blit, to: usize) {
    wgl::blit(blit, Context(to));
}

pub fn copy(from: CopyEnd, to: CopyEnd, [width, height, depth]: [i32; 3]) {
    let ([x, y, z], [to_x, to_y, to_z]) = (from.origin, to.origin);
    // SAFETY: the spec makes a bad handle an error.
    #[rustfmt::skip]
    unsafe {
        wgl::wglCopyImageSubDataNV(
            Context(from.context), from.name, from.target, from.level, x, y, z,
            Context(to.context), to.name, to.target, to.level, to_x, to_y, to_z,
            width, height, depth,
        )
    };
}

pub fn copy_error(copy: impl FnOnce()) -> Option<super::CopyError> {
    // SAFETY: the call has no preconditions.
    unsafe { windows_sys::Win32::Foundation::SetLastError(0) };
    copy();
    match wgl::last_error() {
        wgl::INVALID_HANDLE => Some(super::CopyError::BadContext),
        wgl::INVALID_OPERATION => Some(super::CopyError::Mismatch),
        _ => None,
    }
}
