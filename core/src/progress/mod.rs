//! Progress fences, and the relay that carries them between GPUs.
//!
//! A fence is a counter on the host. Each queue that uses fences is a *lane* with two timeline semaphores: the GPU
//! counts finished signals on one, and the host releases the lane's waits in turn on the other. A program's
//! values never reach Vulkan, so they may span all 64 bits or go down, and a fence costs no driver object.

mod hub;
mod ledger;
#[cfg(test)]
pub(crate) mod tests;

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
};

pub use {
    hub::{DIRECT_SEARCH, Hub, STALL_REPORT_AFTER},
    ledger::{HostStep, LaneId, Points, Timelines},
};

/// How far a signal has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// It is queued, perhaps behind a wait.
    Issued,
    /// It will happen with no further call from the program.
    Assured,
    Reached,
}

/// Its values change only under the hub's lock.
#[derive(Debug, Default)]
pub struct Fence {
    /// 0 for a fence of Tandem's own.
    name: u32,
    stages: [AtomicU64; 3],
    /// The highest value that was signalled, rather than given up with a lost device.
    sound: AtomicU64,
    destroyed: AtomicBool,
    has_had_low_signal: AtomicBool,
}

impl Fence {
    pub fn new(name: u32) -> Arc<Self> {
        Arc::new(Self { name, ..Self::default() })
    }

    pub fn name(&self) -> u32 {
        self.name
    }

    pub fn value(&self) -> u64 {
        self.at(Stage::Reached)
    }

    fn at(&self, stage: Stage) -> u64 {
        self.stages[stage as usize].load(SeqCst)
    }
}

#[derive(Clone, Debug)]
pub struct Point {
    pub fence: Arc<Fence>,
    pub value: u64,
}

impl Point {
    /// A value of a new fence of Tandem's own. That of 0 is reached already.
    pub fn private(value: u64) -> Self {
        Self { fence: Fence::new(0), value }
    }

    /// Whether a wait for this point is past `stage`. Nothing more can be signalled on a destroyed fence, so a wait that
    /// its queued signals do not cover is over.
    pub fn is(&self, stage: Stage) -> bool {
        self.fence.at(stage) >= self.value
            || self.fence.destroyed.load(SeqCst) && self.fence.at(Stage::Issued) < self.value
    }

    /// Whether reaching this point reaches `other` too.
    pub fn covers(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.fence, &other.fence) && self.value >= other.value
    }

    fn raise(&self, stage: Stage) {
        for value in &self.fence.stages[..=stage as usize] {
            value.fetch_max(self.value, SeqCst);
        }
    }

    fn reach(&self, outcome: Result<(), DeviceLost>) {
        if outcome.is_ok() {
            self.fence.sound.fetch_max(self.value, SeqCst);
        }
        self.raise(Stage::Reached);
    }

    /// How a wait for this point ended.
    fn outcome(&self) -> Result<(), WaitError> {
        if self.fence.sound.load(SeqCst) >= self.value {
            Ok(())
        } else if self.fence.value() >= self.value {
            Err(WaitError::DeviceLost)
        } else {
            Err(WaitError::Destroyed)
        }
    }
}

fn raise_all(points: &[Point], stage: Stage) {
    for point in points {
        point.raise(stage);
    }
}

fn reach_all(points: &[Point], outcome: Result<(), DeviceLost>) {
    for point in points {
        point.reach(outcome);
    }
}

impl fmt::Display for Point {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.fence.name {
            0 => write!(formatter, "the other half of a blit"),
            name => {
                write!(formatter, "progress fence {name} to reach {} (it is at {})", self.value, self.fence.value())
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeviceLost;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WaitError {
    #[error("the wait timed out")]
    Timeout,
    #[error("a GPU was lost before it could signal the fence")]
    DeviceLost,
    #[error("the fence was destroyed before it reached the value")]
    Destroyed,
}
