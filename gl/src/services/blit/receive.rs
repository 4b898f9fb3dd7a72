//! The destination's half of a blit.

use std::{collections::VecDeque, sync::Arc};

use tandem_core::progress::{Point, Stage};

use super::{
    condition,
    state::delete_pending,
    target::{Overrides, Target},
    write::write,
};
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
    delete_pending(context);
    // Signals become assured in the order of their queue, so asking from the back keeps each source's blits in order.
    let (mut ready, mut held) = (VecDeque::new(), VecDeque::new());
    for (parcel, target) in parcels.into_iter().rev() {
        if parcel.written.is(Stage::Assured) { &mut ready } else { &mut held }.push_front((parcel, target));
    }
    let mut done = None;
    if !ready.is_empty() || held.iter().any(|(_, target)| target.is_none()) {
        quietly(context, || {
            for (_, target) in &mut held {
                target.get_or_insert_with(|| Target::describe(context, Overrides::default()));
            }
            let _unconditional = condition::suspended(context);
            for (parcel, target) in ready {
                match write(context, parcel, target.as_ref()) {
                    Ok(read) => done = Some(read),
                    Err(error) => report_loss(context, &error),
                }
            }
        });
    }
    context.waits.note_queued(done.as_slice());
    if !held.is_empty() {
        let mut inbox = context.mail.inbox.lock();
        held.append(&mut inbox);
        *inbox = held;
        context.ask_attention();
    }
    done
}

/// The call that made the blit has long returned, and running out of memory is the only error that any command may have.
fn report_loss(context: &Context, error: &Error) {
    log::error!("a blit did not reach its destination: {error}");
    if error.gl_code() == gl::OUT_OF_MEMORY {
        hold(context, gl::OUT_OF_MEMORY);
    }
}
