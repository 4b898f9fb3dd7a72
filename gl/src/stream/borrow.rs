//! Work in a context that the calling thread does not have. It runs on a thread of its own, which leaves the caller's
//! context alone.

use std::sync::Arc;

use tandem_layer::guard;

use super::{
    commands, drawables,
    executor::{self, Runner},
};
use crate::{
    Error, ErrorKind, Result,
    context::{self, Context},
    gl,
};

/// Runs `work` with no drawable, unless the context is taken.
pub(crate) fn peek<T: Send>(context: &Arc<Context>, work: impl FnOnce() -> T + Send) -> Option<T> {
    let order = &commands(context).order;
    // Binding no drawable makes Mesa's GLX drop the buffers of a plain window.
    let needs_drawable =
        context.drawables() != [0; 2] && (context.system.shares_drawables() || order.has_recorded_work());
    if needs_drawable || context.is_lost() || context.is_current() || context.is_recording() {
        return None;
    }
    // The context's recorded work may wait for the backlog that this thread holds up.
    if executor::is_ahead() && order.has_recorded_work() {
        return None;
    }
    // Two backlogs that each waited for the other's context would never end. A companion runs none.
    let is_patient = !executor::is_running() || context.is_hidden;
    let work = || guard(None, || Some(work()));
    tandem_layer::spawn_and_join("tandem-borrow", || {
        order.borrow(is_patient, &Runner::without_drawables(context), work)
    })??
}

/// Runs `work` after the part of the backlog that can run, unless the context is taken or has a drawable.
pub(crate) fn borrow<T: Send>(context: &Arc<Context>, work: impl FnOnce() -> T + Send) -> Option<T> {
    (context.drawables() == [0; 2]).then(|| peek(context, work))?
}

/// Runs `work` here if this thread has the context in the stack, or else borrows it.
pub(crate) fn visit<T: Send>(context: &Arc<Context>, work: impl FnOnce() -> T + Send) -> Option<T> {
    match context::with_current(|current| current.is(context)) {
        Some(true) => (!context.is_recording()).then(work),
        _ => borrow(context, work),
    }
}

/// Runs `work` in the companion of a context, bound to `drawable` unless that is 0.
pub(crate) fn in_companion<T: Send>(
    owner: &Context,
    drawable: usize,
    work: impl FnOnce(&Arc<Context>) -> T + Send,
) -> Result<T> {
    let companion = owner.companion()?;
    // The thread that has the owner may have leased it already.
    let leased = if owner.drawables().contains(&drawable) && executor::is_running() { [0; 2] } else { [drawable, 0] };
    let on_drawable = || {
        if drawable == 0 {
            return Some(work(&companion));
        }
        let result = companion.system.bind_in_stack(&companion, [drawable; 2]).then(|| work(&companion));
        gl::submit();
        companion.system.bind_in_stack(&companion, [0; 2]);
        result
    };
    let result = drawables::exclusively(leased, || borrow(&companion, on_drawable));
    result.flatten().ok_or(Error::new(ErrorKind::BadAlloc, "the GL stack refused to bind a context that acts for it"))
}
