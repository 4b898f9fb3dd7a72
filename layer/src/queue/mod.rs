//! A program's queues, and the layer's submissions to them.

mod batch;
mod commands;
mod direct;
mod lane;
mod poll;

use std::{
    any::Any,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use ash::{
    prelude::VkResult,
    vk::{self, Handle},
};
pub(crate) use batch::StackSubmission;
pub(crate) use commands::Commands;
use lane::Lane;
pub use lane::QueueWait;
use parking_lot::{Mutex, MutexGuard};
use tandem_core::progress::{HostStep, LaneId, Point, Stage};

use crate::{Device, Error, Result, fence, ffi, process::PROCESS};

/// Whatever must outlive a submission.
pub(crate) type Keep = Arc<dyn Any + Send + Sync>;

/// One submission.
#[derive(Default)]
pub(crate) struct Work<'a> {
    /// What goes in front of it, in the same call.
    pub earlier: StackSubmission<'a>,
    pub waits: &'a [Point],
    pub record: Option<&'a dyn Fn(&Commands<'_>)>,
    pub keep: Vec<Keep>,
    /// Runs once the GPU is done, before `signals` are raised.
    pub step: Option<HostStep>,
    pub signals: &'a [Point],
}

pub struct Queue {
    pub(crate) device: Arc<Device>,
    pub(crate) handle: vk::Queue,
    pub(crate) family: u32,
    pub(crate) properties: vk::QueueFamilyProperties,
    /// Made on first use. The lock also stands for Vulkan's external synchronisation of the queue.
    lane: Mutex<Option<Lane>>,
    /// Can be read while another thread is using the queue.
    lane_id: OnceLock<LaneId>,
    /// How many threads are in [`Self::before_signal`].
    coming_signals: AtomicUsize,
}

impl Queue {
    /// # Safety
    /// `handle` is NULL or a live queue.
    pub(crate) unsafe fn of(handle: vk::Queue) -> Result<Arc<Self>> {
        // SAFETY: a live queue has its device's dispatch key.
        let device = unsafe { Device::of(handle) }?;
        let found = device.queues().find(&device, |queue| queue.handle == handle);
        found.ok_or(Error::Invalid(
            "the queue is none that its device gave out: it is protected, or a layer above Tandem wraps handles",
        ))
    }

    pub fn device(&self) -> &Arc<Device> {
        &self.device
    }

    /// Keeps the layer's submissions out while a GL stack uses the queue.
    pub(crate) fn exclusive(&self) -> MutexGuard<'_, impl Sized + use<>> {
        let mut lane = self.lane.lock();
        if let Some(lane) = &mut *lane {
            lane.note_foreign_work();
        }
        lane
    }

    /// Runs `flush`, which makes a GL stack submit. A signal with no commands that follows needs no submission of its own.
    pub fn before_signal<T>(&self, flush: impl FnOnce() -> T) -> T {
        self.coming_signals.fetch_add(1, Relaxed);
        let flushed = flush();
        self.coming_signals.fetch_sub(1, Relaxed);
        flushed
    }

    /// Passes on a GL stack's `vkQueueSubmit`, and ends it with a signal if one is coming.
    ///
    /// # Safety
    /// The submission is valid for this queue.
    pub(crate) unsafe fn submit_for_stack(&self, submission: StackSubmission<'_>) -> VkResult<()> {
        let mut lane = self.lane.lock();
        if let Some(lane) = &mut *lane {
            lane.note_foreign_work();
            if self.coming_signals.load(Relaxed) > 0 {
                let work = Work { earlier: submission, ..Work::default() };
                return lane.submit(self, work, true).map(drop).map_err(|error| error.code());
            }
        }
        // SAFETY: the lane's lock synchronises the queue, and the arguments are the stack's.
        unsafe { self.device.next.queue_submit(self.handle, submission.batches, submission.fence) }
    }

    fn with_lane<T>(&self, action: impl FnOnce(&mut Lane) -> Result<T>) -> Result<T> {
        let mut slot = self.lane.lock();
        match &mut *slot {
            Some(lane) => action(lane),
            None => {
                let lane = slot.insert(Lane::new(self)?);
                self.lane_id.get_or_init(|| lane.id);
                action(lane)
            }
        }
    }

    /// Whether it holds a wait whose signal is not on its way.
    pub(crate) fn is_stalled(&self) -> bool {
        self.lane_id.get().is_some_and(|&id| PROCESS.hub.is_stalled(id))
    }

    /// Blocks until the host has released the queue's waits, up to the first whose signals are not at `stage`.
    pub(crate) fn await_releases(&self, stage: Stage) {
        if let Some(&id) = self.lane_id.get() {
            PROCESS.hub.await_releases(id, stage);
        }
    }

    /// Whether it has work of the layer's left.
    pub(crate) fn is_busy(&self) -> bool {
        self.lane.lock().as_mut().is_some_and(|lane| {
            lane.retire();
            !lane.last_signal().is(Stage::Reached)
        })
    }

    /// Gives the queue's last signal, which follows little work of the layer's, a moment to be reached.
    pub(crate) fn poll_last_signal(&self) {
        if let Some(lane) = &mut *self.lane.lock() {
            lane.poll_last_signal();
        }
    }

    /// Fails now if the queue could never take the layer's work.
    pub(crate) fn prepare(&self) -> Result<()> {
        self.with_lane(|_| Ok(()))
    }

    /// Returns the point at which the work, and all before it, is done.
    pub(crate) fn submit(&self, work: Work<'_>) -> Result<Point> {
        let signals = work.signals;
        self.with_lane(|lane| lane.submit(self, work, true).map(|_| lane.last_signal())).inspect_err(|error| {
            if error.code() == vk::Result::ERROR_DEVICE_LOST {
                fence::give_up(signals);
            }
        })
    }

    /// Submits work whose end nobody needs to know. What it keeps alive goes after the queue's next signal.
    pub(crate) fn submit_unsignalled(&self, work: Work<'_>) -> Result<Option<QueueWait>> {
        self.with_lane(|lane| lane.submit(self, work, false))
    }

    /// Raises the fences once all work submitted so far is done, and returns that point of the queue.
    pub fn signal(&self, points: &[Point]) -> Result<Point> {
        self.submit(Work { signals: points, ..Work::default() })
    }

    /// Holds all later work until the points are reached.
    pub fn wait(&self, points: &[Point]) -> Result<Option<QueueWait>> {
        self.submit_unsignalled(Work { waits: points, ..Work::default() })
    }
}

