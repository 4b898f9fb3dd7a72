//! Progress fences that stand for a D3D12 fence.
//!
//! The driver imports the D3D12 fence as a timeline semaphore. One thread carries its values to a progress fence, and
//! another carries that fence's values back. So every GPU of the process can wait for it and signal it.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use ash::{khr, vk};
use tandem_core::progress::{Fence, Point, Stage};

use crate::{Device, Error, Result, guard, objects::Owned, process::PROCESS};

const HANDLE_TYPE: vk::ExternalSemaphoreHandleTypeFlags = vk::ExternalSemaphoreHandleTypeFlags::D3D12_FENCE;
/// How long one wait in the driver may keep the semaphore and its device from being destroyed.
const LONGEST_WAIT: Duration = Duration::from_millis(250);

/// How a program names a shared D3D12 fence.
#[derive(Clone, Copy)]
pub enum D3d12Source {
    Handle(vk::HANDLE),
    Name(vk::LPCWSTR),
}

/// When it is dropped, signals that are queued still reach the D3D12 fence, and other waits end.
pub struct D3d12Fence(Arc<Link>);

struct Link {
    fence: Arc<Fence>,
    semaphore: Owned<vk::Semaphore>,
    timeline: khr::timeline_semaphore::DeviceFn,
    is_closed: AtomicBool,
}

impl D3d12Fence {
    pub fn is_supported(device: &Device) -> bool {
        let mut kind = timeline_kind();
        let info = vk::PhysicalDeviceExternalSemaphoreInfo::default().handle_type(HANDLE_TYPE).push_next(&mut kind);
        let mut properties = vk::ExternalSemaphoreProperties::default();
        let query = device.instance.external_semaphore.get_physical_device_external_semaphore_properties_khr;
        device.has_timeline && device.extensions.has(khr::external_semaphore_win32::NAME) && {
            // SAFETY: the device's extension depends on the one that has this command.
            unsafe { query(device.physical.handle, &info, &mut properties) };
            properties.external_semaphore_features.contains(vk::ExternalSemaphoreFeatureFlags::IMPORTABLE)
        }
    }

    /// `name` is what the log calls it. A handle stays the caller's.
    ///
    /// # Safety
    /// The device [supports](Self::is_supported) it, and `source` is an open handle or a string that ends with a NUL.
    pub unsafe fn import(device: &Arc<Device>, source: D3d12Source, name: u32) -> Result<Self> {
        let semaphore = device.while_alive(|| {
            let commands = khr::external_semaphore_win32::DeviceFn::load(|name| device.next.resolve(name));
            let mut kind = timeline_kind();
            // SAFETY: the device has timeline semaphores and can import this type, and the source is valid.
            unsafe {
                let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
                let semaphore = Owned::new(device, device.next.create_semaphore(&info, None)?);
                let import = vk::ImportSemaphoreWin32HandleInfoKHR::default().handle_type(HANDLE_TYPE);
                let import = match source {
                    D3d12Source::Handle(handle) => import.handle(handle),
                    D3d12Source::Name(name) => import.name(name),
                };
                let import = import.semaphore(semaphore.handle);
                (commands.import_semaphore_win32_handle_khr)(device.next.handle(), &import).result()?;
                Ok(semaphore)
            }
        })?;
        let timeline = khr::timeline_semaphore::DeviceFn::load(|name| device.next.resolve(name));
        let link = Link { fence: Fence::new(name), semaphore, timeline, is_closed: AtomicBool::new(false) };
        let imported = Self(Arc::new(link));
        for (name, carry) in [("tandem-d3d12-in", Link::carry_in as fn(&Link)), ("tandem-d3d12-out", Link::carry_out)] {
            let link = imported.0.clone();
            thread::Builder::new().name(name.into()).spawn(move || guard((), || carry(&link))).map_err(|error| {
                Error::Refused(vk::Result::ERROR_OUT_OF_HOST_MEMORY, format!("cannot start {name}: {error}"))
            })?;
        }
        Ok(imported)
    }

    pub fn fence(&self) -> &Arc<Fence> {
        &self.0.fence
    }
}

impl Drop for D3d12Fence {
    fn drop(&mut self) {
        self.0.is_closed.store(true, Relaxed);
        PROCESS.hub.destroy(&self.0.fence);
    }
}

fn timeline_kind() -> vk::SemaphoreTypeCreateInfo<'static> {
    vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE)
}

impl Link {
    fn point(&self, value: u64) -> Point {
        Point { fence: self.fence.clone(), value }
    }

    /// Calls the driver, again and again for as long as it is short of memory.
    fn call<T>(&self, call: impl Fn(vk::Device) -> Result<T>) -> Result<T> {
        let device = &self.semaphore.device;
        let mut failures = 0;
        loop {
            match device.while_alive(|| call(device.next.handle())) {
                Err(error) if error.is_shortage() => failures += 1,
                outcome => return outcome,
            }
            crate::shortage::pause(device, failures);
        }
    }

    fn value(&self) -> Result<u64> {
        self.call(|device| {
            let mut value = 0;
            // SAFETY: the device is alive, and the semaphore is a timeline of it.
            unsafe { (self.timeline.get_semaphore_counter_value_khr)(device, self.semaphore.handle, &mut value) }
                .result()?;
            Ok(value)
        })
    }

    /// Returns the D3D12 fence's value once that is `value` or more, or the wait has been long.
    fn await_value(&self, value: u64) -> Result<u64> {
        let (semaphores, values) = ([self.semaphore.handle], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the device is alive, and the semaphore is a timeline of it.
        let wait = |device| unsafe { (self.timeline.wait_semaphores_khr)(device, &info, LONGEST_WAIT.as_nanos() as _) };
        self.call(|device| match wait(device) {
            vk::Result::SUCCESS | vk::Result::TIMEOUT => Ok(()),
            code => Err(code.into()),
        })?;
        self.value()
    }

    fn carry_in(&self) {
        let mut carried = 0u64;
        while let Some(next) = carried.checked_add(1).filter(|_| !self.is_closed.load(Relaxed)) {
            match self.await_value(next) {
                Ok(value) if value < next => {}
                Ok(value) => {
                    carried = value;
                    PROCESS.hub.signal_now(&[self.point(value)], Ok(()));
                }
                Err(error) => {
                    log::error!("semaphore {} has lost its D3D12 fence: {error}", self.fence.name());
                    return super::give_up(&[self.point(u64::MAX)]);
                }
            }
        }
    }

    fn carry_out(&self) {
        let mut carried = 0u64;
        while let Some(next) = carried.checked_add(1) {
            // It fails once the fence is deleted with no signal left, or a GPU is lost.
            if PROCESS.hub.wait(&[self.point(next)], Stage::Reached, None).is_err() {
                return;
            }
            carried = self.fence.value();
            if let Err(error) = self.raise(carried) {
                return log::error!("semaphore {} cannot signal its D3D12 fence: {error}", self.fence.name());
            }
        }
    }

    fn raise(&self, value: u64) -> Result<()> {
        if self.value()? >= value {
            return Ok(());
        }
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.semaphore.handle).value(value);
        // SAFETY: the device is alive, and the semaphore is a timeline of it that is below the value.
        self.call(|device| Ok(unsafe { (self.timeline.signal_semaphore_khr)(device, &info) }.result()?))
    }
}
