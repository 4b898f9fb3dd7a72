//! Any number of queues over the driver's one.
//!
//! A batch reaches the driver only once its timeline waits are over. So one queue never holds up another, and the
//! driver's queue always drains, even when the simulated device is lost.

use std::{
    collections::VecDeque,
    ffi::c_void,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use ash::{
    prelude::VkResult,
    vk::{self, Handle},
};
use parking_lot::{Condvar, Mutex};

use crate::{
    chain, complain,
    device::{Device, WAIT_SLICE},
    sync_file::SyncFile,
};

#[derive(Clone, Default)]
struct Batch {
    timeline_waits: Vec<(vk::Semaphore, u64)>,
    binary_waits: Vec<vk::Semaphore>,
    commands: Vec<vk::CommandBuffer>,
    signals: Vec<(vk::Semaphore, u64)>,
    file_waits: Vec<Arc<SyncFile>>,
    file_signals: Vec<Arc<SyncFile>>,
    fence: vk::Fence,
    /// The driver has it, and its files are set once the driver is done.
    is_started: bool,
}

/// A queue's handle is its address.
#[repr(C)]
struct Queue {
    /// The loader writes this.
    dispatch_key: AtomicUsize,
    family: u32,
    index: u32,
    /// While it is not empty, a thread works through it.
    backlog: Mutex<VecDeque<Batch>>,
    drained: Condvar,
}

impl Queue {
    fn drain(&self) {
        self.drained.wait_while(&mut self.backlog.lock(), |backlog| !backlog.is_empty());
    }
}

pub struct Queues {
    real: Mutex<vk::Queue>,
    simulated: Vec<Arc<Queue>>,
}

impl Queues {
    /// # Safety
    /// `device` is live and has one queue.
    pub unsafe fn new(device: &ash::Device, infos: &[vk::DeviceQueueCreateInfo<'_>]) -> Self {
        // SAFETY: the caller's contract. The real queue never passes the loader, so it gets its table here.
        let (real, key) = unsafe {
            let (real, key) = (device.get_device_queue(0, 0), chain::dispatch_key(device.handle()));
            (real.as_raw() as *mut usize).write(key);
            (real, key)
        };
        let queue = |family, index| {
            let (backlog, drained) = Default::default();
            Arc::new(Queue { dispatch_key: key.into(), family, index, backlog, drained })
        };
        let places = infos.iter().flat_map(|info| (0..info.queue_count).map(|index| (info.queue_family_index, index)));
        Self { real: Mutex::new(real), simulated: places.map(|(family, index)| queue(family, index)).collect() }
    }

    fn find(&self, handle: vk::Queue) -> &Arc<Queue> {
        self.simulated.iter().find(|queue| Arc::as_ptr(queue) as u64 == handle.as_raw()).unwrap()
    }

    pub fn has_backlog(&self) -> bool {
        self.simulated.iter().any(|queue| queue.backlog.lock().iter().any(|batch| !batch.is_started))
    }

    pub fn finish(&self, device: &ash::Device) -> VkResult<()> {
        self.simulated.iter().for_each(|queue| queue.drain());
        // SAFETY: the lock synchronises the queue.
        unsafe { device.queue_wait_idle(*self.real.lock()) }
    }
}

impl Device {
    fn may_start(&self, batch: &Batch, timeout: Duration) -> bool {
        if self.lost.load(SeqCst) {
            return true;
        }
        if self.is_held.load(SeqCst) {
            thread::sleep(timeout);
            return false;
        }
        batch.file_waits.iter().all(|file| file.wait(timeout))
            && self.await_values(&batch.timeline_waits, timeout.as_nanos() as u64).is_ok()
    }

    /// Whether the batch waits for a timeline value that nothing yet leads to.
    fn needs_unsubmitted_signal(&self, batch: &Batch) -> bool {
        batch.timeline_waits.iter().any(|&(semaphore, value)| {
            let is_submitted = self.timelines.lock().get(&semaphore).is_some_and(|timeline| timeline.leads_to(value));
            !is_submitted && self.await_values(&[(semaphore, value)], 0).is_err()
        })
    }

    /// Whether the last batch of a queue that `signals`, or one before it, needs a signal that nobody has submitted.
    fn is_behind_unsubmitted(&self, signals: impl Fn(&Batch) -> bool) -> bool {
        self.queues.simulated.iter().any(|queue| {
            let backlog = queue.backlog.lock();
            let place = backlog.iter().rposition(&signals);
            place.is_some_and(|place| backlog.range(..=place).any(|batch| self.needs_unsubmitted_signal(batch)))
        })
    }

    pub fn is_behind_unsubmitted_signal(&self, file: &Arc<SyncFile>) -> bool {
        self.is_behind_unsubmitted(|batch| batch.file_signals.iter().any(|own| Arc::ptr_eq(own, file)))
    }

    /// A lost device skips the commands but still signals, as a kernel driver does for the sake of other devices.
    fn start(&self, batch: &Batch) -> VkResult<()> {
        let commands = if self.lost.load(SeqCst) { &[] } else { batch.commands.as_slice() };
        let (signals, values): (Vec<_>, Vec<_>) = batch.signals.iter().copied().unzip();
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; batch.binary_waits.len()];
        let mut timeline = vk::TimelineSemaphoreSubmitInfo::default().signal_semaphore_values(&values);
        let info = vk::SubmitInfo::default().wait_semaphores(&batch.binary_waits).wait_dst_stage_mask(&stages);
        let info = info.command_buffers(commands).signal_semaphores(&signals).push_next(&mut timeline);
        // SAFETY: the lock synchronises the queue, and the program keeps what it has submitted alive.
        unsafe { self.next.queue_submit(*self.queues.real.lock(), &[info], batch.fence) }
    }

    fn work_through(&self, queue: &Queue) {
        let mut backlog = queue.backlog.lock();
        while let Some(batch) = backlog.front().cloned() {
            drop(backlog);
            while !self.may_start(&batch, WAIT_SLICE) {}
            backlog = queue.backlog.lock();
            self.start(&batch).unwrap();
            if !batch.file_signals.is_empty() {
                backlog[0].is_started = true;
                drop(backlog);
                // SAFETY: the lock synchronises the queue.
                unsafe { self.next.queue_wait_idle(*self.queues.real.lock()) }.unwrap();
                for file in &batch.file_signals {
                    file.signal();
                }
                backlog = queue.backlog.lock();
            }
            backlog.pop_front();
        }
        queue.drained.notify_all();
    }

    /// Notes the batch's timeline signals, and takes out the binary semaphores that stand for sync files.
    fn note_semaphores(&self, batch: &mut Batch) {
        batch.binary_waits.retain(|&wait| self.file_to_await(wait).map(|file| batch.file_waits.push(file)).is_none());
        batch.signals.retain(|&(semaphore, value)| {
            if let Some(timeline) = self.timelines.lock().get_mut(&semaphore) {
                timeline.submitted = timeline.submitted.max(value);
            }
            self.file_to_signal(semaphore).map(|file| batch.file_signals.push(file)).is_none()
        });
    }

    fn submit(self: &Arc<Self>, handle: vk::Queue, mut batches: Vec<Batch>, fence: vk::Fence) -> VkResult<()> {
        self.lost.fetch_or(self.is_poisoned.load(SeqCst), SeqCst);
        self.check_loss()?;
        if batches.is_empty() {
            batches.push(Batch::default());
        }
        batches.last_mut().unwrap().fence = fence;
        let queue = self.queues.find(handle);
        let mut backlog = queue.backlog.lock();
        for mut batch in batches {
            self.count_passes(queue.family, &batch.commands);
            self.note_semaphores(&mut batch);
            if backlog.is_empty() {
                if batch.file_signals.is_empty() && self.may_start(&batch, Duration::ZERO) {
                    self.start(&batch)?;
                    continue;
                }
                let (device, queue) = (self.clone(), queue.clone());
                thread::Builder::new().name("simulator".into()).spawn(move || device.work_through(&queue)).unwrap();
            }
            backlog.push_back(batch);
        }
        Ok(())
    }

    fn batch(
        &self,
        waits: impl Iterator<Item = (vk::Semaphore, u64)>,
        commands: Vec<vk::CommandBuffer>,
        signals: impl Iterator<Item = (vk::Semaphore, u64)>,
    ) -> Batch {
        let timelines = self.timelines.lock();
        let (timeline_waits, binary): (Vec<_>, Vec<_>) = waits.partition(|wait| timelines.contains_key(&wait.0));
        let binary_waits = binary.into_iter().map(|wait| wait.0).collect();
        Batch { timeline_waits, binary_waits, commands, signals: signals.collect(), ..Batch::default() }
    }

    /// Gives `call` the driver's queue, once all earlier work of `queue` is there.
    fn in_turn(&self, queue: vk::Queue, call: impl FnOnce(vk::Queue) -> VkResult<()>) -> VkResult<()> {
        self.queues.find(queue).drain();
        let outcome = call(*self.queues.real.lock());
        self.check_loss().and(outcome)
    }
}

pub unsafe extern "system" fn get(handle: vk::Device, family: u32, index: u32, out: &mut vk::Queue) {
    // SAFETY: the handle is valid.
    let device = unsafe { Device::of(handle) };
    let queue = device.queues.simulated.iter().find(|queue| (queue.family, queue.index) == (family, index));
    *out = vk::Queue::from_raw(Arc::as_ptr(queue.expect("the device should have this queue")) as u64);
}

pub unsafe extern "system" fn get2(handle: vk::Device, info: &vk::DeviceQueueInfo2<'_>, out: &mut vk::Queue) {
    // SAFETY: the handle is valid.
    unsafe { get(handle, info.queue_family_index, info.queue_index, out) }
}

fn with_values<'a>(semaphores: &'a [vk::Semaphore], values: &'a [u64]) -> impl Iterator<Item = (vk::Semaphore, u64)> {
    semaphores.iter().copied().zip(values.iter().copied().chain(std::iter::repeat(0)))
}

