//! Keeps a stack's submissions, which come from a thread of its own, apart from the layer's.

use std::sync::Arc;

use ash::vk;
use tandem_core::progress::Stage;

use super::{
    hook::hook,
    state::{extensions, note_queue},
};
use crate::{
    Device, Queue,
    ffi::{self, table},
    queue::StackSubmission,
};

table! {
    pub(super) fn hook {
        "vkQueueSubmit" => submit: vk::PFN_vkQueueSubmit,
        "vkQueueSubmit2" => submit2: vk::PFN_vkQueueSubmit2,
        "vkQueueSubmit2KHR" => submit2_khr: vk::PFN_vkQueueSubmit2,
        "vkQueueBindSparse" => bind_sparse: vk::PFN_vkQueueBindSparse,
        "vkQueuePresentKHR" => present: vk::PFN_vkQueuePresentKHR,
        "vkQueueWaitIdle" => queue_wait_idle: vk::PFN_vkQueueWaitIdle,
        "vkDeviceWaitIdle" => device_wait_idle: vk::PFN_vkDeviceWaitIdle,
    }
}

fn find(device: &Arc<Device>, handle: vk::Queue) -> Option<Arc<Queue>> {
    device.queues().find(device, |queue| queue.handle == handle)
}

fn exclusively<T>(device: &Arc<Device>, handle: vk::Queue, call: impl FnOnce() -> T) -> T {
    let queue = find(device, handle);
    let _exclusive = queue.as_ref().map(|queue| queue.exclusive());
    call()
}

/// `call` keeps the layer's submissions out by itself.
fn submitting(device: &Arc<Device>, queue: vk::Queue, call: impl FnOnce() -> vk::Result) -> vk::Result {
    note_queue(device, queue);
    let result = call();
    device.note_result(result);
    result
}

hook!(submit(queue: vk::Queue, count: u32, infos: *const vk::SubmitInfo<'_>, fence: vk::Fence) -> vk::Result, |device| {
    submitting(&device, queue, || match find(&device, queue).zip(ffi::array(count, infos).ok()) {
        Some((queue, batches)) => {
            queue.submit_for_stack(StackSubmission { batches, fence }).err().unwrap_or(vk::Result::SUCCESS)
        }
        None => exclusively(&device, queue, || (device.next.fp_v1_0().queue_submit)(queue, count, infos, fence)),
    })
});

hook!(submit2(queue: vk::Queue, count: u32, infos: *const vk::SubmitInfo2<'_>, fence: vk::Fence) -> vk::Result, |device| {
    let next = device.next.fp_v1_3().queue_submit2;
    submitting(&device, queue, || exclusively(&device, queue, || next(queue, count, infos, fence)))
});

hook!(
    submit2_khr(queue: vk::Queue, count: u32, infos: *const vk::SubmitInfo2<'_>, fence: vk::Fence) -> vk::Result,
    |device| {
        let next = extensions(&device).synchronization2.queue_submit2_khr;
        submitting(&device, queue, || exclusively(&device, queue, || next(queue, count, infos, fence)))
    }
);

hook!(
    bind_sparse(queue: vk::Queue, count: u32, infos: *const vk::BindSparseInfo<'_>, fence: vk::Fence) -> vk::Result,
    |device| exclusively(&device, queue, || (device.next.fp_v1_0().queue_bind_sparse)(queue, count, infos, fence))
);

hook!(present(queue: vk::Queue, info: *const vk::PresentInfoKHR<'_>) -> vk::Result, |device| {
    // Vulkan forbids presenting behind a wait that the host has yet to release.
    if let Some(queue) = find(&device, queue) {
        queue.await_releases(Stage::Assured);
    }
    exclusively(&device, queue, || (extensions(&device).swapchain.queue_present_khr)(queue, info))
});

hook!(queue_wait_idle(queue: vk::Queue) -> vk::Result, |device| {
    exclusively(&device, queue, || (device.next.fp_v1_0().queue_wait_idle)(queue))
});

hook!(device_wait_idle(handle: vk::Device) -> vk::Result, |device| {
    let queues = device.queues().all(&device);
    let _exclusive: Vec<_> = queues.iter().map(|queue| queue.exclusive()).collect();
    (device.next.fp_v1_0().device_wait_idle)(handle)
});
