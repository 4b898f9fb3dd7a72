//! Polling for a signal that is only microseconds away.
//!
//! A small copy takes about as long as waking a thread. If the source's queue was idle, its half of a blit ends sooner
//! than a relay could wake and release the destination, so the caller watches for that, and the destination never waits.

use std::{
    hint,
    time::{Duration, Instant},
};

/// Enough for a driver's thread to wake and copy half a megabyte.
const LIMIT: Duration = Duration::from_micros(80);
/// The most chances that are let pass after a miss. A queue that is always busy so costs its caller next to nothing.
const MOST_SKIPS: u32 = 256;

#[derive(Default)]
pub(super) struct Poller {
    /// Doubles with each miss, and halves with each hit.
    backoff: u32,
    skips_left: u32,
}

impl Poller {
    /// Returns whether `is_done` came true.
    pub fn poll(&mut self, is_done: impl Fn() -> bool) -> bool {
        if self.skips_left > 0 {
            self.skips_left -= 1;
            return false;
        }
        let start = Instant::now();
        while !is_done() {
            if start.elapsed() > LIMIT {
                self.skips_left = self.backoff;
                self.backoff = (2 * self.backoff).clamp(1, MOST_SKIPS);
                return false;
            }
            // The driver's own thread needs the semaphore's lock to signal it.
            for _ in 0..16 {
                hint::spin_loop();
            }
        }
        self.backoff /= 2;
        true
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_queue_that_is_always_busy_is_seldom_polled() {
        let (mut poller, mut polled) = (Poller::default(), 0);
        for _ in 0..10 * MOST_SKIPS {
            let was_asked = Cell::new(false);
            assert!(!poller.poll(|| {
                was_asked.set(true);
                false
            }));
            polled += u32::from(was_asked.get());
        }
        assert!((10..=20).contains(&polled), "{polled}");
        assert!((0..=MOST_SKIPS).any(|_| poller.poll(|| true)));
    }
}