pub unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(queue, c"vkQueueSubmit", |device| {
            let batches = chain::array(count, infos).iter().map(|info| {
                let values =
                    chain::find::<vk::TimelineSemaphoreSubmitInfo<'_>>(info.p_next).copied().unwrap_or_default();
                let waits = with_values(
                    chain::array(info.wait_semaphore_count, info.p_wait_semaphores),
                    chain::array(values.wait_semaphore_value_count, values.p_wait_semaphore_values),
                );
                let signals = with_values(
                    chain::array(info.signal_semaphore_count, info.p_signal_semaphores),
                    chain::array(values.signal_semaphore_value_count, values.p_signal_semaphore_values),
                );
                device.batch(waits, chain::array(info.command_buffer_count, info.p_command_buffers).to_vec(), signals)
            });
            device.submit(queue, batches.collect(), fence)
        })
    }
}

pub unsafe extern "system" fn submit2(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    let point = |info: &vk::SemaphoreSubmitInfo<'_>| (info.semaphore, info.value);
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(queue, c"vkQueueSubmit", |device| {
            let batches = chain::array(count, infos).iter().map(|info| {
                let commands = chain::array(info.command_buffer_info_count, info.p_command_buffer_infos);
                device.batch(
                    chain::array(info.wait_semaphore_info_count, info.p_wait_semaphore_infos).iter().map(point),
                    commands.iter().map(|info| info.command_buffer).collect(),
                    chain::array(info.signal_semaphore_info_count, info.p_signal_semaphore_infos).iter().map(point),
                )
            });
            device.submit(queue, batches.collect(), fence)
        })
    }
}

