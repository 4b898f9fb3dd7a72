//! The pools' threads, as guests in a program's process.

use std::{
    process,
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tandem_core::compile::Pool;

use crate::{ffi::guard, sys};

/// How long `exit` waits for the driver to finish what it is compiling.
const EXIT_PATIENCE: Duration = Duration::from_secs(10);

static POOLS: Mutex<Vec<Weak<Pool>>> = Mutex::new(Vec::new());

/// The process that has the threads. A forked child has none of them.
static OWNER: OnceLock<u32> = OnceLock::new();

pub(super) fn pool(limit: u32) -> Arc<Pool> {
    let pool = Arc::new(Pool::new(limit, |work| sys::spawn("tandem-compile", work)));
    OWNER.get_or_init(|| {
        stop_at_exit();
        process::id()
    });
    let mut pools = POOLS.lock();
    pools.retain(|pool| pool.strong_count() > 0);
    pools.push(Arc::downgrade(&pool));
    pool
}

fn stop_at_exit() {
    // SAFETY: the library is never unloaded.
    unsafe { libc::atexit(stop_all) };
}

/// A compiler makes its static data on first use, and `exit` runs the latest handler first. So ours is renewed, ever more
/// rarely.
pub(super) fn note_compiled() {
    static COUNT: AtomicU64 = AtomicU64::new(1);
    if COUNT.fetch_add(1, Relaxed).is_power_of_two() {
        stop_at_exit();
    }
}

/// `exit` is about to destroy the static data of the driver's compiler, so no thread may be left in it.
extern "C" fn stop_all() {
    guard((), || {
        if OWNER.get() == Some(&process::id()) {
            static DEADLINE: OnceLock<Instant> = OnceLock::new();
            let deadline = *DEADLINE.get_or_init(|| Instant::now() + EXIT_PATIENCE);
            let pools: Vec<_> = POOLS.lock().iter().filter_map(Weak::upgrade).collect();
            pools.iter().for_each(|pool| pool.close(Some(deadline)));
        }
    });
}
