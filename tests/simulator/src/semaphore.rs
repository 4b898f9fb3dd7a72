//! Timeline semaphores. An imported one has a thread that copies the exporter's value to it, so no queue can signal it.

use std::{
    collections::BTreeMap,
    mem::ManuallyDrop,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread::{self, JoinHandle},
};

use ash::{
    prelude::VkResult,
    vk::{self, ExternalSemaphoreFeatureFlags as Features, ExternalSemaphoreHandleTypeFlags as HandleTypes},
};
use parking_lot::{Mutex, RwLock};

use crate::{
    chain,
    device::{Device, WAIT_SLICE},
    hardware::Imports,
    instance::{Allocator, Instance},
    objects::Traits,
    sys,
};

/// The exported payloads, by their address, which each of their fds holds.
static EXPORTS: Mutex<BTreeMap<usize, Weak<RwLock<Payload>>>> = Mutex::new(BTreeMap::new());

enum Payload {
    Live(Arc<Device>, vk::Semaphore),
    /// The last value of a semaphore that is gone.
    Final(u64),
}

impl Payload {
    /// Returns the value, after a short wait for it to pass `seen`.
    fn value_after(&self, seen: u64) -> u64 {
        match *self {
            Self::Live(ref device, semaphore) => {
                let _ = device.await_values(&[(semaphore, seen + 1)], WAIT_SLICE.as_nanos() as u64);
                // SAFETY: the semaphore is live while its payload is.
                unsafe { device.next.get_semaphore_counter_value(semaphore) }.unwrap()
            }
            Self::Final(value) => {
                thread::sleep(WAIT_SLICE);
                value
            }
        }
    }
}

/// Dropped just before its semaphore is destroyed.
#[derive(Default)]
pub struct Timeline {
    /// The highest value that a submitted batch signals.
    pub submitted: u64,
    exported: Option<Arc<RwLock<Payload>>>,
    imported: Option<Arc<RwLock<Payload>>>,
    follower: Option<(Arc<AtomicBool>, JoinHandle<()>)>,
}

impl Timeline {
    /// An imported one is signalled by another device, whose submissions are not known here.
    pub fn leads_to(&self, value: u64) -> bool {
        self.submitted >= value || self.follower.is_some()
    }
}

#[cfg(windows)]
impl Timeline {
    pub fn is_exported(&self) -> bool {
        self.exported.is_some()
    }
}

impl Drop for Timeline {
    fn drop(&mut self) {
        if let Some(mut payload) = self.exported.as_ref().map(|payload| payload.write()) {
            *payload = Payload::Final(payload.value_after(0));
        }
        if let Some((stop, thread)) = self.follower.take() {
            stop.store(true, SeqCst);
            thread.join().unwrap();
        }
    }
}

impl Device {
    pub fn await_values(&self, points: &[(vk::Semaphore, u64)], timeout: u64) -> VkResult<()> {
        let (semaphores, values): (Vec<_>, Vec<_>) = points.iter().copied().unzip();
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphores are live timelines of this device.
        if points.is_empty() { Ok(()) } else { unsafe { self.next.wait_semaphores(&info, timeout) } }
    }
}

/// # Safety
/// `head` is NULL or a valid chain.
unsafe fn timeline_in<'a>(head: *const std::ffi::c_void) -> Option<&'a vk::SemaphoreTypeCreateInfo<'a>> {
    // SAFETY: the caller's contract.
    let kind = unsafe { chain::find::<vk::SemaphoreTypeCreateInfo<'_>>(head) };
    kind.filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE)
}

pub unsafe extern "system" fn external_properties(
    physical: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceExternalSemaphoreInfo<'_>,
    out: &mut vk::ExternalSemaphoreProperties<'_>,
) {
    // SAFETY: the arguments are valid.
    unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        instance.next.get_physical_device_external_semaphore_properties(physical, info, out);
        if hardware.has_semaphore_fds() {
            let shared = match info.handle_type {
                HandleTypes::OPAQUE_FD | HandleTypes::OPAQUE_WIN32 | HandleTypes::D3D12_FENCE => {
                    hardware.shared_semaphores
                }
                HandleTypes::SYNC_FD => hardware.vendor.is_some() && timeline_in(info.p_next).is_none(),
                _ => false,
            };
            out.external_semaphore_features =
                if shared { Features::EXPORTABLE | Features::IMPORTABLE } else { Features::empty() };
            out.compatible_handle_types = info.handle_type;
        }
    }
}

