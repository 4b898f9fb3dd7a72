//! Progress fences.

use std::time::Duration;

use ash::vk;
use smallvec::SmallVec;
use tandem_api::{ProgressFence, ProgressPoint};
use tandem_core::progress::{Point, Stage, WaitError};

use super::report::report;
use crate::{
    Error, Queue, Result, fence,
    ffi::{array, output},
    shortage,
};

/// # Safety
/// `points` is NULL or holds `count` elements.
pub(super) unsafe fn points(count: u32, points: *const ProgressPoint) -> Result<SmallVec<[Point; 2]>> {
    // SAFETY: the array is as long as its count, and is read only during this call.
    let points = unsafe { array(count, points) }?;
    points.iter().map(|point| Ok(Point { fence: fence::find(point.fence.0)?, value: point.value })).collect()
}

pub unsafe extern "system" fn create(_: vk::Device, out: *mut ProgressFence) -> vk::Result {
    report("vkCreateProgressFenceTANDEM", || {
        // SAFETY: the pointer is NULL or valid.
        let out = unsafe { output(out) }?;
        *out = ProgressFence(fence::create()?.into());
        Ok(())
    })
}

pub unsafe extern "system" fn destroy(_: vk::Device, fence: ProgressFence) -> vk::Result {
    // As everywhere in Vulkan, destroying the null handle does nothing.
    report("vkDestroyProgressFenceTANDEM", || if fence.0 == 0 { Ok(()) } else { fence::destroy(fence.0) })
}

pub unsafe extern "system" fn queue_signal(queue: vk::Queue, count: u32, list: *const ProgressPoint) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkQueueSignalProgressFencesTANDEM", || unsafe { Queue::of(queue)?.signal(&points(count, list)?).map(drop) })
}

pub unsafe extern "system" fn queue_wait(queue: vk::Queue, count: u32, list: *const ProgressPoint) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkQueueWaitProgressFencesTANDEM", || unsafe { Queue::of(queue)?.wait(&points(count, list)?).map(drop) })
}

pub unsafe extern "system" fn signal(_: vk::Device, fence: ProgressFence, value: u64) -> vk::Result {
    report("vkSignalProgressFenceTANDEM", || {
        fence::signal_now(&[Point { fence: fence::find(fence.0)?, value }]);
        Ok(())
    })
}

pub unsafe extern "system" fn get_value(_: vk::Device, fence: ProgressFence, out: *mut u64) -> vk::Result {
    report("vkGetProgressFenceValueTANDEM", || {
        // SAFETY: the pointer is NULL or valid.
        *unsafe { output(out) }? = fence::value(&*fence::find(fence.0)?);
        Ok(())
    })
}

pub unsafe extern "system" fn wait(_: vk::Device, count: u32, list: *const ProgressPoint, timeout: u64) -> vk::Result {
    report("vkWaitProgressFencesTANDEM", || {
        // SAFETY: the array is NULL or valid.
        let points = unsafe { points(count, list) }?;
        let timeout = (timeout != u64::MAX).then(|| Duration::from_nanos(timeout));
        let slept = fence::sleep_until(&points, Stage::Reached, Some(shortage::next_report()), timeout);
        if slept.is_ok() && !points.iter().all(|point| point.is(Stage::Reached)) {
            return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY.into());
        }
        slept.and_then(|()| fence::wait(&points, Stage::Reached, None)).map_err(|error| match error {
            WaitError::Timeout => vk::Result::TIMEOUT.into(),
            WaitError::DeviceLost => vk::Result::ERROR_DEVICE_LOST.into(),
            WaitError::Destroyed => Error::Invalid("a fence was destroyed before it reached the value"),
        })
    })
}