impl Device {
    pub(crate) fn queues(&self) -> &Queues {
        self.attachments.get()
    }
}

#[derive(Default)]
pub(crate) struct Queues {
    /// The family and count of each group of unprotected queues that the program asked for.
    requested: Vec<(u32, u32)>,
    /// The family of the transfer queue that the layer has added for itself.
    spare_family: Option<u32>,
    /// Filled on first use. Each queue holds its device, so `shut_down` must empty it.
    fetched: Mutex<Option<Vec<Arc<Queue>>>>,
}

impl Queues {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn new(info: &vk::DeviceCreateInfo<'_>) -> Result<Self> {
        // SAFETY: a valid create-info has as many groups as its count says.
        let groups = unsafe { ffi::array(info.queue_create_info_count, info.p_queue_create_infos) }?;
        let unprotected = groups.iter().filter(|group| group.flags.is_empty());
        let requested = unprotected.map(|group| (group.queue_family_index, group.queue_count)).collect();
        Ok(Self { requested, spare_family: None, fetched: Mutex::default() })
    }

    pub fn with_spare(mut self, spare_family: Option<u32>) -> Self {
        self.requested.extend(spare_family.map(|family| (family, 1)));
        Self { spare_family, ..self }
    }

    pub fn spare_family(&self) -> Option<u32> {
        self.spare_family
    }

    pub fn find(&self, device: &Arc<Device>, wanted: impl Fn(&Queue) -> bool) -> Option<Arc<Queue>> {
        self.fetched.lock().get_or_insert_with(|| self.fetch(device)).iter().find(|queue| wanted(queue)).cloned()
    }

    pub fn all(&self, device: &Arc<Device>) -> Vec<Arc<Queue>> {
        self.fetched.lock().get_or_insert_with(|| self.fetch(device)).clone()
    }

    /// The queues, unless the program has never used a service on any of them.
    pub fn in_use(&self) -> Vec<Arc<Queue>> {
        self.fetched.lock().clone().unwrap_or_default()
    }

    fn fetch(&self, device: &Arc<Device>) -> Vec<Arc<Queue>> {
        // SAFETY: the physical device belongs to the instance.
        let families =
            unsafe { device.instance.next.get_physical_device_queue_family_properties(device.physical.handle) };
        let fetch = |family: u32, index| {
            let properties = *families.get(family as usize)?;
            // SAFETY: the device was created with this queue.
            let handle = unsafe { device.next.get_device_queue(family, index) };
            // SAFETY: the queue is a dispatchable object of the device that may not have passed the loader yet.
            unsafe { device.set_loader_data?(device.next.handle(), handle.as_raw() as _) }.result().ok()?;
            Some(Arc::new(Queue {
                device: device.clone(),
                handle,
                family,
                properties,
                lane: Mutex::default(),
                lane_id: OnceLock::new(),
                coming_signals: AtomicUsize::new(0),
            }))
        };
        self.requested.iter().flat_map(|&(family, count)| (0..count).filter_map(move |i| fetch(family, i))).collect()
    }

    /// Drops what finished submissions keep alive. A queue that is in use will do that by itself.
    pub fn retire(&self) {
        for queue in self.in_use() {
            if let Some(Some(lane)) = queue.lane.try_lock().as_deref_mut() {
                lane.retire();
            }
        }
    }

    /// Lets the layer's work finish, whatever it was waiting for, and stops the relays.
    pub fn shut_down(&self) {
        let queues = self.fetched.lock().replace(Vec::new()).unwrap_or_default();
        let lanes: Vec<_> = queues.iter().filter_map(|queue| Some((queue, queue.lane.lock().take()?))).collect();
        for (_, lane) in &lanes {
            lane.close();
        }
        let _semaphores: Vec<_> = lanes.into_iter().map(|(queue, lane)| lane.finish(queue)).collect();
    }
}
