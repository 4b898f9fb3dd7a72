//! The pools' threads, as guests in a program's process.

use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Instant,
};

use parking_lot::Mutex;
use tandem_core::compile::Pool;

use crate::{exit, sys};

static POOLS: Mutex<Vec<Weak<Pool>>> = Mutex::new(Vec::new());

pub(super) fn pool(limit: u32) -> Arc<Pool> {
    let pool = Arc::new(Pool::new(limit, |work| sys::spawn("tandem-compile", work)));
    exit::arm();
    let mut pools = POOLS.lock();
    pools.retain(|pool| pool.strong_count() > 0);
    pools.push(Arc::downgrade(&pool));
    pool
}

/// A compiler makes its static data on first use, and so ever more rarely.
pub(super) fn note_compiled() {
    static COUNT: AtomicU64 = AtomicU64::new(1);
    if COUNT.fetch_add(1, Relaxed).is_power_of_two() {
        exit::renew();
    }
}

pub(crate) fn close_pools(deadline: Instant) {
    let pools: Vec<_> = POOLS.lock().iter().filter_map(Weak::upgrade).collect();
    pools.iter().for_each(|pool| pool.close(Some(deadline)));
}
