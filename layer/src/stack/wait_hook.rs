//! Keeps the wait with which the GL front makes a stack submit from sleeping.

use ash::vk;

use super::hook::hook;
use crate::ffi::table;

/// A timeout in nanoseconds. A stack must submit before it can wait that long, and for 0 it need not.
pub const SUBMIT_TIMEOUT: u64 = 1;

table! {
    pub(super) fn hook {
        "vkWaitSemaphores" => wait_semaphores: vk::PFN_vkWaitSemaphores,
    }
}

// However short the timeout, lavapipe 25.0 sleeps for the kernel's timer slack of 50 µs. A query gives the same answer.
hook!(wait_semaphores(handle: vk::Device, info: *const vk::SemaphoreWaitInfo<'_>, timeout: u64) -> vk::Result, |device| {
    let (next, info, mut value) = (device.next.fp_v1_2(), &*info, 0);
    if timeout != SUBMIT_TIMEOUT || info.semaphore_count != 1 {
        return (next.wait_semaphores)(handle, info, timeout);
    }
    match (next.get_semaphore_counter_value)(handle, *info.p_semaphores, &mut value) {
        vk::Result::SUCCESS if value < *info.p_values => vk::Result::TIMEOUT,
        result => result,
    }
});
