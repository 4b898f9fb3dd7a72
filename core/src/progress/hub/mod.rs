//! The lock around all lanes, and the changes that queues and the host make under it.

mod relay;
mod state;
mod wait;

#[cfg(not(test))]
use std::sync::{Condvar, Mutex, MutexGuard};
use std::{
    sync::{Arc, PoisonError, atomic::Ordering::SeqCst},
    time::{Duration, Instant},
};

pub use relay::STALL_REPORT_AFTER;
#[cfg(test)]
use shuttle::sync::{Condvar, Mutex, MutexGuard};
use state::{Follower, Relay, Sleep, State};

use super::{
    DeviceLost, Fence, Point, Stage,
    ledger::{HostStep, Lane, LaneId, Points, QueueWait, Signal, Timelines},
    raise_all, reach_all,
};

/// How many of a lane's signals [`Hub::direct_signal`] looks at, so that a long queue does not slow each wait.
pub const DIRECT_SEARCH: usize = 32;

#[derive(Default)]
pub struct Hub {
    state: Mutex<State>,
}

/// Unlocks first: a thread that woke under the lock would only go back to sleep on it.
fn settle_and_unlock(mut state: MutexGuard<'_, State>) {
    let sleepers = state.settle();
    drop(state);
    for wake in sleepers {
        wake.notify_one();
    }
}

fn sleep<'a>(wake: &Condvar, state: MutexGuard<'a, State>, time: Option<Duration>) -> MutexGuard<'a, State> {
    match time {
        Some(time) => wake.wait_timeout(state, time).unwrap_or_else(PoisonError::into_inner).0,
        None => wake.wait(state).unwrap_or_else(PoisonError::into_inner),
    }
}

