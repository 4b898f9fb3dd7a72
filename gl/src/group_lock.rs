//! Keeps two threads out of one share group, in a stack that does not.
//!
//! Chromium's ANGLE for Windows is built without that lock, and nothing tells such a build from another. A program for it
//! has one GL thread, but Tandem's replay threads and companions are further ones. Each hold lasts for one call of the
//! stack's, as ANGLE's own would.

use std::{
    cell::RefCell,
    mem::ManuallyDrop,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use parking_lot::ReentrantMutex;

/// The stack may call the program's debug callback, and that may call GL.
#[derive(Clone)]
pub(crate) struct GroupLock(Arc<ReentrantMutex<()>>);

/// Spares the other stacks a thread-local. It is set before a context with a lock exists.
static HAS_BEEN_MADE: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// That of the thread's context.
    static CURRENT: ManuallyDrop<RefCell<Option<GroupLock>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

impl GroupLock {
    pub fn new() -> Self {
        HAS_BEEN_MADE.store(true, Relaxed);
        Self(Arc::default())
    }
}

pub(crate) fn set_current(lock: Option<&GroupLock>) {
    CURRENT.with(|current| current.replace(lock.cloned()));
}

#[inline(always)]
fn current() -> Option<GroupLock> {
    #[inline(never)]
    fn look_up() -> Option<GroupLock> {
        CURRENT.with(|current| current.borrow().clone())
    }
    if cfg!(windows) && HAS_BEEN_MADE.load(Relaxed) { look_up() } else { None }
}

/// Makes a call of the stack's that acts on the thread's context.
#[inline(always)]
pub(crate) fn hold<T>(call: impl FnOnce() -> T) -> T {
    let lock = current();
    let _held = lock.as_ref().map(|lock| lock.0.lock());
    call()
}

/// The same for a call that acts on the group of `other` too.
pub(crate) fn hold_with<T>(other: Option<&GroupLock>, call: impl FnOnce() -> T) -> T {
    let own = current();
    let mut locks = [own.as_ref(), other];
    locks.sort_by_key(|lock| lock.map(|lock| Arc::as_ptr(&lock.0)));
    let _held = locks.map(|lock| lock.map(|lock| lock.0.lock()));
    call()
}

/// Calls the stack's `wait` for a sync object, for `timeout` nanoseconds in all, until it returns other than `expired`.
/// Another thread of the group may have yet to flush that object, so the lock is released now and then.
pub(crate) fn wait_in_slices<T: PartialEq>(timeout: u64, expired: T, mut wait: impl FnMut(u64) -> T) -> T {
    const SLICE: Duration = Duration::from_millis(1);
    if current().is_none() {
        return wait(timeout);
    }
    let start = Instant::now();
    loop {
        let left = Duration::from_nanos(timeout).saturating_sub(start.elapsed());
        let outcome = wait(left.min(SLICE).as_nanos() as u64);
        if outcome != expired || left <= SLICE {
            return outcome;
        }
    }
}
