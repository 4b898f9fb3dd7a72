//! What each queue has yet to signal and to wait for.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

use smallvec::SmallVec;

use super::{DeviceLost, Point, Stage, WaitError, raise_all, reach_all};

/// A lane's two timeline semaphores.
pub trait Timelines: Send + Sync {
    /// Blocks until the GPU has counted `tick` signals.
    fn await_signal(&self, tick: u64) -> Result<(), DeviceLost>;
    /// The same for at most `limit`. Returns whether it has, and may be called while the lane closes.
    fn await_briefly(&self, tick: u64, limit: Duration) -> bool;
    /// How many signals the GPU has counted so far.
    fn signalled(&self) -> Result<u64, DeviceLost>;
    /// Lets the GPU pass its next wait. It must not block. Returns false if the driver is out of memory.
    fn release_wait(&self, tick: u64) -> bool;
    /// Sleeps a little after that has happened `failures` times in a row.
    fn await_memory(&self, failures: u32);
}

/// Work for the CPU between a GPU's signal and the fences that it raises. If it fails, the signal is lost.
pub type HostStep = Box<dyn FnOnce() -> Result<(), DeviceLost> + Send>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LaneId(pub(super) u64);

pub type Points = SmallVec<[Point; 2]>;

pub(super) struct Signal {
    pub tick: u64,
    pub points: Points,
    /// The last wait ahead of it in the queue.
    pub behind_wait: u64,
    /// Work on other lanes that its own continues. If one of them is lost, so is this signal.
    pub sources: Points,
    pub step: Option<HostStep>,
}

pub(super) struct QueueWait {
    pub tick: u64,
    pub points: Points,
    pub since: Instant,
}

pub(super) struct Lane {
    pub timelines: Arc<dyn Timelines>,
    pub signals: VecDeque<Signal>,
    pub waits: VecDeque<QueueWait>,
    pub last_wait: u64,
    /// How many of `signals` and of `waits`, from the front, are assured.
    pub assured_signals: usize,
    pub assured_waits: usize,
}

impl Lane {
    pub fn new(timelines: Arc<dyn Timelines>) -> Self {
        let (signals, waits) = Default::default();
        Self { timelines, signals, waits, last_wait: 0, assured_signals: 0, assured_waits: 0 }
    }

    /// The first wait that still depends on a call from the program.
    pub fn stalled_wait(&self) -> Option<&QueueWait> {
        self.waits.get(self.assured_waits)
    }

    /// Marks what has become assured. Returns whether a fence changed, which may assure waits of other lanes.
    pub fn assure(&mut self) -> bool {
        while self.stalled_wait().is_some_and(|wait| wait.points.iter().all(|point| point.is(Stage::Assured))) {
            self.assured_waits += 1;
        }
        let stalled = self.stalled_wait().map_or(u64::MAX, |wait| wait.tick);
        let before = self.assured_signals;
        while let Some(signal) = self.signals.get(self.assured_signals).filter(|signal| signal.behind_wait < stalled) {
            raise_all(&signal.points, Stage::Assured);
            self.assured_signals += 1;
        }
        self.assured_signals > before
    }

    /// The tick of the first wait that the host has yet to release.
    pub fn first_held_wait(&self) -> u64 {
        self.waits.front().map_or(u64::MAX, |wait| wait.tick)
    }

    /// The next wait, if its fences have their values. After [`Self::release_waits`], the driver has refused it.
    pub fn due_wait(&self) -> Option<u64> {
        let wait = self.waits.front().filter(|_| self.assured_waits > 0)?;
        wait.points.iter().all(|point| point.is(Stage::Reached)).then_some(wait.tick)
    }

    /// One by one: validation 1.3.239 loses track of a semaphore whose signal skips a value that is waited for.
    pub fn release_waits(&mut self) {
        while self.due_wait().is_some_and(|tick| self.timelines.release_wait(tick)) {
            self.waits.pop_front();
            self.assured_waits -= 1;
        }
    }

    /// The signal to wait for, once the waits ahead of it are released. Synchronization validation 1.3.239 stalls for ten
    /// seconds if a wait returns before the `vkSignalSemaphore` that let it end.
    pub fn next_signal(&mut self) -> Option<&mut Signal> {
        let held = self.first_held_wait();
        let signal = self.signals.front_mut().filter(|signal| self.assured_signals > 0 && signal.behind_wait < held);
        signal.filter(|signal| signal.sources.iter().all(|source| source.is(Stage::Reached)))
    }

    /// Raises the fences of each next signal for which `is_done` holds.
    pub fn finish_signals(&mut self, is_done: impl Fn(&Signal) -> bool, outcome: Result<(), DeviceLost>) {
        while let Some(signal) = self.next_signal().filter(|signal| is_done(signal)) {
            let is_sound = signal.sources.iter().all(|source| source.outcome() != Err(WaitError::DeviceLost));
            reach_all(&signal.points, if is_sound { outcome } else { Err(DeviceLost) });
            self.signals.pop_front();
            self.assured_signals -= 1;
        }
    }

    /// Finishes the signals that the GPU has counted, up to the first with a host step. Returns whether there were any.
    pub fn catch_up(&mut self) -> bool {
        let before = self.signals.len();
        if self.next_signal().is_some_and(|signal| signal.step.is_none()) {
            let signalled = self.timelines.signalled();
            let last = signalled.unwrap_or(u64::MAX);
            self.finish_signals(|signal| signal.tick <= last && signal.step.is_none(), signalled.map(drop));
        }
        self.signals.len() < before
    }

    /// Lets the GPU past a wait, or past all, whatever their fences say.
    pub fn abandon_waits(&mut self, tick: Option<u64>) {
        let is_chosen = |wait: u64| tick.is_none_or(|tick| tick == wait);
        for signal in self.signals.iter_mut().filter(|signal| is_chosen(signal.behind_wait)) {
            signal.sources.retain(|source| source.is(Stage::Reached));
        }
        for wait in self.waits.iter_mut().filter(|wait| is_chosen(wait.tick)) {
            wait.points.clear();
        }
    }
}
