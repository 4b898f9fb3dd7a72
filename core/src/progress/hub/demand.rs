//! Which relays have to run.
//!
//! Where other GPUs wait for a lane's signals directly, its relay need not wake for them. Its fences then lag behind
//! until something on the host waits for them, or [`Hub::catch_up`](super::Hub::catch_up) is called.

use std::sync::Arc;

use super::{Point, Stage, State};

impl State {
    /// Sets `is_needed` for every relay.
    pub(super) fn find_needed_relays(&mut self) {
        for relay in &mut self.relays {
            let has_step = || relay.lane.signals.iter().any(|signal| signal.step.is_some());
            relay.is_needed = !relay.lane.is_lazy || relay.closing || has_step();
        }
        while let Some(index) = self.next_needed_relay() {
            self.relays[index].is_needed = true;
        }
    }

    fn next_needed_relay(&self) -> Option<usize> {
        self.relays.iter().position(|relay| {
            let raised = || relay.lane.signals.iter().flat_map(|signal| &signal.points);
            !relay.is_needed
                && !relay.lane.signals.is_empty()
                && self.awaited().any(|awaited| raised().any(|point| Arc::ptr_eq(&point.fence, &awaited.fence)))
        })
    }

    /// The points that only the host can pass on.
    fn awaited(&self) -> impl Iterator<Item = &Point> {
        let threads = self.waiters.iter().filter(|waiter| waiter.stage == Stage::Reached);
        let threads = threads.flat_map(|waiter| waiter.points.iter());
        let interrupts = self.waiters.iter().filter_map(|waiter| waiter.interrupt.as_ref());
        let followers = self.followers.iter().flat_map(|follower| &follower.after);
        // A queue's later waits are released after its first.
        let queues = self.relays.iter().filter_map(|relay| relay.lane.waits.front()).flat_map(|wait| &wait.points);
        let needed = self.relays.iter().filter(|relay| relay.is_needed);
        let sources = needed.filter_map(|relay| relay.lane.signals.front()).flat_map(|signal| &signal.sources);
        let all = threads.chain(interrupts).chain(followers).chain(queues).chain(sources);
        all.filter(|point| !point.is(Stage::Reached))
    }
}
