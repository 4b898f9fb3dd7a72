//! A queue that is in use by the layer: its semaphores, its relay thread and its work in flight.

use std::{collections::VecDeque, sync::Arc};

use ash::vk;
use smallvec::SmallVec;
use tandem_core::progress::{Fence, LaneId, Point, Stage};

use super::{Keep, Queue, Work, commands::CommandPool};
use crate::{
    Result, exit,
    fence::{self, Semaphores},
    objects::Owned,
    process::PROCESS,
    sys,
};

/// Past this many imports, waits go through the relay.
const MAX_IMPORTS: usize = 64;

/// A wait in a queue.
pub struct QueueWait {
    lane: LaneId,
    tick: u64,
}

impl QueueWait {
    /// Lets the queue go on without the wait's fences.
    pub fn abandon(self) {
        PROCESS.hub.abandon_wait(self.lane, self.tick);
    }
}

struct InFlight {
    /// The signal after which it is done.
    tick: u64,
    commands: vk::CommandBuffer,
    _keep: Vec<Keep>,
}

/// The signal semaphore of another device's lane.
struct Import {
    lane: LaneId,
    /// `None` where it cannot be shared.
    semaphore: Option<Owned<vk::Semaphore>>,
    /// The signal after which no wait uses it.
    tick: u64,
}

/// The last thing in a queue.
#[derive(Clone, Copy, PartialEq)]
enum Tail {
    /// Anything else. The layer sees every submission of a GL stack, and none of another program.
    Unknown,
    Signal,
    /// With no commands behind it.
    Wait,
}

pub(super) struct Lane {
    pub id: LaneId,
    semaphores: Arc<Semaphores>,
    relay: sys::Thread,
    /// Follows the signal semaphore.
    progress: Arc<Fence>,
    last_signal: u64,
    last_wait: u64,
    tail: Tail,
    imports: Vec<Import>,
    pool: CommandPool,
    in_flight: VecDeque<InFlight>,
}

impl Lane {
    pub fn new(queue: &Queue) -> Result<Self> {
        let semaphores = Arc::new(Semaphores::new(&queue.device)?);
        let id = PROCESS.hub.open_lane(semaphores.clone());
        let waiter = format!("GPU {}", queue.device.gpu().id);
        let relay = move || PROCESS.hub.relay(id, |point| fence::report_stall(&waiter, point));
        let relay = sys::spawn("tandem-relay", relay).map_err(|_| {
            PROCESS.hub.close_lane(id);
            PROCESS.hub.relay(id, |_| ());
            vk::Result::ERROR_OUT_OF_HOST_MEMORY
        })?;
        exit::arm();
        PROCESS.lane_semaphores.lock().push((id, Arc::<Semaphores>::downgrade(&semaphores)));
        Ok(Self {
            id,
            semaphores,
            relay,
            progress: Fence::new(0),
            last_signal: 0,
            last_wait: 0,
            tail: Tail::Unknown,
            imports: Vec::new(),
            pool: CommandPool::default(),
            in_flight: VecDeque::new(),
        })
    }

    pub fn last_signal(&self) -> Point {
        Point { fence: self.progress.clone(), value: self.last_signal }
    }

    /// A semaphore of this device, and its value, that stand for `point` with no relay between the GPUs.
    fn direct_wait(&mut self, point: &Point) -> Option<(vk::Semaphore, u64)> {
        let (lane, tick) = PROCESS.hub.direct_signal(point)?;
        if let Some(import) = self.imports.iter_mut().find(|import| import.lane == lane) {
            import.tick = self.last_signal + 1;
            return Some((import.semaphore.as_ref()?.handle, tick));
        }
        let other = PROCESS.lane_semaphores.lock().iter().find(|(id, _)| *id == lane)?.1.clone();
        let other = other.upgrade()?.downcast::<Semaphores>().ok()?;
        if Arc::ptr_eq(&other.signals.device, &self.semaphores.signals.device) {
            return Some((other.signals.handle, tick));
        }
        let is_open = |lane| PROCESS.lane_semaphores.lock().iter().any(|(id, _)| *id == lane);
        self.imports.retain(|import| import.tick > self.progress.value() || is_open(import.lane));
        let semaphore = (self.imports.len() < MAX_IMPORTS).then(|| self.semaphores.import(&other))?;
        let wait = semaphore.as_ref().map(|semaphore| (semaphore.handle, tick));
        self.imports.push(Import { lane, semaphore, tick: self.last_signal + 1 });
        wait
    }

    pub fn retire(&mut self) {
        let finished = self.in_flight.iter().take_while(|work| work.tick <= self.progress.value()).count();
        for work in self.in_flight.drain(..finished) {
            self.pool.recycle(work.commands);
        }
    }

