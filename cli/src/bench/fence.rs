//! Progress fences, through the Vulkan commands.

use std::{
    cell::{Cell, RefCell},
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use anyhow::{Result, ensure};
use ash::{khr::timeline_semaphore, vk};
use tandem_api::{ProgressFence, ProgressPoint};

use super::{
    harness::{Bench, time},
    samples::Goal,
};
use crate::vulkan::{Device, Vulkan};

const TIMEOUT: u64 = Duration::from_secs(30).as_nanos() as u64;
const FEW: usize = 1_000;
const MANY: usize = 10_000;

/// The first GPU signals, the second waits and answers, and the first waits and tells the host.
pub fn round_trip(bench: &Bench) -> Result<()> {
    let vulkan = Vulkan::open()?;
    let (first, second) = (vulkan.device(&vulkan.gpus[0])?, vulkan.device(&vulkan.gpus[1])?);
    let fence = Fences::new(&first, 1)?;
    let mut value = 0;
    let mut with_tandem = || {
        let [there, back, done] = [1, 2, 3].map(|step| [ProgressPoint { fence: fence.all[0], value: value + step }]);
        value += 3;
        // SAFETY: the devices are live, and only this thread uses their queues.
        unsafe {
            first.tandem.queue_signal_progress_fences(first.queue, &there)?;
            second.tandem.queue_wait_progress_fences(second.queue, &there)?;
            second.tandem.queue_signal_progress_fences(second.queue, &back)?;
            first.tandem.queue_wait_progress_fences(first.queue, &back)?;
            first.tandem.queue_signal_progress_fences(first.queue, &done)?;
            Ok(first.tandem.wait_progress_fences(&done, TIMEOUT)?)
        }
    };

    let (near, far) = (Timelines::new(&vulkan, 0)?, Timelines::new(&vulkan, 1)?);
    let trips = Cell::new(0);
    let mut by_hand = || {
        let trip = trips.get() + 1;
        trips.set(trip);
        near.submit(None, 2 * trip - 1)?;
        far.submit(Some(trip), trip)?;
        near.submit(Some(trip), 2 * trip)?;
        near.wait(2 * trip)
    };
    let stop = AtomicBool::new(false);
    // It knows the order of the signals, and so can sleep on just the next.
    let relay = || -> Result<()> {
        for trip in 1.. {
            near.wait(2 * trip - 1)?;
            if stop.load(Ordering::Acquire) {
                break;
            }
            far.signal(far.incoming, trip)?;
            far.wait(trip)?;
            near.signal(near.incoming, trip)?;
        }
        Ok(())
    };

    let (case, count) = ("round trip", bench.amount(100, 5));
    let [tandem, relayed] = thread::scope(|scope| {
        let relay = scope.spawn(relay);
        let samples = bench.race(
            case,
            100,
            [
                ("progress fence", &mut || time(count, &mut with_tandem)),
                ("relay thread", &mut || time(count, &mut by_hand)),
            ],
        );
        stop.store(true, Ordering::Release);
        near.signal(near.outgoing, 2 * trips.get() + 1)?;
        relay.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(samples)
    })?;
    bench.compare(case, &tandem, &relayed, Goal::Cost(Some(1.1)));
    Ok(())
}

/// The same calls on the same fences, with and without many others alive.
pub fn scale(bench: &Bench) -> Result<()> {
    let vulkan = Vulkan::open()?;
    let device = &vulkan.device(&vulkan.gpus[0])?;
    let (tandem, queue) = (&device.tandem, device.queue);
    let fences = Fences::new(device, FEW)?;
    let points = (2..).flat_map(|value| fences.all.iter().map(move |&fence| ProgressPoint { fence, value }));
    let points = RefCell::new(points);
    fences.use_each()?;

    type Calls<'a> = &'a dyn Fn(ProgressPoint) -> Result<()>;
    // SAFETY: the device is live, and only this thread uses its queue.
    let cases: [(&str, Calls); 3] = unsafe {
        [
            ("create, destroy", &|_| Ok(tandem.destroy_progress_fence(tandem.create_progress_fence()?)?)),
            ("host signal, query", &|point| {
                tandem.signal_progress_fence(point.fence, point.value)?;
                ensure!(tandem.progress_fence_value(point.fence)? == point.value, "a fence has the wrong value");
                Ok(())
            }),
            ("queue signal, wait", &|point| {
                tandem.queue_signal_progress_fences(queue, &[point])?;
                Ok(tandem.wait_progress_fences(&[point], TIMEOUT)?)
            }),
        ]
    };
    for (case, calls) in cases {
        let sample = |alive: usize| {
            let others = Fences::new(device, alive - FEW)?;
            others.use_each()?;
            let pass = || time(bench.amount(FEW as u32, 10), || points.borrow_mut().next().map_or(Ok(()), calls));
            // Making the others has emptied the caches.
            pass().and_then(|_| pass())
        };
        let [many, few] =
            bench.race(case, 20, [("10,000 fences", &mut || sample(MANY)), ("1,000 fences", &mut || sample(FEW))])?;
        bench.compare(case, &many, &few, Goal::Cost(Some(1.2)));
    }
    Ok(())
}

struct Fences<'a> {
    device: &'a Device<'a>,
    all: Vec<ProgressFence>,
}

