//! Gets the layer's threads out of the drivers before `exit` destroys static data there.

use std::{
    process,
    sync::OnceLock,
    thread,
    time::{Duration, Instant},
};

use crate::{compile, fence::HUB, guard, sys};

/// How long `exit` waits for the driver to finish what it is compiling.
const COMPILE_PATIENCE: Duration = Duration::from_secs(10);
/// A busy GPU must not hold the exit up for long.
const RELAY_PATIENCE: Duration = Duration::from_millis(250);

/// The process that has the threads. A forked child has none of them.
static OWNER: OnceLock<u32> = OnceLock::new();

/// Call this when a service may start threads.
pub(crate) fn arm() {
    OWNER.get_or_init(process::id);
    renew();
}

/// Call this when a driver or a layer may have made static data. `exit` runs the latest handler first.
pub(crate) fn renew() {
    if OWNER.get().is_some() {
        sys::run_first_at_exit(stop_threads);
    }
}

fn stop_threads() {
    guard((), || {
        if OWNER.get() == Some(&process::id()) {
            compile::close_pools(Instant::now() + COMPILE_PATIENCE);
            let start = Instant::now();
            while !HUB.is_quiet() && start.elapsed() < RELAY_PATIENCE {
                thread::sleep(Duration::from_millis(1));
            }
        }
    });
}
