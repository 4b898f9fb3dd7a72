//! The commands that show which device a stack is setting a display or a context up on.
//!
//! From Mesa 25 the displays of a GPU share a device, so `vkCreateDevice` shows only the first. But no display can work
//! without a queue and something to follow its work by, and no context without a command pool. Any one will do.

use ash::vk;

use super::{hook::hook, observe::notice};
use crate::ffi::table;

table! {
    pub(super) fn hook {
        "vkGetDeviceQueue" => get_queue: vk::PFN_vkGetDeviceQueue,
        "vkGetDeviceQueue2" => get_queue2: vk::PFN_vkGetDeviceQueue2,
        "vkCreateSemaphore" => create_semaphore: vk::PFN_vkCreateSemaphore,
        "vkCreateCommandPool" => create_command_pool: vk::PFN_vkCreateCommandPool,
    }
}

hook!(get_queue(handle: vk::Device, family: u32, index: u32, queue: *mut vk::Queue), |device| {
    notice(&device);
    (device.next.fp_v1_0().get_device_queue)(handle, family, index, queue)
});

hook!(get_queue2(handle: vk::Device, info: *const vk::DeviceQueueInfo2<'_>, queue: *mut vk::Queue), |device| {
    notice(&device);
    (device.next.fp_v1_1().get_device_queue2)(handle, info, queue)
});

hook!(
    create_semaphore(
        handle: vk::Device,
        info: *const vk::SemaphoreCreateInfo<'_>,
        allocator: *const vk::AllocationCallbacks<'_>,
        semaphore: *mut vk::Semaphore
    ) -> vk::Result,
    |device| {
        notice(&device);
        (device.next.fp_v1_0().create_semaphore)(handle, info, allocator, semaphore)
    }
);

hook!(
    create_command_pool(
        handle: vk::Device,
        info: *const vk::CommandPoolCreateInfo<'_>,
        allocator: *const vk::AllocationCallbacks<'_>,
        pool: *mut vk::CommandPool
    ) -> vk::Result,
    |device| {
        notice(&device);
        (device.next.fp_v1_0().create_command_pool)(handle, info, allocator, pool)
    }
);
