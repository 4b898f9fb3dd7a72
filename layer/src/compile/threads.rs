//! The pools' threads, as guests in a program's process.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use tandem_core::compile::Pool;

use crate::{exit, process::PROCESS, sys};

pub(super) fn pool(limit: u32) -> Arc<Pool> {
    let pool = Arc::new(Pool::new(limit, |work| Ok(Box::new(sys::spawn("tandem-compile", work)?))));
    exit::arm();
    let mut pools = PROCESS.compile_pools.lock();
    pools.retain(|pool| pool.strong_count() > 0);
    pools.push(Arc::downgrade(&pool));
    pool
}

/// A compiler makes its static data on first use, and so ever more rarely.
pub(super) fn note_compiled() {
    if (PROCESS.finished_compiles.fetch_add(1, Relaxed) + 1).is_power_of_two() {
        exit::renew();
    }
}
