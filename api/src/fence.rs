//! Progress fences: 64-bit counters that order work across queues, devices and instances.
//!
//! An unknown fence or a NULL pointer gets VK_ERROR_VALIDATION_FAILED_EXT, and the command does nothing. A queue must be
//! externally synchronised, as for vkQueueSubmit.

use ash::vk;

/// Valid on every device of the process. Its value is also the fence's name in GL.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ProgressFence(pub u64);

/// A fence and a value of it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ProgressPoint {
    pub fence: ProgressFence,
    pub value: u64,
}

/// Creates a fence with the value 0. It outlives the device.
pub type PFN_vkCreateProgressFenceTANDEM =
    unsafe extern "system" fn(device: vk::Device, p_fence: *mut ProgressFence) -> vk::Result;

/// Destroys a fence, even one in use. Queued signals still end their waits; waits that none of them covers end at once.
pub type PFN_vkDestroyProgressFenceTANDEM =
    unsafe extern "system" fn(device: vk::Device, fence: ProgressFence) -> vk::Result;

/// Raises each fence to its value once all work submitted to the queue so far is done. A fence never goes down.
pub type PFN_vkQueueSignalProgressFencesTANDEM =
    unsafe extern "system" fn(queue: vk::Queue, point_count: u32, p_points: *const ProgressPoint) -> vk::Result;

/// Holds all later work of the queue, but not the caller, until every point is reached. The signals may come later.
/// As behind any timeline wait, Vulkan allows no wait on a binary semaphore that this later work signals until then.
/// `vkQueuePresentKHR` is the exception: Tandem holds its caller for that long.
pub type PFN_vkQueueWaitProgressFencesTANDEM =
    unsafe extern "system" fn(queue: vk::Queue, point_count: u32, p_points: *const ProgressPoint) -> vk::Result;

/// Raises a fence to the value now, from the host.
pub type PFN_vkSignalProgressFenceTANDEM =
    unsafe extern "system" fn(device: vk::Device, fence: ProgressFence, value: u64) -> vk::Result;

/// Reports a fence's value without blocking.
pub type PFN_vkGetProgressFenceValueTANDEM =
    unsafe extern "system" fn(device: vk::Device, fence: ProgressFence, p_value: *mut u64) -> vk::Result;

/// Blocks until every point is reached, or for timeout nanoseconds (VK_TIMEOUT). Returns VK_ERROR_DEVICE_LOST if a
/// device was lost before it could signal one, and VK_ERROR_VALIDATION_FAILED_EXT if a fence was destroyed short of it.
pub type PFN_vkWaitProgressFencesTANDEM = unsafe extern "system" fn(
    device: vk::Device,
    point_count: u32,
    p_points: *const ProgressPoint,
    timeout: u64,
) -> vk::Result;
