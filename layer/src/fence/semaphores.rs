//! The timeline semaphores of a queue.

use std::{sync::Arc, time::Duration};

use ash::{khr, vk};
use parking_lot::Mutex;
use tandem_core::progress::{DeviceLost, Timelines};

use super::{
    external::is_shareable,
    sync_files::{self, Published, SyncFiles},
};
use crate::{Device, Error, Result, objects::Owned, shortage, sys::opaque};

pub(crate) struct Semaphores {
    /// The GPU counts its finished signals here.
    pub signals: Owned<vk::Semaphore>,
    /// The host releases the queue's waits here.
    pub releases: Owned<vk::Semaphore>,
    timeline: khr::timeline_semaphore::DeviceFn,
    /// Present if the device can export and import timelines.
    exported: Option<Exported>,
    /// Present if the device can export and import sync files.
    pub published: Option<Arc<Published>>,
}

/// A twin of `signals` for other devices. The host waits on the private one, since validation 1.3.239 learns nothing of
/// a queue from an exported semaphore.
struct Exported {
    semaphore: Owned<vk::Semaphore>,
    handle: Mutex<opaque::SemaphoreHandle>,
}

fn create(device: &Arc<Device>, exported: bool) -> Result<Owned<vk::Semaphore>> {
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(opaque::SEMAPHORE);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    let info = if exported { info.push_next(&mut export) } else { info };
    // SAFETY: the device has timeline semaphores, and can export them if that is asked for.
    Ok(Owned::new(device, unsafe { device.next.create_semaphore(&info, None) }?))
}

fn shares_timelines(device: &Device) -> bool {
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::PhysicalDeviceExternalSemaphoreInfo::default().handle_type(opaque::SEMAPHORE).push_next(&mut kind);
    is_shareable(device, &info)
}

impl Semaphores {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        if !device.has_timeline {
            let reason = format!("GPU {} has no timeline semaphores, which fences and blits need", device.gpu().id);
            return Err(Error::Refused(vk::Result::ERROR_FEATURE_NOT_PRESENT, reason));
        }
        let exported = shares_timelines(device).then(|| create(device, true).ok()).flatten();
        Ok(Self {
            exported: exported.map(|semaphore| Exported { semaphore, handle: Mutex::default() }),
            published: sync_files::are_supported(device).then(Arc::default),
            signals: create(device, false)?,
            releases: create(device, false)?,
            timeline: khr::timeline_semaphore::DeviceFn::load(|name| device.next.resolve(name)),
        })
    }

    pub fn sync_files(&self) -> Option<SyncFiles> {
        Some(SyncFiles::new(self.device(), self.published.clone()?))
    }

    fn device(&self) -> &Arc<Device> {
        &self.signals.device
    }

    /// # Safety
    /// The device is alive.
    unsafe fn wait(&self, tick: u64, timeout_ns: u64) -> vk::Result {
        let (semaphores, values) = ([self.signals.handle], [tick]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is a timeline that lives as long as its device.
        unsafe { (self.timeline.wait_semaphores_khr)(self.device().next.handle(), &info, timeout_ns) }
    }

    /// What each of the queue's signals must raise.
    pub fn counters(&self) -> impl Iterator<Item = vk::Semaphore> {
        [self.signals.handle].into_iter().chain(self.exported.as_ref().map(|exported| exported.semaphore.handle))
    }

    /// Makes the signals of `other`, a queue of another device, into a semaphore of this one, where Vulkan allows it.
    pub fn import(&self, other: &Self) -> Option<Owned<vk::Semaphore>> {
        let (_, exporter) = self.exported.as_ref().zip(other.exported.as_ref())?;
        let semaphore = self.device().is_twin_of(other.device()).then(|| create(self.device(), false).ok())??;
        let (from, to) = ((&other.device().next, exporter.semaphore.handle), (&self.device().next, semaphore.handle));
        // SAFETY: both devices are alive and equal, and each has made an exportable semaphore.
        let share = || unsafe { opaque::share_semaphore(from, &mut exporter.handle.lock(), to) };
        other.device().objects.while_alive(share)?.ok()?;
        Some(semaphore)
    }
}

impl Timelines for Semaphores {
    fn await_signal(&self, tick: u64) -> std::result::Result<(), DeviceLost> {
        // SAFETY: the device outlives its lanes.
        let wait = || unsafe { self.wait(tick, u64::MAX) };
        // Giving up would free what the GPU is still using.
        let (mut code, mut failures) = (wait(), 0);
        while Error::from(code).is_shortage() {
            failures += 1;
            self.await_memory(failures);
            code = wait();
        }
        code.result().map_err(|code| {
            log::error!("GPU {} cannot finish a signal: {code:?}", self.device().gpu().id);
            DeviceLost
        })
    }

    fn await_briefly(&self, tick: u64, limit: Duration) -> bool {
        // SAFETY: the device is kept alive.
        let wait = || unsafe { self.wait(tick, limit.as_nanos() as u64) };
        self.device().objects.while_alive(wait) == Some(vk::Result::SUCCESS)
    }

    fn signalled(&self) -> std::result::Result<u64, DeviceLost> {
        let (query, mut value) = (self.timeline.get_semaphore_counter_value_khr, 0);
        // SAFETY: the device outlives its lanes.
        let code = unsafe { query(self.device().next.handle(), self.signals.handle, &mut value) };
        match code {
            vk::Result::SUCCESS => Ok(value),
            vk::Result::ERROR_DEVICE_LOST => Err(DeviceLost),
            _ => Ok(0),
        }
    }

    fn release_wait(&self, tick: u64) -> bool {
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.releases.handle).value(tick);
        // SAFETY: the device outlives its lanes, and the hub releases waits in rising order.
        let code = unsafe { (self.timeline.signal_semaphore_khr)(self.device().next.handle(), &info) };
        // A lost device waits for nothing, and the relay will report it.
        !Error::from(code).is_shortage()
    }

    fn await_memory(&self, failures: u32) {
        shortage::pause(self.device(), failures);
    }
}