pub unsafe extern "system" fn create(
    handle: vk::Device,
    info: &vk::SemaphoreCreateInfo<'_>,
    allocator: Allocator<'_>,
    out: &mut vk::Semaphore,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkCreateSemaphore", |device| {
            let timeline = timeline_in(info.p_next);
            let mut kind = timeline.map(|kind| vk::SemaphoreTypeCreateInfo { p_next: std::ptr::null(), ..*kind });
            let export = chain::find::<vk::ExportSemaphoreCreateInfo<'_>>(info.p_next);
            let is_exportable = export.is_some_and(|export| export.handle_types.contains(HandleTypes::SYNC_FD));
            let plain = vk::SemaphoreCreateInfo::default();
            let unexported = kind.as_mut().map_or(plain, |kind| plain.push_next(kind));
            let info = if device.hardware.has_semaphore_fds() { &unexported } else { info };
            *out = device.track(device.next.create_semaphore(info, allocator.as_ref())?, Traits::default());
            device.timelines.lock().extend(timeline.map(|_| (*out, Timeline::default())));
            if is_exportable && device.hardware.vendor.is_some() {
                device.binaries.lock().entry(*out).or_default().is_exportable = true;
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn destroy(handle: vk::Device, semaphore: vk::Semaphore, allocator: Allocator<'_>) {
    // SAFETY: the arguments are valid.
    unsafe {
        let device = Device::of(handle);
        let timeline = device.timelines.lock().remove(&semaphore);
        drop(timeline);
        device.binaries.lock().remove(&semaphore);
        if device.forget(semaphore) {
            device.next.destroy_semaphore(semaphore, allocator.as_ref());
        }
    }
}

pub unsafe extern "system" fn signal(handle: vk::Device, info: &vk::SemaphoreSignalInfo<'_>) -> vk::Result {
    let signal = |device: &Arc<Device>| {
        let imported = device.timelines.lock().get(&info.semaphore).and_then(|timeline| timeline.imported.clone());
        // SAFETY: the arguments are valid, and an exported semaphore is live while its payload is.
        unsafe {
            match imported.as_ref().map(|payload| payload.read()).as_deref() {
                Some(Payload::Live(exporter, semaphore)) => exporter.next.signal_semaphore(&info.semaphore(*semaphore)),
                _ => device.next.signal_semaphore(info),
            }
        }
    };
    // SAFETY: the handle is valid.
    unsafe { Device::call(handle, c"vkSignalSemaphore", signal) }
}

pub unsafe extern "system" fn counter_value(handle: vk::Device, semaphore: vk::Semaphore, out: &mut u64) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkGetSemaphoreCounterValue", |device| {
            *out = device.next.get_semaphore_counter_value(semaphore)?;
            device.check_loss()
        })
    }
}

pub unsafe extern "system" fn wait(handle: vk::Device, info: &vk::SemaphoreWaitInfo<'_>, timeout: u64) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkWaitSemaphores", |device| {
            device.wait(timeout, |slice| device.next.wait_semaphores(info, slice))
        })
    }
}

pub unsafe extern "system" fn get_fd(
    handle: vk::Device,
    info: &vk::SemaphoreGetFdInfoKHR<'_>,
    out: &mut i32,
) -> vk::Result {
    let export = |device: &Arc<Device>| {
        if info.handle_type == HandleTypes::SYNC_FD {
            *out = device.export_sync_file(info.semaphore)?;
            return Ok(());
        }
        let mut timelines = device.timelines.lock();
        let exported = &mut timelines.get_mut(&info.semaphore).ok_or(vk::Result::ERROR_TOO_MANY_OBJECTS)?.exported;
        let payload =
            exported.get_or_insert_with(|| Arc::new(RwLock::new(Payload::Live(device.clone(), info.semaphore))));
        let (file, address) = (sys::memory_file(0), Arc::as_ptr(payload).addr());
        sys::write_start(&file, &address.to_ne_bytes());
        let mut exports = EXPORTS.lock();
        exports.retain(|_, payload| payload.strong_count() > 0);
        exports.insert(address, Arc::downgrade(payload));
        *out = sys::into_descriptor(file);
        Ok(())
    };
    // SAFETY: the handle is valid.
    unsafe { Device::call(handle, c"vkGetSemaphoreFdKHR", export) }
}

fn follow(device: &Device, semaphore: vk::Semaphore, payload: &RwLock<Payload>, stop: &AtomicBool) {
    let mut seen = 0;
    while !stop.load(SeqCst) {
        let value = payload.read().value_after(seen);
        if value > std::mem::replace(&mut seen, value) {
            let info = vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(value);
            // SAFETY: the semaphore's destruction waits for this thread.
            unsafe { device.next.signal_semaphore(&info) }.unwrap();
        }
    }
}

pub unsafe extern "system" fn import_fd(handle: vk::Device, info: &vk::ImportSemaphoreFdInfoKHR<'_>) -> vk::Result {
    let import = |device: &Arc<Device>| {
        if info.handle_type == HandleTypes::SYNC_FD {
            // SAFETY: Vulkan has the caller give its descriptor away.
            return unsafe { device.import_sync_file(info) };
        }
        // SAFETY: the descriptor is open, and stays the caller's unless the import succeeds.
        let (file, mut address) =
            (ManuallyDrop::new(unsafe { sys::from_descriptor(info.fd) }), [0; size_of::<usize>()]);
        sys::read_start(&file, &mut address).map_err(|_| vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)?;
        let payload = EXPORTS.lock().get(&usize::from_ne_bytes(address)).and_then(Weak::upgrade);
        let payload = payload.filter(|_| device.hardware.imports != Imports::Fail);
        let payload = payload.ok_or(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)?;
        drop(ManuallyDrop::into_inner(file));

        let (stop, importer, semaphore) = (Arc::new(AtomicBool::new(false)), device.clone(), info.semaphore);
        let stopped = stop.clone();
        device.timelines.lock().get_mut(&semaphore).unwrap().imported = Some(payload.clone());
        let thread = thread::Builder::new().name("simulator".into());
        let thread = thread.spawn(move || follow(&importer, semaphore, &payload, &stopped)).unwrap();
        device.timelines.lock().get_mut(&semaphore).unwrap().follower = Some((stop, thread));
        Ok(())
    };
    // SAFETY: the handle is valid.
    unsafe { Device::call(handle, c"vkImportSemaphoreFdKHR", import) }
}
