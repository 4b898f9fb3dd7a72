//! The order of one GL context's commands, waits and incoming blits.
//!
//! 1. Work behind a wait never runs before the fence has its value.
//! 2. That work sees every blit that was issued before the awaited signal.
//! 3. Work before a wait is not held by it.
//! 4. A wait holds its own context, and a blit its own two.
//! 5. The wait, and the commands behind it, do not hold the caller, up to [`BACKLOG_LIMIT`].
//!
//! A GL stack gives all contexts of a GPU one queue, and cannot put a blit in front of work that it has been given. So
//! what is behind a wait is kept from the stack, in a [`Stream`]. The program's thread runs that backlog at its next
//! call. Once the program has flushed, it need not call again, so the stream gives the context to a replay thread.

mod backlog;
mod stream;
#[cfg(test)]
mod tests;

pub use {
    backlog::{BACKLOG_LIMIT, Delivery, Position},
    stream::{Abandoned, Stream},
};

use crate::progress::{Point, Stage};

/// The context in its GL stack. No method is called under the stream's lock.
pub trait Executor {
    type Work;

    /// How far a signal must have come before a wait for it may be given to [`Self::enqueue_wait`]. It is
    /// [`Stage::Assured`] only where no other context uses the queue.
    fn wait_stage(&self) -> Stage;
    /// Makes the context current on this thread. If it fails, the stream tries again after [`Stream::retry`].
    fn bind(&self) -> bool;
    /// False in a state that only the program can end, such as between `glBegin` and `glEnd`.
    fn may_unbind(&self) -> bool;
    /// Frees the context for other threads.
    fn unbind(&self);
    /// Passes all work that has run to the GPU.
    fn submit(&self);
    /// Holds the context's later work on the GPU until the points are reached.
    fn enqueue_wait(&self, points: &[Point]);
    fn run(&self, work: Self::Work);
    /// Runs a delivery in some other context, while the program's thread keeps this one.
    fn run_by_proxy(&self, work: Self::Work);
    /// Whether a delivery should take that way even while no thread has the context.
    fn prefers_proxy(&self) -> bool;
    /// Starts a thread that calls [`Stream::replay`]. Returns whether there is one.
    fn start_replay_thread(&self) -> bool;
    /// Hears that a wait has gone long with no signal on its way.
    fn report_stall(&self, points: &[Point]);
}
