//! What the hub's lock guards, and what follows from each change to it.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use smallvec::SmallVec;

use super::Condvar;
use crate::progress::{
    DeviceLost, Point, Stage, WaitError,
    ledger::{Lane, LaneId, Points},
    raise_all, reach_all,
};

type Sleepers = SmallVec<[Arc<Condvar>; 4]>;

#[derive(Default)]
pub(super) struct State {
    pub relays: Vec<Relay>,
    pub waiters: Vec<Arc<Waiter>>,
    pub followers: Vec<Follower>,
    pub last_lane: u64,
    pub relays_every_signal: bool,
}

/// A signal that no GPU gives. It has come as far as the slowest of the points that it follows.
pub(super) struct Follower {
    pub after: Points,
    pub points: Points,
    pub stage: Stage,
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
        match next {
            Stage::Reached => reach_all(&self.points, if is_sound { Ok(()) } else { Err(DeviceLost) }),
            _ => raise_all(&self.points, next),
        }
        true
    }
}

pub(super) struct Relay {
    pub id: LaneId,
    pub lane: Lane,
    pub wake: Arc<Condvar>,
    pub sleep: Sleep,
    pub closing: bool,
    /// Whether anything on the host depends on its signals.
    pub is_needed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sleep {
    Awake,
    /// It will look at stalled waits by itself.
    Timed,
    Idle,
}

pub(super) struct Waiter {
    pub points: Points,
    pub stage: Stage,
    /// It ends the wait too, once it is reached.
    pub interrupt: Option<Point>,
    pub wake: Arc<Condvar>,
    /// Whether it will stand in for a relay, which saves waking one thread after the other.
    pub may_carry: AtomicBool,
}

impl Waiter {
    pub fn is_done(&self) -> bool {
        self.points.iter().all(|point| point.is(self.stage))
            || self.interrupt.as_ref().is_some_and(|point| point.is(Stage::Reached))
    }

    /// The tick of the lane's next signal, if that ends this wait and is the waiter's to carry.
    pub fn carries(&self, lane: &mut Lane) -> Option<u64> {
        let signal = lane.next_signal().filter(|signal| signal.step.is_none() && self.may_carry.load(SeqCst))?;
        self.points.iter().all(|point| signal.points.iter().any(|raised| raised.covers(point))).then_some(signal.tick)
    }
}

impl State {
    pub fn relay(&mut self, id: LaneId) -> Option<&mut Relay> {
        self.relays.iter_mut().find(|relay| relay.id == id)
    }

    /// Draws every consequence of a change, and returns whom to wake.
    #[must_use]
    pub fn settle(&mut self) -> Sleepers {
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

    /// A relay does not wake for a signal that only GPUs wait for, or nobody. Its fences then lag behind
    /// until something on the host waits for them, or [`Hub::catch_up`](super::Hub::catch_up) is called.
    fn find_needed_relays(&mut self) {
        for relay in &mut self.relays {
            let has_step = || relay.lane.signals.iter().any(|signal| signal.step.is_some());
            relay.is_needed = self.relays_every_signal || relay.closing || has_step();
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
