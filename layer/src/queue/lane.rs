//! A queue that is in use by the layer: its semaphores, its relay thread and its work in flight.

use std::{collections::VecDeque, sync::Arc};

use ash::vk;
use tandem_core::progress::{Fence, LaneId, Point, Points, Stage, Timelines};

use super::{
    Keep, Queue, Work,
    batch::{Batch, Operations},
    commands::CommandPool,
    direct::{DirectWaits, Ticks},
    poll::Poller,
};
use crate::{
    Result, exit,
    fence::{self, Semaphores, SyncFiles},
    process::PROCESS,
    sys,
};

/// How many signals may stay on a queue's books before it asks the driver which of them are done.
const MAX_LAG: u64 = 8;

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
    /// How many signals have joined the last.
    joined: u64,
    last_wait: u64,
    tail: Tail,
    /// The last half of a blit that it has waited for. The signal that a program puts behind a blit comes with that.
    awaited_half: Option<Point>,
    direct: DirectWaits,
    poller: Poller,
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
            direct: DirectWaits::new(&semaphores),
            semaphores,
            relay,
            progress: Fence::new(0),
            last_signal: 0,
            joined: 0,
            last_wait: 0,
            tail: Tail::Unknown,
            awaited_half: None,
            poller: Poller::default(),
            pool: CommandPool::default(),
            in_flight: VecDeque::new(),
        })
    }

    pub fn last_signal(&self) -> Point {
        Point { fence: self.progress.clone(), value: self.last_signal }
    }

    pub fn poll_last_signal(&mut self) {
        // A sync file is cheaper still, and a queue with a backlog will take too long.
        let is_alone = self.progress.value() + 1 == self.last_signal && !PROCESS.hub.is_held(self.id);
        let is_done = || self.semaphores.signalled().is_ok_and(|tick| tick >= self.last_signal);
        if self.direct.sync_files.is_none() && is_alone && self.poller.poll(is_done) {
            PROCESS.hub.catch_up();
        }
    }

    pub fn retire(&mut self) {
        let has_resources = !self.in_flight.is_empty() || self.direct.sync_files.is_some();
        let lag = self.last_signal.saturating_sub(self.progress.value());
        if lag > 0 && (has_resources || lag + self.joined > MAX_LAG) {
            PROCESS.hub.catch_up();
        }
        if let Some(files) = &mut self.direct.sync_files {
            files.retire(self.progress.value());
        }
        let finished = self.in_flight.iter().take_while(|work| work.tick <= self.progress.value()).count();
        for work in self.in_flight.drain(..finished) {
            self.pool.recycle(work.commands);
        }
    }

    pub fn note_foreign_work(&mut self) {
        self.tail = Tail::Unknown;
    }

    /// Saves a submission where a bare signal follows a signal, or a bare wait another.
    fn join_tail(&mut self, work: &Work<'_>, signalled: bool) -> bool {
        match self.tail {
            _ if work.record.is_some() || work.step.is_some() => false,
            Tail::Signal if signalled && work.waits.is_empty() => {
                PROCESS.hub.join_signal(self.id, &self.last_signal(), work.signals);
                self.joined += 1;
                true
            }
            Tail::Wait => !signalled && PROCESS.hub.join_wait(self.id, work.waits),
            _ => false,
        }
    }

    /// What the next submission must wait on, and the points among them that the host must pass on.
    fn semaphores_for(&mut self, points: &[Point]) -> (Operations, Points) {
        let ticks = Ticks { finished: self.progress.value(), next: self.last_signal + 1 };
        let (mut waits, mut relayed) = (Operations::new(), Points::new());
        for point in points.iter().filter(|point| !point.is(Stage::Reached)) {
            if self.awaited_half.as_ref().is_some_and(|half| PROCESS.hub.comes_by(point, half)) {
                continue;
            }
            match self.direct.find(point, ticks) {
                Some((semaphore, tick)) => match waits.iter_mut().find(|(other, _)| *other == semaphore) {
                    Some((_, value)) => *value = tick.max(*value),
                    None => waits.push((semaphore, tick)),
                },
                // Its signal may have finished meanwhile.
                None if point.is(Stage::Reached) => {}
                None => relayed.push(point.clone()),
            }
        }
        if !relayed.is_empty() {
            waits.push((self.semaphores.releases.handle, self.last_wait + 1));
        }
        (waits, relayed)
    }

    /// Returns the wait that the host must release ahead of the work, if there is one. Nothing changes if it fails.
    pub fn submit(&mut self, queue: &Queue, work: Work<'_>, signalled: bool) -> Result<Option<QueueWait>> {
        self.retire();
        fence::warn_of_low_signals(Some(self.id), work.signals);
        if self.join_tail(&work, signalled) {
            return Ok(None);
        }
        let tick = self.last_signal + 1;
        let (waits, relayed) = self.semaphores_for(work.waits);
        if waits.is_empty() && work.record.is_none() && !signalled {
            return Ok(None);
        }
        let commands = work.record.map(|record| self.pool.record(queue, record)).transpose()?;

        let may_export = signalled && work.step.is_none() && relayed.is_empty();
        let files = self.direct.sync_files.as_mut();
        let is_counted = signalled || files.as_ref().is_some_and(|files| files.needs_signal(tick));
        let outgoing = files.filter(|_| may_export && !PROCESS.hub.is_held(self.id)).and_then(SyncFiles::outgoing);
        let counters = self.semaphores.counters().filter(|_| is_counted).chain(outgoing);
        let signals: Operations = counters.map(|semaphore| (semaphore, tick)).collect();
        // SAFETY: the lane's lock or the caller synchronises the queue, and `work.keep` outlives the commands. Only
        // `Queue::submit_for_stack` gives earlier batches, and was promised that they are valid.
        if let Err(code) = unsafe { Batch { waits, commands, signals }.submit(queue, work.earlier) } {
            if let Some(buffer) = commands {
                self.pool.recycle(buffer);
            }
            queue.device.note_result(code);
            return Err(code.into());
        }
        if let Some(files) = self.direct.sync_files.as_mut().filter(|_| outgoing.is_some()) {
            files.publish(tick);
        }

        // A wait that is not assured may yet be abandoned.
        if work.waits.iter().all(|point| point.is(Stage::Assured))
            && let Some(half) = work.waits.iter().find(|point| point.fence.name() == 0)
        {
            self.awaited_half = Some(half.clone());
        }
        self.tail = match queue.device.instance.stack {
            Some(_) if signalled => Tail::Signal,
            Some(_) if !is_counted && commands.is_none() && !relayed.is_empty() => Tail::Wait,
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
        if is_counted {
            (self.last_signal, self.joined) = (tick, 0);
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
