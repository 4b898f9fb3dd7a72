//! A small image that the host can fill and read.

use std::ptr;

use anyhow::{Context, Result};
use ash::vk;
use tandem_api::BlitImage;

use crate::vulkan::Device;

/// Rows of this width need padding on most GPUs.
const SIZE: vk::Extent2D = vk::Extent2D { width: 61, height: 37 };
const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;
const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;

pub struct Picture<'a> {
    device: &'a Device<'a>,
    image: vk::Image,
    buffer: vk::Buffer,
    memories: Vec<vk::DeviceMemory>,
    mapped: *mut u8,
    pool: vk::CommandPool,
}

impl<'a> Picture<'a> {
    pub const BYTES: usize = (SIZE.width * SIZE.height * 4) as usize;

    pub fn new(device: &'a Device<'a>, pixels: &[u8]) -> Result<Self> {
        assert_eq!(pixels.len(), Self::BYTES);
        let (image, buffer, pool) = Default::default();
        let mut picture = Self { device, image, buffer, memories: Vec::new(), mapped: ptr::null_mut(), pool };
        picture.create()?;
        let range = vk::ImageSubresourceRange::default().aspect_mask(COLOR).level_count(1).layer_count(1);
        let to_layout = vk::ImageMemoryBarrier::default()
            .image(picture.image)
            .subresource_range(range)
            .new_layout(LAYOUT)
            .dst_access_mask(vk::AccessFlags::TRANSFER_WRITE);
        let (top, transfer) = (vk::PipelineStageFlags::TOP_OF_PIPE, vk::PipelineStageFlags::TRANSFER);
        // SAFETY: the mapping is `BYTES` long, and the objects are this device's.
        unsafe {
            picture.mapped.copy_from(pixels.as_ptr(), Self::BYTES);
            picture.execute(|commands| {
                device.raw.cmd_pipeline_barrier(commands, top, transfer, Default::default(), &[], &[], &[to_layout]);
                device.raw.cmd_copy_buffer_to_image(commands, picture.buffer, picture.image, LAYOUT, &[region()]);
            })?;
        }
        Ok(picture)
    }

    pub fn whole(&self) -> BlitImage {
        BlitImage {
            image: self.image,
            layout: LAYOUT,
            format: FORMAT,
            samples: vk::SampleCountFlags::TYPE_1,
            extent: SIZE,
            corners: [vk::Offset2D::default(), vk::Offset2D { x: SIZE.width as i32, y: SIZE.height as i32 }],
            ..BlitImage::default()
        }
    }

    pub fn read(&self) -> Result<Vec<u8>> {
        let raw = &self.device.raw;
        // SAFETY: the objects are this device's, and the mapping is `BYTES` long and idle after `execute`.
        unsafe {
            self.execute(|commands| {
                raw.cmd_copy_image_to_buffer(commands, self.image, LAYOUT, self.buffer, &[region()])
            })?;
            Ok(std::slice::from_raw_parts(self.mapped, Self::BYTES).to_vec())
        }
    }

    fn create(&mut self) -> Result<()> {
        let raw = &self.device.raw;
        let image = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(SIZE.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST);
        let buffer = vk::BufferCreateInfo::default()
            .size(Self::BYTES as u64)
            .usage(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST);
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(self.device.family);
        let mappable = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        // SAFETY: the create-infos are valid on every device, and each memory meets its object's requirements.
        unsafe {
            self.pool = raw.create_command_pool(&pool, None)?;
            self.image = raw.create_image(&image, None)?;
            let memory = self.allocate(raw.get_image_memory_requirements(self.image), Default::default())?;
            raw.bind_image_memory(self.image, memory, 0)?;
            self.buffer = raw.create_buffer(&buffer, None)?;
            let memory = self.allocate(raw.get_buffer_memory_requirements(self.buffer), mappable)?;
            raw.bind_buffer_memory(self.buffer, memory, 0)?;
            self.mapped = raw.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?.cast();
        }
        Ok(())
    }

    fn allocate(&mut self, needs: vk::MemoryRequirements, flags: vk::MemoryPropertyFlags) -> Result<vk::DeviceMemory> {
        let mut types = self.device.memory.memory_types_as_slice().iter().zip(0..);
        let found =
            types.find(|(kind, index)| needs.memory_type_bits >> index & 1 == 1 && kind.property_flags.contains(flags));
        let (_, index) = found.context("the GPU has no fitting memory type")?;
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        // SAFETY: the device has this memory type.
        let memory = unsafe { self.device.raw.allocate_memory(&info, None) }?;
        self.memories.push(memory);
        Ok(memory)
    }

    /// Runs commands after all earlier work of the queue, and waits until the host sees their writes.
    fn execute(&self, record: impl FnOnce(vk::CommandBuffer)) -> Result<()> {
        use vk::{AccessFlags as Access, PipelineStageFlags as Stage};
        let Device { raw, queue, .. } = self.device;
        let barrier = [vk::MemoryBarrier::default()
            .src_access_mask(Access::MEMORY_WRITE)
            .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE)];
        let info = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
        // SAFETY: only this thread uses the pool and the queue.
        unsafe {
            let commands = raw.allocate_command_buffers(&info)?;
            let order = |next| {
                raw.cmd_pipeline_barrier(commands[0], Stage::ALL_COMMANDS, next, Default::default(), &barrier, &[], &[])
            };
            raw.begin_command_buffer(commands[0], &Default::default())?;
            order(Stage::TRANSFER);
            record(commands[0]);
            order(Stage::HOST);
            raw.end_command_buffer(commands[0])?;
            raw.queue_submit(*queue, &[vk::SubmitInfo::default().command_buffers(&commands)], vk::Fence::null())?;
            Ok(raw.queue_wait_idle(*queue)?)
        }
    }
}

impl Drop for Picture<'_> {
    fn drop(&mut self) {
        let raw = &self.device.raw;
        // SAFETY: an idle or lost device uses none of the objects, and destroying a null handle does nothing.
        unsafe {
            let _ = raw.device_wait_idle();
            raw.destroy_command_pool(self.pool, None);
            raw.destroy_image(self.image, None);
            raw.destroy_buffer(self.buffer, None);
            self.memories.iter().for_each(|&memory| raw.free_memory(memory, None));
        }
    }
}

fn region() -> vk::BufferImageCopy {
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(COLOR).layer_count(1);
    vk::BufferImageCopy::default().image_subresource(layers).image_extent(SIZE.into())
}
