//! The process's progress fences. `tandem_core::progress` explains how they work.

#[cfg(windows)]
mod d3d12;
mod external;
mod semaphores;
mod sync_files;

use std::{sync::Arc, time::Duration};

use ash::vk;
#[cfg(windows)]
pub use d3d12::{D3d12Fence, D3d12Source};
use tandem_core::progress::{DeviceLost, Fence, LaneId, Point, STALL_REPORT_AFTER, Stage, WaitError};
pub(crate) use {semaphores::Semaphores, sync_files::SyncFiles};

pub use crate::process::{MAX_FENCES, NAMES};
use crate::{Error, Result, process::PROCESS};

pub fn create() -> Result<u32> {
    PROCESS.fences.write().create().ok_or_else(|| {
        let reason = format!("a process may have at most {MAX_FENCES} progress fences");
        Error::Refused(vk::Result::ERROR_TOO_MANY_OBJECTS, reason)
    })
}

const UNKNOWN: Error = Error::Invalid("there is no such progress fence");

pub fn find(name: u64) -> Result<Arc<Fence>> {
    PROCESS.fences.read().find(name).ok_or(UNKNOWN)
}

pub fn destroy(name: u64) -> Result<()> {
    let fence = PROCESS.fences.write().remove(name).ok_or(UNKNOWN)?;
    PROCESS.hub.destroy(&fence);
    Ok(())
}

/// For signals that no queue gives, and waits that no queue holds.
pub fn hub() -> &'static tandem_core::progress::Hub {
    &PROCESS.hub
}

/// Makes the fences show every signal that a GPU has finished.
pub fn catch_up() {
    PROCESS.hub.catch_up();
}

pub(crate) fn value(fence: &Fence) -> u64 {
    PROCESS.hub.catch_up();
    fence.value()
}

/// Such a signal changes nothing, and often means that a program has started to count again.
pub fn warn_of_low_signals(lane: Option<LaneId>, points: &[Point]) {
    for point in points {
        if let Some(value) = PROCESS.hub.first_low_signal(lane, point) {
            let (name, low) = (point.fence.name(), point.value);
            log::warn!("progress fence {name} was signalled with {low} after {value}; a fence never goes down");
        }
    }
}

pub fn signal_now(points: &[Point]) {
    warn_of_low_signals(None, points);
    PROCESS.hub.signal_now(points, Ok(()));
}

/// Wakes the waiters of signals that will never come.
pub fn give_up(points: &[Point]) {
    PROCESS.hub.signal_now(points, Err(DeviceLost));
}

/// Blocks until every point is past `stage`. `None` waits without limit.
pub fn wait(points: &[Point], stage: Stage, timeout: Option<Duration>) -> std::result::Result<(), WaitError> {
    sleep_until(points, stage, None, timeout)?;
    PROCESS.hub.wait(points, stage, Some(Duration::ZERO))
}

/// Blocks until every point is past `stage`, or `interrupt` is reached. Its only error is the timeout.
pub(crate) fn sleep_until(
    points: &[Point],
    stage: Stage,
    interrupt: Option<Point>,
    timeout: Option<Duration>,
) -> std::result::Result<(), WaitError> {
    let first = timeout.map_or(STALL_REPORT_AFTER, |timeout| timeout.min(STALL_REPORT_AFTER));
    match PROCESS.hub.sleep_until(points, stage, interrupt.clone(), Some(first)) {
        Err(WaitError::Timeout) if timeout != Some(first) => {
            for point in points.iter().filter(|point| !point.is(Stage::Assured)) {
                report_stall("a thread", point);
            }
            PROCESS.hub.sleep_until(points, stage, interrupt, timeout.map(|timeout| timeout - first))
        }
        outcome => outcome,
    }
}

pub fn report_stall(waiter: &str, point: &Point) {
    let cause = if point.is(Stage::Issued) {
        "its signal is queued behind a wait that has not ended"
    } else {
        "no signal has been issued"
    };
    log::warn!("{waiter} has waited {STALL_REPORT_AFTER:?} for {point}, and {cause}; the wait may never end");
}
