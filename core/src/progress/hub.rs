//! The lock around all lanes, and the threads that sleep on it.

mod demand;

#[cfg(not(test))]
use std::sync::{Condvar, Mutex, MutexGuard};
use std::{
    sync::{
        Arc, PoisonError,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

#[cfg(test)]
use shuttle::sync::{Condvar, Mutex, MutexGuard};
use smallvec::SmallVec;

use super::{
    DeviceLost, Fence, Point, Stage, WaitError,
    ledger::{HostStep, Lane, LaneId, Points, QueueWait, Signal, Timelines},
};

/// How long a wait may go with no signal on its way before it is reported.
pub const STALL_REPORT_AFTER: Duration = Duration::from_secs(5);

/// How many of a lane's signals [`Hub::direct_signal`] looks at, so that a long queue does not slow each wait.
pub const DIRECT_SEARCH: usize = 32;

/// How long a thread waits on a GPU's semaphore itself, where no other signal can wake it, before the relay takes over.
const CARRY_LIMIT: Duration = Duration::from_millis(1);

type Sleepers = SmallVec<[Arc<Condvar>; 4]>;

#[derive(Default)]
pub struct Hub {
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    relays: Vec<Relay>,
    waiters: Vec<Arc<Waiter>>,
    followers: Vec<Follower>,
    last_lane: u64,
}

/// A signal that no GPU gives. It has come as far as the slowest of the points that it follows.
struct Follower {
    after: Points,
    points: Points,
    stage: Stage,
}

impl Follower {
    /// Returns whether it has raised its points.
    fn advance(&mut self) -> bool {
        let next = if self.stage == Stage::Issued { Stage::Assured } else { Stage::Reached };
        if self.stage == Stage::Reached || !self.after.iter().all(|point| point.is(next)) {
            return false;
        }
        self.stage = next;
        let is_sound = self.after.iter().all(|point| point.outcome() != Err(WaitError::DeviceLost));
        for point in &self.points {
            match next {
                Stage::Reached => point.reach(if is_sound { Ok(()) } else { Err(DeviceLost) }),
                _ => point.raise(next),
            }
        }
        true
    }
}

struct Relay {
    id: LaneId,
    lane: Lane,
    wake: Arc<Condvar>,
    sleep: Sleep,
    closing: bool,
    /// Whether anything on the host depends on its signals.
    is_needed: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Sleep {
    Awake,
    /// It will look at stalled waits by itself.
    Timed,
    Idle,
}

struct Waiter {
    points: Points,
    stage: Stage,
    /// It ends the wait too, once it is reached.
    interrupt: Option<Point>,
    wake: Arc<Condvar>,
    /// Whether it will stand in for a relay, which saves waking one thread after the other.
    may_carry: AtomicBool,
}

impl Waiter {
    fn is_done(&self) -> bool {
        self.points.iter().all(|point| point.is(self.stage))
            || self.interrupt.as_ref().is_some_and(|point| point.is(Stage::Reached))
    }

    /// The tick of the lane's next signal, if that ends this wait and is the waiter's to carry.
    fn carries(&self, lane: &mut Lane) -> Option<u64> {
        let signal = lane.next_signal().filter(|signal| signal.step.is_none() && self.may_carry.load(SeqCst))?;
        self.points.iter().all(|point| signal.points.iter().any(|raised| raised.covers(point))).then_some(signal.tick)
    }
}

impl State {
    fn relay(&mut self, id: LaneId) -> Option<&mut Relay> {
        self.relays.iter_mut().find(|relay| relay.id == id)
    }

    /// Draws every consequence of a change, and returns whom to wake.
    #[must_use]
    fn settle(&mut self) -> Sleepers {
        let mut sleepers = Sleepers::new();
        while self.relays.iter_mut().fold(false, |changed, relay| relay.lane.assure() | changed)
            | self.followers.iter_mut().fold(false, |changed, follower| follower.advance() | changed)
        {}
        self.followers.retain(|follower| follower.stage != Stage::Reached);
        for relay in &mut self.relays {
            relay.lane.release_waits();
        }
        self.find_needed_relays();
        for relay in &mut self.relays {
            let carrier = self.waiters.iter().find(|waiter| waiter.carries(&mut relay.lane).is_some());
            sleepers.extend(carrier.map(|waiter| waiter.wake.clone()));
            let has_signal = relay.is_needed && carrier.is_none() && relay.lane.next_signal().is_some();
            let has_work = has_signal || relay.lane.due_wait().is_some() || relay.closing;
            let needs_timer = relay.sleep == Sleep::Idle && relay.lane.stalled_wait().is_some();
            if relay.sleep != Sleep::Awake && (has_work || needs_timer) {
                relay.sleep = Sleep::Awake;
                sleepers.push(relay.wake.clone());
            }
        }
        sleepers.extend(self.waiters.iter().filter(|waiter| waiter.is_done()).map(|waiter| waiter.wake.clone()));
        sleepers
    }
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
            points.iter().for_each(|point| point.raise(Stage::Issued));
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
                points.iter().for_each(|point| point.raise(stage));
            }
            None => points.iter().for_each(|point| point.reach(last.outcome().map_err(|_| DeviceLost))),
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

    /// Raises fences from the host, either as a signal or in place of one that a lost device cannot give.
    pub fn signal_now(&self, points: &[Point], outcome: Result<(), DeviceLost>) {
        self.change(|_| points.iter().for_each(|point| point.reach(outcome)));
    }

    /// Raises fences as far as `stage` for a signal that is on its way outside any queue. It must then be given.
    pub fn promise(&self, points: &[Point], stage: Stage) {
        debug_assert_ne!(stage, Stage::Reached);
        self.change(|_| points.iter().for_each(|point| point.raise(stage)));
    }

    /// Signals `points` once all of `after` are reached.
    pub fn signal_after(&self, after: &[Point], points: &[Point]) {
        self.change(|state| {
            points.iter().for_each(|point| point.raise(Stage::Issued));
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

    /// Blocks until the lane's waits are released, up to the first whose signals have not come as far as `stage`.
    pub fn await_releases(&self, id: LaneId, stage: Stage) {
        let (mut points, mut last) = (Points::new(), None);
        if let Some(Relay { lane, .. }) = self.lock().relay(id) {
            for wait in lane.waits.iter().take_while(|wait| wait.points.iter().all(|point| point.is(stage))) {
                points.extend(wait.points.iter().cloned());
                last = Some(wait.tick);
            }
        }
        if let Some(last) = last {
            // A wait is released however it ends.
            let _ = self.wait(&points, Stage::Reached, None);
            self.outlast_shortage(id, last);
        }
    }

    /// Tries until the driver has released the lane's waits up to `tick`, whose fences have their values.
    fn outlast_shortage(&self, id: LaneId, tick: u64) {
        for failures in 1.. {
            let mut state = self.lock();
            let refused = state.relay(id).filter(|relay| relay.lane.first_held_wait() <= tick);
            let Some(timelines) = refused.map(|relay| relay.lane.timelines.clone()) else { return };
            drop(state);
            timelines.await_memory(failures);
            self.change(|_| ());
        }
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

    /// Blocks until every point is past `stage`. `None` waits without limit.
    pub fn wait(&self, points: &[Point], stage: Stage, timeout: Option<Duration>) -> Result<(), WaitError> {
        self.sleep_until(points, stage, None, timeout)?;
        if stage == Stage::Reached { points.iter().try_for_each(Point::outcome) } else { Ok(()) }
    }

    /// Blocks until every point is past `stage`, or `interrupt` is reached. Its only error is the timeout.
    pub fn sleep_until(
        &self,
        points: &[Point],
        stage: Stage,
        interrupt: Option<Point>,
        timeout: Option<Duration>,
    ) -> Result<(), WaitError> {
        if !points.iter().all(|point| point.is(stage)) {
            let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
            let may_carry = AtomicBool::new(stage == Stage::Reached);
            let waiter = Arc::new(Waiter { points: points.into(), stage, interrupt, wake: Arc::default(), may_carry });
            let mut state = self.lock();
            state.waiters.push(waiter.clone());
            if state.relays.iter().any(|relay| !relay.is_needed) {
                // The waiter may need a relay that has been sleeping through its signals.
                settle_and_unlock(state);
                state = self.lock();
            }
            while !waiter.is_done() && deadline.is_none_or(|deadline| Instant::now() < deadline) {
                let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
                state = self.carry_or_sleep(state, &waiter, left);
            }
            state.waiters.retain(|other| !Arc::ptr_eq(other, &waiter));
            // A relay may have been left asleep for this waiter.
            settle_and_unlock(state);
            if !waiter.is_done() {
                return Err(WaitError::Timeout);
            }
        }
        Ok(())
    }

    fn carry_or_sleep<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        waiter: &Waiter,
        left: Option<Duration>,
    ) -> MutexGuard<'a, State> {
        let find = |relay: &mut Relay| Some((relay.id, waiter.carries(&mut relay.lane)?, relay.lane.timelines.clone()));
        let Some((id, tick, timelines)) = state.relays.iter_mut().find_map(find) else {
            return sleep(&waiter.wake, state, left);
        };
        drop(state);
        let is_signalled = timelines.await_briefly(tick, left.map_or(CARRY_LIMIT, |left| left.min(CARRY_LIMIT)));
        waiter.may_carry.store(false, SeqCst);
        self.change_relay(id, |Relay { lane, .. }| {
            lane.finish_signals(|signal| is_signalled && signal.tick == tick, Ok(()));
        });
        self.lock()
    }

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
                self.outlast_shortage(id, tick);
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
                    points.iter().filter(|point| !point.is(Stage::Assured)).for_each(&report_stall);
                    state = self.lock();
                    continue;
                }
                relay.sleep = if left.is_some() { Sleep::Timed } else { Sleep::Idle };
                state = sleep(&relay.wake.clone(), state, left);
            }
        }
    }
}
