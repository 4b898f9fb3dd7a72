//! For a program with one thread that needs an answer from behind its own wait, and would signal only afterwards.
//!
//! If the context has its GPU's queue to itself, the wait can go there without its signal, and the backlog behind it.
//! Until the signal comes, a call whose order that breaks fails instead.

use parking_lot::Mutex;
use tandem_core::progress::{Points, Stage};
use tandem_layer::QueueWait;

use super::{Work, commands, signals};
use crate::{
    Error, Result,
    context::{self, Context},
    gl,
};

#[derive(Default)]
pub(super) struct State(Mutex<Option<Vec<(Points, QueueWait)>>>);

/// Whether the context has come to this before, so that there is no point in waiting for another thread again.
pub(super) fn is_usual(context: &Context) -> bool {
    commands(context).last_resort.0.lock().is_some()
}

/// Lets the current context's backlog run behind a wait in the queue. Returns whether it could.
pub(super) fn queue_waits(context: &Context) -> bool {
    let commands = commands(context);
    // A blit, a signal or a swap behind the wait would make others depend on it.
    let is_own = |work: &Work| matches!(work, Work::Call(_) | Work::Bracket(_));
    let Some(points) = commands.order.open_waits(is_own).filter(|_| context.is_alone_on_device()) else { return false };
    let Ok(Ok(wait)) = context.queue().map(|queue| queue.wait(&points)) else { return false };
    let mut waits = commands.last_resort.0.lock();
    let waits = waits.get_or_insert_default();
    waits.retain(|(points, _)| is_open(points));
    waits.extend(wait.map(|wait| (points.clone(), wait)));
    signals::note_queued(context, &points);
    commands.order.move_waits_to_end();
    true
}

fn is_open(points: &Points) -> bool {
    !points.iter().all(|point| point.is(Stage::Assured))
}

fn has_open_wait(context: &Context) -> bool {
    commands(context).last_resort.0.lock().iter().flatten().any(|(points, _)| is_open(points))
}

/// Fails if work that is given to the queue of `user` would stand behind such a wait of another context.
pub(crate) fn check_queue(user: &Context) -> Result<()> {
    let is_in_the_way = |other: &Context| !other.is(user) && other.shares_device_with(user) && has_open_wait(other);
    if user.is_alone_on_device() || !context::all().iter().any(|other| is_in_the_way(other)) {
        Ok(())
    } else {
        Err(refusal())
    }
}

/// Fails if a blit or copy into the context would come too late for the work behind its wait.
pub(crate) fn check_destination(destination: &Context) -> Result<()> {
    if has_open_wait(destination) { Err(refusal()) } else { check_queue(destination) }
}

fn refusal() -> Error {
    let reason = "a context has had to give its GPU the work behind a wait that has no signal yet, to answer a call of the \
                  only thread, and this cannot go in front of that work; issue it before that call";
    log::error!("{reason}");
    Error::gl(gl::INVALID_OPERATION, reason)
}

/// The context is about to be destroyed, and the stack will wait for its queue.
pub(super) fn abandon(context: &Context) {
    let waits = commands(context).last_resort.0.lock().take();
    for (_, wait) in waits.into_iter().flatten().filter(|(points, _)| is_open(points)) {
        wait.abandon();
    }
}
