//! Tandem's progress fences, with pairs for points.

use std::time::Duration;

use ash::prelude::VkResult;
use tandem_api::{ProgressFence, ProgressPoint};

use super::Device;

/// Longer than any wait that ends takes on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

fn points(pairs: &[(ProgressFence, u64)]) -> Vec<ProgressPoint> {
    pairs.iter().map(|&(fence, value)| ProgressPoint { fence, value }).collect()
}

impl Device {
    pub fn new_fence(&self) -> ProgressFence {
        // SAFETY: the device is live.
        unsafe { self.tandem().create_progress_fence() }.unwrap()
    }

    pub fn delete_fence(&self, fence: ProgressFence) -> VkResult<()> {
        // SAFETY: the device is live.
        unsafe { self.tandem().destroy_progress_fence(fence) }
    }

    pub fn fence_value(&self, fence: ProgressFence) -> VkResult<u64> {
        // SAFETY: the device is live.
        unsafe { self.tandem().progress_fence_value(fence) }
    }

    pub fn gpu_signal(&self, pairs: &[(ProgressFence, u64)]) -> VkResult<()> {
        // SAFETY: the queue is live, and for one thread at a time.
        unsafe { self.tandem().queue_signal_progress_fences(self.queue.handle, &points(pairs)) }
    }

    pub fn gpu_wait(&self, pairs: &[(ProgressFence, u64)]) -> VkResult<()> {
        // SAFETY: the queue is live, and for one thread at a time.
        unsafe { self.tandem().queue_wait_progress_fences(self.queue.handle, &points(pairs)) }
    }

    pub fn host_signal(&self, fence: ProgressFence, value: u64) -> VkResult<()> {
        // SAFETY: the device is live.
        unsafe { self.tandem().signal_progress_fence(fence, value) }
    }

    pub fn host_wait(&self, pairs: &[(ProgressFence, u64)], timeout: Duration) -> VkResult<()> {
        // SAFETY: the device is live.
        unsafe { self.tandem().wait_progress_fences(&points(pairs), timeout.as_nanos().try_into().unwrap_or(u64::MAX)) }
    }
}
