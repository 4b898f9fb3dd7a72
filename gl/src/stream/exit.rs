//! Keeps replay threads out of the stack while the process exits.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::{Condvar, Mutex};

use super::{commands, executor};
use crate::{context, process, sys};

#[derive(Default)]
struct Replays {
    /// How many are in the stack.
    inside: Mutex<usize>,
    left: Condvar,
    is_exiting: AtomicBool,
    has_handler: AtomicBool,
}

fn replays() -> &'static Replays {
    process::state()
}

/// Handlers run newest first, so this one comes before those with which the stack and the driver shut down.
pub(super) fn watch() {
    if !replays().has_handler.swap(true, SeqCst) {
        sys::at_exit(stop);
    }
}

extern "C" fn stop() {
    // A forked child has none of the threads.
    if tandem_layer::fork::check().is_ok() {
        let replays = replays();
        let mut inside = replays.inside.lock();
        replays.is_exiting.store(true, SeqCst);
        // An X error handler may call `exit` on one of them.
        if !executor::is_running() {
            replays.left.wait_while(&mut inside, |inside| *inside > 0);
        }
        drop(inside);
        // The layer's own handler may have run before their last submission. Windows ends a driver's threads in time.
        if cfg!(unix) {
            tandem_layer::guard((), tandem_layer::exit::await_gpus);
        }
    }
}

/// A later handler of the program's uses GL, and may wait for a backlog. They run until it has returned.
pub(super) fn resume() {
    if replays().is_exiting.load(SeqCst) && replays().is_exiting.swap(false, SeqCst) {
        sys::at_exit(stop);
        for context in context::all() {
            commands(&context).order.retry();
        }
    }
}

/// Returns whether a replay thread may use the stack.
pub(super) fn enter() -> bool {
    let mut inside = replays().inside.lock();
    // One that is inside may be waiting for this one.
    let may_enter = *inside > 0 || !replays().is_exiting.load(SeqCst);
    *inside += usize::from(may_enter);
    may_enter
}

pub(super) fn leave() {
    *replays().inside.lock() -= 1;
    replays().left.notify_all();
}