impl<'a> Fences<'a> {
    fn new(device: &'a Device<'a>, count: usize) -> Result<Self> {
        // SAFETY: the device is live.
        let all = (0..count).map(|_| unsafe { device.tandem.create_progress_fence() }).collect::<Result<_, _>>()?;
        Ok(Self { device, all })
    }

    /// Signals each from the queue, since a fence that was never used may cost nothing.
    fn use_each(&self) -> Result<()> {
        let points: Vec<_> = self.all.iter().map(|&fence| ProgressPoint { fence, value: 1 }).collect();
        // SAFETY: the device is live, and only this thread uses its queue.
        unsafe {
            self.device.tandem.queue_signal_progress_fences(self.device.queue, &points)?;
            Ok(self.device.tandem.wait_progress_fences(&points, TIMEOUT)?)
        }
    }
}

impl Drop for Fences<'_> {
    fn drop(&mut self) {
        for &fence in &self.all {
            // SAFETY: the device is live.
            let _ = unsafe { self.device.tandem.destroy_progress_fence(fence) };
        }
    }
}

/// A device that uses nothing of Tandem's, with a semaphore that its queue waits for and one that it signals.
struct Timelines<'a> {
    device: Device<'a>,
    commands: timeline_semaphore::Device,
    incoming: vk::Semaphore,
    outgoing: vk::Semaphore,
}

impl<'a> Timelines<'a> {
    fn new(vulkan: &'a Vulkan, gpu: usize) -> Result<Self> {
        let mut feature = vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let extensions = [timeline_semaphore::NAME.as_ptr()];
        let info = vk::DeviceCreateInfo::default().enabled_extension_names(&extensions).push_next(&mut feature);
        let device = vulkan.device_with(&vulkan.gpus[gpu], info)?;
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: the device has the feature.
        let [incoming, outgoing] = [(); 2].map(|()| unsafe { device.raw.create_semaphore(&info, None) });
        let commands = timeline_semaphore::Device::new(&vulkan.instance, &device.raw);
        Ok(Self { incoming: incoming?, outgoing: outgoing?, commands, device })
    }

    fn submit(&self, wait: Option<u64>, signal: u64) -> Result<()> {
        let (waits, signals) = (wait.as_slice(), [signal]);
        let mut values =
            vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(waits).signal_semaphore_values(&signals);
        let (incoming, outgoing) = ([self.incoming], [self.outgoing]);
        let submit = vk::SubmitInfo::default()
            .wait_semaphores(&incoming[..waits.len()])
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS][..waits.len()])
            .signal_semaphores(&outgoing)
            .push_next(&mut values);
        // SAFETY: only one thread submits, and its values rise.
        Ok(unsafe { self.device.raw.queue_submit(self.device.queue, &[submit], vk::Fence::null()) }?)
    }

    fn wait(&self, value: u64) -> Result<()> {
        let (semaphores, values) = ([self.outgoing], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is this device's.
        Ok(unsafe { self.commands.wait_semaphores(&info, TIMEOUT) }?)
    }

    fn signal(&self, semaphore: vk::Semaphore, value: u64) -> Result<()> {
        let info = vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(value);
        // SAFETY: the semaphore is this device's, and its values rise.
        Ok(unsafe { self.commands.signal_semaphore(&info) }?)
    }
}

impl Drop for Timelines<'_> {
    fn drop(&mut self) {
        // SAFETY: an idle or lost device uses neither semaphore.
        unsafe {
            let _ = self.device.raw.device_wait_idle();
            self.device.raw.destroy_semaphore(self.incoming, None);
            self.device.raw.destroy_semaphore(self.outgoing, None);
        }
    }
}
