//! The destination's half of a blit.

use std::{collections::VecDeque, sync::Arc};

use tandem_core::progress::{Point, Stage};

use super::{condition, target::Target, write::write_all};
use crate::{
    Error,
    context::Context,
    context::gl_errors::{hold, quietly},
    gl,
};

/// Whether a borrowed context draws where it would for the program.
pub(super) fn is_bound_as_usual(has_drawable: bool) -> bool {
    !has_drawable || gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) != 0
}

/// Writes the blits that have come for the current context, and returns the point at which they are done.
///
/// One whose source still waits for a signal is held back, since this context may be the one to give that signal.
pub(crate) fn deliver(context: &Arc<Context>) -> Option<Point> {
    let parcels = std::mem::take(&mut *context.mail.inbox.lock());
    let litter = std::mem::take(&mut *context.mail.litter.lock());
    // Signals become assured in the order of their queue, so asking from the back keeps each source's blits in order.
    let (mut ready, mut held) = (VecDeque::new(), VecDeque::new());
    for parcel in parcels.into_iter().rev() {
        if parcel.written.is(Stage::Assured) { &mut ready } else { &mut held }.push_front(parcel);
    }
    let has_calls = !ready.is_empty() || !litter.is_empty() || held.iter().any(|parcel| parcel.target.is_none());
    let done = has_calls.then(|| {
        quietly(context, || {
            // SAFETY: the array is as long as the count says.
            unsafe { gl::DeleteFramebuffers(litter.len() as i32, litter.as_ptr()) };
            held.iter_mut().for_each(|parcel| _ = parcel.target.get_or_insert_with(|| Target::pin(context)));
            let _unconditional = condition::suspended(context);
            write_all(context, ready).inspect_err(|error| report_loss(context, error)).ok()?
        })
    });
    if !held.is_empty() {
        let mut inbox = context.mail.inbox.lock();
        held.append(&mut inbox);
        *inbox = held;
        context.ask_attention();
    }
    done?
}

/// The call that made the blit has long returned, and running out of memory is the only error that any command may have.
fn report_loss(context: &Context, error: &Error) {
    log::error!("a blit did not reach its destination: {error}");
    if error.gl_code() == gl::OUT_OF_MEMORY {
        hold(context, gl::OUT_OF_MEMORY);
    }
}
