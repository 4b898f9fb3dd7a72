//! The process's progress fences. `tandem_core::progress` explains how they work.

mod semaphores;

use std::{
    collections::HashMap,
    ops::Range,
    sync::{Arc, LazyLock},
    time::Duration,
};

use ash::vk;
use parking_lot::RwLock;
pub(crate) use semaphores::Semaphores;
use tandem_core::progress::{DeviceLost, Fence, Hub, Point, STALL_REPORT_AFTER, Stage, WaitError};

use crate::{Error, Result};

/// Far above the names that a GL stack gives its own semaphores, which share the namespace.
pub const NAMES: Range<u32> = 0x4000_0000..0x8000_0000;
pub const MAX_FENCES: usize = 1 << 20;

pub(crate) static HUB: LazyLock<Hub> = LazyLock::new(Hub::default);
static TABLE: LazyLock<RwLock<Table>> = LazyLock::new(RwLock::default);

#[derive(Default)]
struct Table {
    fences: HashMap<u32, Arc<Fence>>,
    /// Names go round, so that a stale one stays invalid for as long as possible.
    issued: u32,
}

pub fn create() -> Result<u32> {
    let mut table = TABLE.write();
    if table.fences.len() >= MAX_FENCES {
        let reason = format!("a process may have at most {MAX_FENCES} progress fences");
        return Err(Error::Refused(vk::Result::ERROR_TOO_MANY_OBJECTS, reason));
    }
    loop {
        table.issued = table.issued.wrapping_add(1);
        let name = NAMES.start + table.issued % NAMES.len() as u32;
        if let std::collections::hash_map::Entry::Vacant(entry) = table.fences.entry(name) {
            entry.insert(Fence::new(name));
            return Ok(name);
        }
    }
}

const UNKNOWN: Error = Error::Invalid("there is no such progress fence");

pub fn find(name: u64) -> Result<Arc<Fence>> {
    u32::try_from(name).ok().and_then(|name| TABLE.read().fences.get(&name).cloned()).ok_or(UNKNOWN)
}

pub fn destroy(name: u64) -> Result<()> {
    let fence = u32::try_from(name).ok().and_then(|name| TABLE.write().fences.remove(&name)).ok_or(UNKNOWN)?;
    HUB.destroy(&fence);
    Ok(())
}

/// Makes the fences show every signal that a GPU has finished.
pub fn catch_up() {
    HUB.catch_up();
}

pub(crate) fn value(fence: &Fence) -> u64 {
    HUB.catch_up();
    fence.value()
}

pub fn signal_now(points: &[Point]) {
    HUB.signal_now(points, Ok(()));
}

/// Wakes the waiters of signals that will never come.
pub fn give_up(points: &[Point]) {
    HUB.signal_now(points, Err(DeviceLost));
}

/// Blocks until every point is past `stage`. `None` waits without limit.
pub fn wait(points: &[Point], stage: Stage, timeout: Option<Duration>) -> std::result::Result<(), WaitError> {
    let first = timeout.map_or(STALL_REPORT_AFTER, |timeout| timeout.min(STALL_REPORT_AFTER));
    if first.is_zero() {
        HUB.catch_up();
    }
    match HUB.wait(points, stage, Some(first)) {
        Err(WaitError::Timeout) if timeout != Some(first) => {
            points.iter().filter(|point| !point.is(Stage::Assured)).for_each(|point| report_stall("a thread", point));
            HUB.wait(points, stage, timeout.map(|timeout| timeout - first))
        }
        outcome => outcome,
    }
}

pub(crate) fn report_stall(waiter: &str, point: &Point) {
    let cause = if point.is(Stage::Issued) {
        "its signal is queued behind a wait that has not ended"
    } else {
        "no signal has been issued"
    };
    log::warn!("{waiter} has waited {STALL_REPORT_AFTER:?} for {point}, and {cause}; the wait may never end");
}
