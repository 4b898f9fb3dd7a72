//! The thread that carries a lane's signals to their fences.

use std::time::Duration;

use super::{Hub, settle_and_unlock, sleep, state::Sleep};
use crate::progress::{LaneId, Point, Stage};

/// How long a wait may go with no signal on its way before it is reported.
pub const STALL_REPORT_AFTER: Duration = Duration::from_secs(5);

impl Hub {
    /// Carries a lane's signals to their fences until the lane is closed. It sleeps while there is nothing to carry.
    /// `report_stall` hears once of each wait that has gone [`STALL_REPORT_AFTER`] with no signal on its way.
    pub fn relay(&self, id: LaneId, report_stall: impl Fn(&Point)) {
        let mut reported_wait = 0;
        let mut state = self.lock();
        while let Some(relay) = state.relay(id) {
            relay.sleep = Sleep::Awake;
            let lane = &mut relay.lane;
            if let Some(signal) = lane.next_signal().filter(|_| relay.is_needed) {
                // An empty step stays behind, so that no GPU waits directly on this signal meanwhile.
                let step = signal.step.as_mut().map(|step| std::mem::replace(step, Box::new(|| Ok(()))));
                let (tick, timelines) = (signal.tick, lane.timelines.clone());
                drop(state);
                let outcome = timelines.await_signal(tick).and_then(|()| step.map_or(Ok(()), |step| step()));
                state = self.lock();
                if let Some(relay) = state.relay(id) {
                    relay.lane.finish_signals(|signal| signal.tick <= tick, outcome);
                }
                settle_and_unlock(state);
                state = self.lock();
            } else if let Some(tick) = lane.due_wait() {
                drop(state);
                self.retry_releases(id, tick);
                state = self.lock();
            } else if relay.closing {
                state.relays.retain(|relay| relay.id != id);
            } else {
                let unreported = lane.stalled_wait().filter(|wait| wait.tick > reported_wait);
                let left = unreported.map(|wait| STALL_REPORT_AFTER.saturating_sub(wait.since.elapsed()));
                if let Some(wait) = unreported.filter(|_| left == Some(Duration::ZERO)) {
                    reported_wait = wait.tick;
                    let points = wait.points.clone();
                    // The report may reach the program's debug callback.
                    drop(state);
                    for point in points.iter().filter(|point| !point.is(Stage::Assured)) {
                        report_stall(point);
                    }
                    state = self.lock();
                    continue;
                }
                relay.sleep = if left.is_some() { Sleep::Timed } else { Sleep::Idle };
                state = sleep(&relay.wake.clone(), state, left);
            }
        }
    }

    /// Tries until the driver has released the lane's waits up to `tick`, whose fences have their values.
    pub(super) fn retry_releases(&self, id: LaneId, tick: u64) {
        for failures in 1.. {
            let mut state = self.lock();
            let refused = state.relay(id).filter(|relay| relay.lane.first_held_wait() <= tick);
            let Some(timelines) = refused.map(|relay| relay.lane.timelines.clone()) else { return };
            drop(state);
            timelines.await_memory(failures);
            self.change(|_| ());
        }
    }
}
