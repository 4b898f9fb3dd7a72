//! What the hooks keep for a stack's device.

use std::{
    ffi::CStr,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use ash::{
    ext, khr,
    vk::{self, Handle},
};

use crate::{Device, Error, Queue, Result};

#[derive(Default)]
struct DeviceState {
    last_queue: AtomicU64,
    extensions: OnceLock<Extensions>,
}

fn state(device: &Device) -> &DeviceState {
    device.attachments.get()
}

/// Notes the queue that the stack is submitting to.
pub(super) fn note_queue(device: &Device, queue: vk::Queue) {
    state(device).last_queue.store(queue.as_raw(), Relaxed);
}

/// Zink can hang when it is flushed on a lost device, so Tandem must stay out of such a context.
pub fn is_lost(device: &Device) -> bool {
    device.is_lost.load(Relaxed)
}

/// The next layer's commands that ash keeps outside its device table.
pub(super) struct Extensions {
    pub synchronization2: khr::synchronization2::DeviceFn,
    pub swapchain: khr::swapchain::DeviceFn,
    pub requirements2: khr::get_memory_requirements2::DeviceFn,
    pub bind2: khr::bind_memory2::DeviceFn,
    pub host_image_copy: ext::host_image_copy::DeviceFn,
}

pub(super) fn extensions(device: &Device) -> &Extensions {
    let resolve = |name: &CStr| device.next.resolve(name);
    state(device).extensions.get_or_init(|| Extensions {
        synchronization2: khr::synchronization2::DeviceFn::load(resolve),
        swapchain: khr::swapchain::DeviceFn::load(resolve),
        requirements2: khr::get_memory_requirements2::DeviceFn::load(resolve),
        bind2: khr::bind_memory2::DeviceFn::load(resolve),
        // A device of Vulkan 1.4 may have only the core names.
        host_image_copy: ext::host_image_copy::DeviceFn::load(|name| match resolve(name) {
            found if found.is_null() && name == c"vkTransitionImageLayoutEXT" => resolve(c"vkTransitionImageLayout"),
            found => found,
        }),
    })
}

/// The queue on which a stack's contexts run.
pub fn queue(device: &Arc<Device>) -> Result<Arc<Queue>> {
    let last = state(device).last_queue.load(Relaxed);
    let draws = |queue: &Queue| queue.properties.queue_flags.contains(vk::QueueFlags::GRAPHICS);
    let found =
        device.queues().find(device, |queue| if last == 0 { draws(queue) } else { queue.handle.as_raw() == last });
    // A destroyed device has no queues.
    found.ok_or(Error::Vulkan(vk::Result::ERROR_DEVICE_LOST))
}