pub unsafe extern "system" fn wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: the handle is valid.
    unsafe {
        Device::call(queue, c"vkQueueWaitIdle", |device| {
            device.in_turn(queue, |real| device.next.queue_wait_idle(real))
        })
    }
}

pub unsafe extern "system" fn device_wait_idle(handle: vk::Device) -> vk::Result {
    let wait = |device: &Arc<Device>| device.queues.finish(&device.next).and_then(|()| device.check_loss());
    // SAFETY: the handle is valid.
    unsafe { Device::call(handle, c"vkDeviceWaitIdle", wait) }
}

pub unsafe extern "system" fn present(queue: vk::Queue, info: &vk::PresentInfoKHR<'_>) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(queue, c"vkQueuePresentKHR", |device| {
            let waits = chain::array(info.wait_semaphore_count, info.p_wait_semaphores);
            if device.is_behind_unsubmitted(|batch| batch.signals.iter().any(|signal| waits.contains(&signal.0))) {
                complain("present", "a present depends on a signal that nobody has submitted");
            }
            for other in &device.queues.simulated {
                let signals = |batch: &Batch| batch.signals.iter().any(|signal| waits.contains(&signal.0));
                if other.backlog.lock().iter().any(signals) {
                    other.drain();
                }
            }
            device.in_turn(queue, |real| (device.swapchain.queue_present_khr)(real, info).result())
        })
    }
}

pub unsafe extern "system" fn bind_sparse(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::BindSparseInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(queue, c"vkQueueBindSparse", |device| {
            device.in_turn(queue, |real| device.next.queue_bind_sparse(real, chain::array(count, infos), fence))
        })
    }
}

pub unsafe extern "system" fn wait_for_fences(
    handle: vk::Device,
    count: u32,
    fences: *const vk::Fence,
    all: vk::Bool32,
    timeout: u64,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkWaitForFences", |device| {
            device.wait(timeout, |slice| device.next.wait_for_fences(chain::array(count, fences), all != 0, slice))
        })
    }
}

pub unsafe extern "system" fn fence_status(handle: vk::Device, fence: vk::Fence) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkGetFenceStatus", |device| {
            let status = (device.next.fp_v1_0().get_fence_status)(handle, fence);
            device.check_loss().and(status.result())
        })
    }
}

pub extern "system" fn ignore_label(_: vk::Queue, _: *const c_void) {}

pub extern "system" fn ignore_label_end(_: vk::Queue) {}
