//! Gets the layer's threads and work out of the drivers before `exit` destroys static data there. A software GPU that
//! starts a blit after that crashes.

use std::{
    process,
    sync::Weak,
    thread,
    time::{Duration, Instant},
};

use crate::{ffi::guard, process::PROCESS, sys};

/// How long `exit` waits for the driver to finish what it is compiling.
const COMPILE_PATIENCE: Duration = Duration::from_secs(10);
/// A busy GPU must not hold the exit up for long.
const GPU_PATIENCE: Duration = Duration::from_millis(250);

/// Call this when a service may start threads.
pub(crate) fn arm() {
    PROCESS.thread_owner.get_or_init(process::id);
    renew();
}

/// Call this when a driver or a layer may have made static data. `exit` runs the latest handler first.
pub(crate) fn renew() {
    if PROCESS.thread_owner.get().is_some() {
        sys::run_first_at_exit(stop_threads);
    }
}

fn stop_threads() {
    guard((), || {
        if PROCESS.thread_owner.get() == Some(&process::id()) {
            let deadline = Instant::now() + COMPILE_PATIENCE;
            let pools: Vec<_> = PROCESS.compile_pools.lock().iter().filter_map(Weak::upgrade).collect();
            for pool in pools {
                pool.close(Some(deadline));
            }
            await_gpus();
        }
    });
}

/// Gives the GPUs a moment for the layer's work that can still end. Call it only as the process exits.
pub fn await_gpus() {
    // The relays watch the GPUs, since this thread's thread-locals are gone, and a capture layer below needs its own.
    PROCESS.hub.relay_every_signal();
    let start = Instant::now();
    while !PROCESS.hub.is_quiet() && start.elapsed() < GPU_PATIENCE {
        thread::sleep(Duration::from_millis(1));
    }
}
