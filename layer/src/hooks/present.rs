//! Lets a program present behind a progress wait or a blit.
//!
//! A present waits on binary semaphores, and Vulkan demands that every signal on which those depend has been submitted.
//! The host's release of a queue's wait is such a signal, so the present is held until then.

use std::sync::OnceLock;

use ash::{khr, vk};
use tandem_core::progress::Stage;

use crate::{Device, ffi::report};

/// The next layer's command.
#[derive(Default)]
struct Next(OnceLock<khr::swapchain::DeviceFn>);

pub(super) unsafe extern "system" fn queue_present(
    queue: vk::Queue,
    info: *const vk::PresentInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments, and the hook is handed out only where the next layer has the command.
    report("vkQueuePresentKHR", || unsafe {
        let device = Device::of(queue)?;
        for other in device.queues().in_use() {
            if other.handle == queue {
                other.await_releases(Stage::Issued);
            } else if (*info).wait_semaphore_count > 0 {
                // Any queue may have signalled the semaphores. But this one may have nothing to do with them, so only
                // waits that are sure to end are sat out.
                other.await_releases(Stage::Assured);
            }
        }
        let load = || khr::swapchain::DeviceFn::load(|name| device.next.resolve(name));
        let next = device.attachments.get::<Next>().0.get_or_init(load);
        Ok((next.queue_present_khr)(queue, info).result()?)
    })
}
