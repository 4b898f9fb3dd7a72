//! Finds out whether a layer above Tandem gives the program handles of its own, as validation and capture layers do.
//!
//! Such a layer does not know Tandem's commands, so it passes their arguments on as they are. The driver would then
//! take one of that layer's numbers for a pointer.

use std::sync::{Arc, OnceLock};

use ash::vk;
use parking_lot::Mutex;

use crate::{
    Device, Error, Result,
    ffi::{report, table},
    sys,
};

#[derive(Default)]
struct Probe {
    is_wrapped: OnceLock<bool>,
    /// The query pools that were made below while the probe ran.
    seen: Mutex<Option<Vec<vk::QueryPool>>>,
}

table! {
    pub fn hook {
        "vkCreateQueryPool" => create_query_pool: vk::PFN_vkCreateQueryPool,
    }
}

/// The device, for a command that takes or returns images, pipelines or other such objects.
///
/// # Safety
/// `handle` is NULL or a live device.
pub(super) unsafe fn device_without_wrapping(handle: vk::Device) -> Result<Arc<Device>> {
    // SAFETY: the handle is NULL or live.
    let device = unsafe { Device::of(handle) }?;
    if handle != device.next.handle() {
        return Err(refusal());
    }
    refuse_wrapping(&device).map(|()| device)
}

/// The program must know `device` by the same handle as Tandem.
pub(super) fn refuse_wrapping(device: &Device) -> Result<()> {
    let probe = device.attachments.get::<Probe>();
    let is_wrapped = match probe.is_wrapped.get() {
        Some(&is_wrapped) => is_wrapped,
        None => {
            let found = wraps(device, probe)?;
            *probe.is_wrapped.get_or_init(|| found)
        }
    };
    if is_wrapped { Err(refusal()) } else { Ok(()) }
}

fn refusal() -> Error {
    let reason = "a layer above Tandem wraps Vulkan handles, so blits, shareable images and compile jobs are off; \
                  put that layer below Tandem";
    Error::Refused(vk::Result::ERROR_FEATURE_NOT_PRESENT, reason.into())
}

/// Makes an object through all the layers, and looks whether it comes back as it passed Tandem.
fn wraps(device: &Device, probe: &Probe) -> Result<bool> {
    let handle = device.next.handle();
    let Some(loader) = sys::loaded_library(sys::VULKAN_LOADER) else { return Ok(false) };
    // SAFETY: the loader exports these commands with these types. They go through the device's own table, so they suit
    // a device of another copy of the loader too.
    let (Ok(find), Ok(create), Ok(destroy)) = (unsafe {
        (
            loader.get::<vk::PFN_vkGetDeviceProcAddr>(b"vkGetDeviceProcAddr\0"),
            loader.get::<vk::PFN_vkCreateQueryPool>(b"vkCreateQueryPool\0"),
            loader.get::<vk::PFN_vkDestroyQueryPool>(b"vkDestroyQueryPool\0"),
        )
    }) else {
        return Ok(false);
    };
    // SAFETY: the device is live during a command.
    let topmost = unsafe { find(handle, c"vkCreateQueryPool".as_ptr()) };
    if crate::ffi::address(topmost) == crate::ffi::address(hook(c"vkCreateQueryPool")) {
        return Ok(false);
    }

    probe.seen.lock().get_or_insert_default();
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION).query_count(1);
    let mut pool = vk::QueryPool::null();
    // SAFETY: every device has occlusion queries, and nothing else knows of the pool.
    unsafe {
        create(handle, &info, std::ptr::null(), &mut pool).result()?;
        destroy(handle, pool, std::ptr::null());
    }
    Ok(!probe.seen.lock().as_ref().is_some_and(|seen| seen.contains(&pool)))
}

unsafe extern "system" fn create_query_pool(
    handle: vk::Device,
    info: *const vk::QueryPoolCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    pool: *mut vk::QueryPool,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments, and a successful call fills `pool`.
    report("vkCreateQueryPool", || unsafe {
        let device = Device::of(handle)?;
        (device.next.fp_v1_0().create_query_pool)(handle, info, allocator, pool).result()?;
        let probe = device.attachments.get::<Probe>();
        if let Some(seen) = probe.seen.lock().as_mut().filter(|_| probe.is_wrapped.get().is_none()) {
            seen.push(*pool);
        }
        Ok(())
    })
}
