//! What each queue has yet to signal and to wait for.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

use smallvec::SmallVec;

use super::{DeviceLost, Point, Stage, WaitError};

/// A lane's two timeline semaphores.
pub trait Timelines: Send + Sync {
    /// Blocks until the GPU has counted `tick` signals.
    fn await_signal(&self, tick: u64) -> Result<(), DeviceLost>;
    /// The same for at most `limit`. Returns whether it has, and may be called while the lane closes.
    fn await_briefly(&self, tick: u64, limit: Duration) -> bool;
    /// How many signals the GPU has counted so far.
    fn signalled(&self) -> u64;
    /// Lets the GPU pass its next gate. It must not block.
    fn open_gate(&self, tick: u64);
}

/// Work for the CPU between a GPU's signal and the fences that it raises.
pub type HostStep = Box<dyn FnOnce() + Send>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LaneId(pub(super) u64);

pub type Points = SmallVec<[Point; 2]>;

pub(super) struct Signal {
    pub tick: u64,
    pub points: Points,
    /// The last gate ahead of it in the queue.
    pub behind_gate: u64,
    /// Work on other lanes that its own continues. If one of them is lost, so is this signal.
    pub sources: Points,
    pub step: Option<HostStep>,
}

pub(super) struct Gate {
    pub tick: u64,
    pub points: Points,
    pub since: Instant,
}

pub(super) struct Lane {
    pub timelines: Arc<dyn Timelines>,
    pub signals: VecDeque<Signal>,
    pub gates: VecDeque<Gate>,
    pub last_gate: u64,
    /// How many of `signals` and of `gates`, from the front, are assured.
    pub assured_signals: usize,
    pub assured_gates: usize,
}

impl Lane {
    pub fn new(timelines: Arc<dyn Timelines>) -> Self {
        let (signals, gates) = Default::default();
        Self { timelines, signals, gates, last_gate: 0, assured_signals: 0, assured_gates: 0 }
    }

    /// The first gate that still depends on a call from the program.
    pub fn stalled_gate(&self) -> Option<&Gate> {
        self.gates.get(self.assured_gates)
    }

    /// Marks what has become assured. Returns whether a fence changed, which may assure gates of other lanes.
    pub fn assure(&mut self) -> bool {
        while self.stalled_gate().is_some_and(|gate| gate.points.iter().all(|point| point.is(Stage::Assured))) {
            self.assured_gates += 1;
        }
        let stalled = self.stalled_gate().map_or(u64::MAX, |gate| gate.tick);
        let before = self.assured_signals;
        while let Some(signal) = self.signals.get(self.assured_signals).filter(|signal| signal.behind_gate < stalled) {
            signal.points.iter().for_each(|point| point.raise(Stage::Assured));
            self.assured_signals += 1;
        }
        self.assured_signals > before
    }

    pub fn open_gates(&mut self) {
        let is_open = |gate: &&Gate| gate.points.iter().all(|point| point.is(Stage::Reached));
        let count = self.gates.iter().take(self.assured_gates).take_while(is_open).count();
        // One by one: validation 1.3.239 loses track of a semaphore whose signal skips a value that is waited for.
        self.gates.drain(..count).for_each(|gate| self.timelines.open_gate(gate.tick));
        self.assured_gates -= count;
    }

    /// The signal to wait for, once the gates ahead of it are open. Synchronization validation 1.3.239 stalls for ten
    /// seconds if a wait returns before the `vkSignalSemaphore` that let it end.
    pub fn next_signal(&mut self) -> Option<&mut Signal> {
        let closed = self.gates.front().map_or(u64::MAX, |gate| gate.tick);
        let signal = self.signals.front_mut().filter(|signal| self.assured_signals > 0 && signal.behind_gate < closed);
        signal.filter(|signal| signal.sources.iter().all(|source| source.is(Stage::Reached)))
    }

    /// Raises the fences of each next signal for which `is_done` holds.
    pub fn finish_signals(&mut self, is_done: impl Fn(&Signal) -> bool, outcome: Result<(), DeviceLost>) {
        while let Some(signal) = self.next_signal().filter(|signal| is_done(signal)) {
            let is_sound = signal.sources.iter().all(|source| source.outcome() != Err(WaitError::DeviceLost));
            signal.points.iter().for_each(|point| point.reach(if is_sound { outcome } else { Err(DeviceLost) }));
            self.signals.pop_front();
            self.assured_signals -= 1;
        }
    }

    /// Finishes the signals that the GPU has counted, up to the first with a host step. Returns whether there were any.
    pub fn catch_up(&mut self) -> bool {
        let before = self.signals.len();
        if self.next_signal().is_some_and(|signal| signal.step.is_none()) {
            let signalled = self.timelines.signalled();
            self.finish_signals(|signal| signal.tick <= signalled && signal.step.is_none(), Ok(()));
        }
        self.signals.len() < before
    }

    /// Lets the GPU past a gate, or past all, whatever their fences say.
    pub fn abandon_gates(&mut self, tick: Option<u64>) {
        let behind = self.signals.iter_mut().filter(|signal| tick.is_none_or(|tick| signal.behind_gate == tick));
        behind.for_each(|signal| signal.sources.retain(|source| source.is(Stage::Reached)));
        self.gates
            .iter_mut()
            .filter(|gate| tick.is_none_or(|tick| gate.tick == tick))
            .for_each(|gate| gate.points.clear());
    }
}