    pub fn note_foreign_work(&mut self) {
        self.tail = Tail::Unknown;
    }

    /// Saves a submission where a bare signal follows a signal, or a bare wait another.
    fn join_tail(&self, work: &Work<'_>, signalled: bool) -> bool {
        match self.tail {
            _ if work.record.is_some() || work.step.is_some() => false,
            Tail::Signal if signalled && work.waits.is_empty() => {
                PROCESS.hub.join_signal(self.id, &self.last_signal(), work.signals);
                true
            }
            Tail::Wait => !signalled && PROCESS.hub.join_wait(self.id, work.waits),
            _ => false,
        }
    }

    /// Returns the wait that the host must release ahead of the work, if there is one. Nothing changes if it fails.
    pub fn submit(&mut self, queue: &Queue, work: Work<'_>, signalled: bool) -> Result<Option<QueueWait>> {
        self.retire();
        fence::warn_of_low_signals(Some(self.id), work.signals);
        if self.join_tail(&work, signalled) {
            return Ok(None);
        }
        let mut waits = SmallVec::<[(vk::Semaphore, u64); 4]>::new();
        let mut relayed = SmallVec::<[Point; 2]>::new();
        for point in work.waits.iter().filter(|point| !point.is(Stage::Reached)) {
            match self.direct_wait(point) {
                Some((semaphore, tick)) => match waits.iter_mut().find(|(other, _)| *other == semaphore) {
                    Some((_, value)) => *value = tick.max(*value),
                    None => waits.push((semaphore, tick)),
                },
                None => relayed.push(point.clone()),
            }
        }
        if !relayed.is_empty() {
            waits.push((self.semaphores.releases.handle, self.last_wait + 1));
        }
        if waits.is_empty() && work.record.is_none() && !signalled {
            return Ok(None);
        }

        let commands = work.record.map(|record| self.pool.record(queue, record)).transpose()?;
        let tick = self.last_signal + 1;
        let (semaphores, values): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) = waits.into_iter().unzip();
        let stages = SmallVec::<[_; 4]>::from_elem(vk::PipelineStageFlags::ALL_COMMANDS, semaphores.len());
        let counters = self.semaphores.counters().filter(|_| signalled);
        let (counters, ticks): (SmallVec<[_; 2]>, SmallVec<[_; 2]>) = counters.map(|counter| (counter, tick)).unzip();
        let mut timeline =
            vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&values).signal_semaphore_values(&ticks);
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&semaphores)
            .wait_dst_stage_mask(&stages)
            .command_buffers(commands.as_slice())
            .signal_semaphores(&counters)
            .push_next(&mut timeline);
        // SAFETY: the lane's lock or the caller synchronises the queue, and `work.keep` outlives the commands.
        if let Err(code) = unsafe { queue.device.next.queue_submit(queue.handle, &[info], vk::Fence::null()) } {
            if let Some(buffer) = commands {
                self.pool.recycle(buffer);
            }
            queue.device.note_result(code);
            return Err(code.into());
        }

        self.tail = match queue.device.instance.stack {
            Some(_) if signalled => Tail::Signal,
            Some(_) if commands.is_none() && !relayed.is_empty() => Tail::Wait,
            _ => Tail::Unknown,
        };
        if let Some(commands) = commands {
            self.in_flight.push_back(InFlight { tick, commands, _keep: work.keep });
        }
        let wait = (!relayed.is_empty()).then(|| {
            self.last_wait += 1;
            PROCESS.hub.add_wait(self.id, self.last_wait, relayed);
            QueueWait { lane: self.id, tick: self.last_wait }
        });
        if signalled {
            self.last_signal = tick;
            // A blit's signal is lost with the blit's first half. Work behind a program's own wait does not depend on it.
            let other_halves = work.waits.iter().filter(|point| point.fence.name() == 0).cloned();
            let points = work.signals.iter().cloned().chain([self.last_signal()]);
            PROCESS.hub.add_signal(self.id, tick, points, other_halves, work.step);
        }
        Ok(wait)
    }

    pub fn close(&self) {
        PROCESS.lane_semaphores.lock().retain(|(id, _)| *id != self.id);
        PROCESS.hub.close_lane(self.id);
    }

    /// Waits for a closed lane's work and for its relay. The device's other queues may still wait on the semaphores.
    pub fn finish(self, queue: &Queue) -> Arc<Semaphores> {
        self.relay.join();
        // A failure leaves nothing to do, since the device is lost.
        // SAFETY: the program is destroying the device, so nothing else uses the queue.
        let _ = unsafe { queue.device.next.queue_wait_idle(queue.handle) };
        self.semaphores
    }
}
