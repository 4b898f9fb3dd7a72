//! Waits that a GPU does on another queue's signal itself, with no relay in between.

use std::sync::Arc;

use ash::vk;
use tandem_core::progress::{LaneId, Point};

use crate::{
    fence::{Semaphores, SyncFiles},
    objects::Owned,
    process::PROCESS,
};

/// Past this many imported timelines, waits take another way.
const MAX_IMPORTS: usize = 64;

/// The signal semaphore of another device's lane.
struct Import {
    lane: LaneId,
    /// `None` where it cannot be shared.
    semaphore: Option<Owned<vk::Semaphore>>,
    /// The signal after which no wait uses it.
    tick: u64,
}

/// How far the waiting queue has come.
#[derive(Clone, Copy)]
pub(super) struct Ticks {
    pub finished: u64,
    pub next: u64,
}

pub(super) struct DirectWaits {
    own: Arc<Semaphores>,
    imports: Vec<Import>,
    /// Present if the device has them.
    pub sync_files: Option<SyncFiles>,
}

impl DirectWaits {
    pub fn new(own: &Arc<Semaphores>) -> Self {
        Self { own: own.clone(), imports: Vec::new(), sync_files: own.sync_files() }
    }

    /// A semaphore of this device, and its value, that stand for `point` in the next submission.
    pub fn find(&mut self, point: &Point, ticks: Ticks) -> Option<(vk::Semaphore, u64)> {
        let (lane, tick) = PROCESS.hub.direct_signal(point)?;
        let other = PROCESS.lane_semaphores.lock().iter().find(|(id, _)| *id == lane)?.1.clone();
        let other = other.upgrade()?.downcast::<Semaphores>().ok()?;
        if Arc::ptr_eq(&other.signals.device, &self.own.signals.device) {
            return Some((other.signals.handle, tick));
        }
        if let Some(timeline) = self.imported_timeline(lane, &other, ticks) {
            return Some((timeline, tick));
        }
        let file = other.published.as_ref()?.find(tick)?;
        Some((self.sync_files.as_mut()?.import(&file, ticks.finished, ticks.next)?, 0))
    }

    fn imported_timeline(&mut self, lane: LaneId, other: &Semaphores, ticks: Ticks) -> Option<vk::Semaphore> {
        if !self.imports.iter().any(|import| import.lane == lane) {
            let is_open = |lane| PROCESS.lane_semaphores.lock().iter().any(|(id, _)| *id == lane);
            self.imports.retain(|import| import.tick > ticks.finished || is_open(import.lane));
            if self.imports.len() >= MAX_IMPORTS {
                return None;
            }
            self.imports.push(Import { lane, semaphore: self.own.import(other), tick: ticks.next });
        }
        let import = self.imports.iter_mut().find(|import| import.lane == lane)?;
        import.tick = ticks.next;
        Some(import.semaphore.as_ref()?.handle)
    }
}
