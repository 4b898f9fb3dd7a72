//! One of the layer's `VkSubmitInfo`s.

use ash::{prelude::VkResult, vk};
use smallvec::SmallVec;

use super::Queue;

/// Semaphores with their values, which a binary one ignores.
pub(super) type Operations = SmallVec<[(vk::Semaphore, u64); 4]>;

pub(super) struct Batch {
    pub waits: Operations,
    pub commands: Option<vk::CommandBuffer>,
    pub signals: Operations,
}

/// The arguments of a GL stack's `vkQueueSubmit`. By default there are none.
#[derive(Clone, Copy, Default)]
pub(crate) struct StackSubmission<'a> {
    pub batches: &'a [vk::SubmitInfo<'a>],
    pub fence: vk::Fence,
}

impl Batch {
    /// Submits it behind the stack's batches, in the same call.
    ///
    /// # Safety
    /// Nothing else is using the queue, what the commands name outlives them, and `earlier` is valid for the queue.
    pub unsafe fn submit(&self, queue: &Queue, earlier: StackSubmission<'_>) -> VkResult<()> {
        let (waits, wait_values): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) = self.waits.iter().copied().unzip();
        let (signals, signal_values): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) = self.signals.iter().copied().unzip();
        let stages = SmallVec::<[_; 4]>::from_elem(vk::PipelineStageFlags::ALL_COMMANDS, waits.len());
        let mut timeline = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&stages)
            .command_buffers(self.commands.as_slice())
            .signal_semaphores(&signals)
            .push_next(&mut timeline);
        let batches: SmallVec<[_; 6]> = earlier.batches.iter().copied().chain([info]).collect();
        // SAFETY: the queue is synchronised, and the semaphores and commands are live objects of its device.
        unsafe { queue.device.next.queue_submit(queue.handle, &batches, earlier.fence) }
    }
}
