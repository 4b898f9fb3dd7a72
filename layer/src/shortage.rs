//! Driver calls that must not be given up when memory runs out, since no caller is there to be told.
//!
//! Such a call is repeated, and the work behind it stays held, so no queue goes on with old pixels. If the shortage lasts,
//! `vkWaitProgressFencesTANDEM` reports it, and may be called again.

use std::{sync::atomic::Ordering::Relaxed, thread, time::Duration};

use tandem_core::progress::Point;

use crate::{Device, Error, Result, process::PROCESS};

/// The pauses double up to this failure, by which they add up to a quarter of a second.
const LASTING_AFTER: u32 = 8;

/// Is reached when a lasting shortage next fails a call.
pub(crate) fn next_report() -> Point {
    Point { fence: PROCESS.shortages.clone(), value: PROCESS.shortages.value() + 1 }
}

/// Sleeps after a call has failed `failures` times in a row.
pub(crate) fn pause(device: &Device, failures: u32) {
    if failures == LASTING_AFTER {
        log::warn!("the driver of GPU {} is out of memory; fences and blits wait until that ends", device.gpu().id);
    }
    if failures >= LASTING_AFTER {
        PROCESS.hub.signal_now(&[next_report()], Ok(()));
    }
    thread::sleep(Duration::from_micros(500 << failures.min(LASTING_AFTER)));
}

/// Repeats `attempt` for as long as it runs out of memory, unless the program destroys one of the devices.
pub(crate) fn outlast<T>(devices: &[&Device], mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let mut failures = 0;
    loop {
        let outcome = attempt();
        let is_closing = devices.iter().any(|device| device.is_closing.load(Relaxed));
        if is_closing || !outcome.as_ref().is_err_and(Error::is_shortage) {
            return outcome;
        }
        failures += 1;
        pause(devices[0], failures);
    }
}

/// For a caller that can report a failure, though only a grave one: repeats `attempt` unless the shortage lasts.
pub(crate) fn retry_briefly<T>(device: &Device, attempt: impl Fn() -> Result<T>) -> Result<T> {
    for failures in 1..LASTING_AFTER {
        match attempt() {
            Err(error) if error.is_shortage() => pause(device, failures),
            outcome => return outcome,
        }
    }
    attempt()
}