impl Hub {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.lock();
        change(&mut state);
        settle_and_unlock(state);
    }

    fn change_relay(&self, id: LaneId, change: impl FnOnce(&mut Relay)) {
        self.change(|state| {
            if let Some(relay) = state.relay(id) {
                change(relay);
            }
        });
    }

    /// Whether every relay is asleep, and so outside its driver.
    pub fn is_quiet(&self) -> bool {
        self.lock().relays.iter().all(|relay| relay.sleep != Sleep::Awake)
    }

    /// From now on keeps every fence up to date, for threads that look at fences without waiting for them.
    pub fn relay_every_signal(&self) {
        if !self.lock().relays_every_signal {
            self.change(|state| state.relays_every_signal = true);
        }
    }

    /// Adds a lane. Some thread must then run [`Self::relay`] for it.
    pub fn open_lane(&self, timelines: Arc<dyn Timelines>) -> LaneId {
        let mut state = self.lock();
        state.last_lane += 1;
        let id = LaneId(state.last_lane);
        let lane = Lane::new(timelines);
        state.relays.push(Relay {
            id,
            lane,
            wake: Arc::default(),
            sleep: Sleep::Awake,
            closing: false,
            is_needed: true,
        });
        id
    }

    /// Releases the lane's waits, and makes its relay return once the last signal is through.
    pub fn close_lane(&self, id: LaneId) {
        self.change_relay(id, |relay| {
            relay.closing = true;
            relay.lane.abandon_waits(None);
        });
    }

    /// Lets the GPU past one wait whose owner is gone.
    pub fn abandon_wait(&self, id: LaneId, tick: u64) {
        self.change_relay(id, |relay| relay.lane.abandon_waits(Some(tick)));
    }

    /// Records that the lane's queue now ends with a wait for `tick` of the semaphore that the host raises.
    pub fn add_wait(&self, id: LaneId, tick: u64, points: impl IntoIterator<Item = Point>) {
        self.change_relay(id, |Relay { lane, .. }| {
            lane.last_wait = tick;
            lane.waits.push_back(QueueWait { tick, points: points.into_iter().collect(), since: Instant::now() });
        });
    }

    /// Records that the lane's queue now ends with a signal of `tick` on its signal semaphore. If a device is
    /// lost before it reaches one of `sources`, which the work waits for, then waiters of `points` hear of the loss too.
    pub fn add_signal(
        &self,
        id: LaneId,
        tick: u64,
        points: impl IntoIterator<Item = Point>,
        sources: impl IntoIterator<Item = Point>,
        step: Option<HostStep>,
    ) {
        self.change_relay(id, |Relay { lane, .. }| {
            let points: Points = points.into_iter().collect();
            raise_all(&points, Stage::Issued);
            let sources = sources.into_iter().collect();
            lane.signals.push_back(Signal { tick, points, sources, behind_wait: lane.last_wait, step });
        });
    }

    /// Lets the lane's last signal, which is `last`, raise `points` too.
    pub fn join_signal(&self, id: LaneId, last: &Point, points: &[Point]) {
        self.change_relay(id, |Relay { lane, .. }| match lane.signals.back_mut() {
            Some(signal) => {
                signal.points.extend(points.iter().cloned());
                let stage = if last.is(Stage::Assured) { Stage::Assured } else { Stage::Issued };
                raise_all(points, stage);
            }
            None => reach_all(points, last.outcome().map_err(|_| DeviceLost)),
        });
    }

    /// Lets the lane's last wait wait for `points` too. It refuses if that has been released, or if anything may yet stall it.
    pub fn join_wait(&self, id: LaneId, points: &[Point]) -> bool {
        let mut state = self.lock();
        let lane = state.relay(id).map(|relay| &mut relay.lane).filter(|lane| lane.stalled_wait().is_none());
        let wait = lane.and_then(|lane| lane.waits.back_mut());
        let wait = wait.filter(|_| points.iter().all(|point| point.is(Stage::Assured)));
        wait.map(|wait| wait.points.extend(points.iter().cloned())).is_some()
    }

    /// Whether a queued signal raises `point` no later than the one that raises `other`.
    pub fn comes_by(&self, point: &Point, other: &Point) -> bool {
        let raising = |lane: &Lane, point| {
            let mut signals = lane.signals.iter().take(DIRECT_SEARCH);
            signals.position(|signal| signal.points.iter().any(|raised| raised.covers(point)))
        };
        let is_in_order = |Relay { lane, .. }: &Relay| {
            raising(lane, point).zip(raising(lane, other)).is_some_and(|(first, second)| first <= second)
        };
        let state = self.lock();
        // Any later signal of its fence covers a point that is reached.
        !other.is(Stage::Reached) && state.relays.iter().any(is_in_order)
    }

    /// Raises fences from the host, either as a signal or in place of one that a lost device cannot give.
    pub fn signal_now(&self, points: &[Point], outcome: Result<(), DeviceLost>) {
        self.change(|_| reach_all(points, outcome));
    }

    /// Raises fences as far as `stage` for a signal that is on its way outside any queue. It must then be given.
    pub fn promise(&self, points: &[Point], stage: Stage) {
        debug_assert_ne!(stage, Stage::Reached);
        self.change(|_| raise_all(points, stage));
    }

    /// Signals `points` once all of `after` are reached.
    pub fn signal_after(&self, after: &[Point], points: &[Point]) {
        self.change(|state| {
            raise_all(points, Stage::Issued);
            state.followers.push(Follower { after: after.into(), points: points.into(), stage: Stage::Issued });
        });
    }

    pub fn destroy(&self, fence: &Fence) {
        self.change(|_| fence.destroyed.store(true, SeqCst));
    }

    /// Does now what the relays are about to do, so that a program that has seen a queue finish sees its signals too.
    pub fn catch_up(&self) {
        self.change(|state| {
            // A signal may have to follow one of a lane that comes later.
            while state.relays.iter_mut().fold(false, |changed, relay| relay.lane.catch_up() | changed) {}
        });
    }

    /// Whether the lane's queue holds a wait that depends on a further call from the program.
    pub fn is_stalled(&self, id: LaneId) -> bool {
        self.lock().relay(id).is_some_and(|relay| relay.lane.stalled_wait().is_some())
    }

    /// Whether the lane's queue holds a wait that the host has yet to release.
    pub fn is_held(&self, id: LaneId) -> bool {
        self.lock().relay(id).is_some_and(|relay| !relay.lane.waits.is_empty())
    }

    /// If `point` is the first signal below its fence's value, returns that value. Signals that are queued on the same
    /// lane come before it, so they count too.
    pub fn first_low_signal(&self, id: Option<LaneId>, point: &Point) -> Option<u64> {
        let fence = &point.fence;
        if fence.at(Stage::Issued) <= point.value || fence.has_had_low_signal.load(SeqCst) {
            return None;
        }
        self.catch_up();
        let mut state = self.lock();
        let signals = id.and_then(|id| state.relay(id)).into_iter().flat_map(|relay| &relay.lane.signals);
        let queued = signals.flat_map(|signal| &signal.points).filter(|other| Arc::ptr_eq(&other.fence, fence));
        let value = queued.fold(fence.value(), |value, other| value.max(other.value));
        (value > point.value && !fence.has_had_low_signal.swap(true, SeqCst)).then_some(value)
    }

    /// A lane and tick whose semaphore a GPU may wait on in place of `point`. The signal must be of that very value:
    /// otherwise another one might have to end the wait. And it must need nothing more from the host, since Vulkan lets a
    /// present or a sync file depend only on signals that have been submitted.
    pub fn direct_signal(&self, point: &Point) -> Option<(LaneId, u64)> {
        let covers = |other: &Point| Arc::ptr_eq(&other.fence, &point.fence) && other.value == point.value;
        self.lock().relays.iter().find_map(|Relay { id, lane, .. }| {
            let assured = lane.signals.iter().take(lane.assured_signals.min(DIRECT_SEARCH));
            let mut gpu_only =
                assured.take_while(|signal| signal.step.is_none() && signal.behind_wait < lane.first_held_wait());
            gpu_only.find(|signal| signal.points.iter().any(covers)).map(|signal| (*id, signal.tick))
        })
    }
}
