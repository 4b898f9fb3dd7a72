//! The layer's command buffers, and the barriers that it records.

use ash::vk::{self, AccessFlags, Handle, PipelineStageFlags};

use super::Queue;
use crate::{Result, objects::Owned};

#[derive(Default)]
pub(super) struct CommandPool {
    pool: Option<Owned<vk::CommandPool>>,
    free: Vec<vk::CommandBuffer>,
}

impl CommandPool {
    pub fn recycle(&mut self, buffer: vk::CommandBuffer) {
        self.free.push(buffer);
    }

    fn allocate(&mut self, queue: &Queue) -> Result<vk::CommandBuffer> {
        let device = &queue.device;
        let pool = match &self.pool {
            Some(pool) => pool.handle,
            None => {
                let flags = vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER | vk::CommandPoolCreateFlags::TRANSIENT;
                let info = vk::CommandPoolCreateInfo::default().queue_family_index(queue.family).flags(flags);
                // SAFETY: the create-info is valid for the device.
                self.pool.insert(Owned::new(device, unsafe { device.next.create_command_pool(&info, None) }?)).handle
            }
        };
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        let set_loader_data = device.set_loader_data.ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
        // SAFETY: `&mut self` synchronises the pool. The buffer has not passed the loader, so it needs its table.
        unsafe {
            let buffer = device.next.allocate_command_buffers(&info)?[0];
            set_loader_data(device.next.handle(), buffer.as_raw() as _).result()?;
            Ok(buffer)
        }
    }

    pub fn record(&mut self, queue: &Queue, record: &dyn Fn(&Commands<'_>)) -> Result<vk::CommandBuffer> {
        let buffer = self.free.pop().map_or_else(|| self.allocate(queue), Ok)?;
        let device = &queue.device.next;
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: a free buffer is not pending, and beginning resets it. One that fails is left to the pool.
        unsafe {
            device.begin_command_buffer(buffer, &info)?;
            record(&Commands { device, buffer, family: queue.family });
            device.end_command_buffer(buffer)?;
        }
        Ok(buffer)
    }
}

/// A command buffer that is being recorded.
pub(crate) struct Commands<'a> {
    pub device: &'a ash::Device,
    pub buffer: vk::CommandBuffer,
    pub family: u32,
}

/// The layer cannot know what a program did before or will do next, so every barrier covers everything.
const WRITES: AccessFlags = AccessFlags::MEMORY_WRITE;
const ANY: AccessFlags = AccessFlags::from_raw(AccessFlags::MEMORY_READ.as_raw() | WRITES.as_raw());

impl Commands<'_> {
    /// Orders all earlier work, the host's too, before all later work, with these transitions and transfers in between.
    ///
    /// # Safety
    /// The barriers name live resources, in the layouts that they will have.
    pub unsafe fn barrier(&self, buffers: &[vk::BufferMemoryBarrier<'_>], images: &[vk::ImageMemoryBarrier<'_>]) {
        let memory = vk::MemoryBarrier::default()
            .src_access_mask(WRITES | AccessFlags::HOST_WRITE)
            .dst_access_mask(ANY | AccessFlags::HOST_READ);
        // SAFETY: the buffer is being recorded, and the barriers name live resources in their true layouts.
        let record = |stages, memory: &[_], buffers, images| unsafe {
            self.device.cmd_pipeline_barrier(self.buffer, stages, stages, Default::default(), memory, buffers, images);
        };
        record(PipelineStageFlags::ALL_COMMANDS | PipelineStageFlags::HOST, &[memory], &[], &[]);
        // A barrier that transfers ownership may not name the host's stage.
        let transfers =
            |buffer: &vk::BufferMemoryBarrier<'_>| buffer.src_queue_family_index != buffer.dst_queue_family_index;
        if buffers.iter().any(transfers) || !images.is_empty() {
            record(PipelineStageFlags::ALL_COMMANDS, &[], buffers, images);
        }
    }

    /// The two families of a barrier that takes memory from `outside`, or of one that transfers nothing.
    pub fn acquire(&self, outside: Option<u32>) -> [u32; 2] {
        outside.map_or([vk::QUEUE_FAMILY_IGNORED; 2], |outside| [outside, self.family])
    }

    pub fn release(&self, outside: Option<u32>) -> [u32; 2] {
        let [outside, ours] = self.acquire(outside);
        [ours, outside]
    }

    pub fn buffer_barrier(buffer: vk::Buffer, [from, to]: [u32; 2]) -> vk::BufferMemoryBarrier<'static> {
        let barrier = vk::BufferMemoryBarrier::default().buffer(buffer).size(vk::WHOLE_SIZE);
        barrier.src_access_mask(WRITES).dst_access_mask(ANY).src_queue_family_index(from).dst_queue_family_index(to)
    }

    pub fn image_barrier(
        image: vk::Image,
        range: vk::ImageSubresourceRange,
        [old, new]: [vk::ImageLayout; 2],
        [from, to]: [u32; 2],
    ) -> vk::ImageMemoryBarrier<'static> {
        let barrier =
            vk::ImageMemoryBarrier::default().image(image).subresource_range(range).old_layout(old).new_layout(new);
        barrier.src_access_mask(WRITES).dst_access_mask(ANY).src_queue_family_index(from).dst_queue_family_index(to)
    }
}
