//! The scissor of the first viewport, which is the one that clips a blit. Everything here runs quietly.
//!
//! `glEnable` and `glScissor` would set that of every viewport.

use super::features::features;
use crate::{context::Context, gl};

pub(super) fn corner_and_size() -> [i32; 4] {
    let mut values = [0; 4];
    // SAFETY: the box has four values.
    unsafe { gl::GetIntegerv(gl::SCISSOR_BOX, values.as_mut_ptr()) };
    values
}

/// The box, if the test is on.
fn current() -> Option<[i32; 4]> {
    gl::is_enabled(gl::SCISSOR_TEST).then(corner_and_size)
}

/// Sets the box, or turns the test off, for a while.
#[must_use]
pub(super) fn replaced(context: &Context, scissor: Option<[i32; 4]>) -> Option<impl Drop + use<>> {
    if current() == scissor {
        return None;
    }
    let is_indexed = features(context).has_viewport_array;
    let (was_on, before) = (gl::is_enabled(gl::SCISSOR_TEST), corner_and_size());
    // SAFETY: none of the calls takes a pointer.
    let set = move |on: bool, [x, y, width, height]: [i32; 4]| unsafe {
        if is_indexed {
            (if on { gl::Enablei } else { gl::Disablei })(gl::SCISSOR_TEST, 0);
            gl::ScissorIndexed(0, x, y, width, height);
        } else {
            (if on { gl::Enable } else { gl::Disable })(gl::SCISSOR_TEST);
            gl::Scissor(x, y, width, height);
        }
    };
    set(scissor.is_some(), scissor.unwrap_or(before));
    Some(gl::Restore(move || set(was_on, before)))
}
