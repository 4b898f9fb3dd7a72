//! The images, buffers and recorded copies of a plain Vulkan program.

use std::{cell::RefCell, slice};

use anyhow::{Context, Result};
use ash::{prelude::VkResult, vk};
use tandem_api::BlitImage;

use super::Device;

type Aspect = vk::ImageAspectFlags;
type Flags = vk::MemoryPropertyFlags;
type Usage = vk::BufferUsageFlags;
type Destructor = Box<dyn FnOnce(&Device)>;

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// A format, and the aspect of it that is copied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Texels {
    pub format: vk::Format,
    pub aspect: Aspect,
    /// Of that aspect of one texel.
    pub bytes: usize,
    all_aspects: Aspect,
}

impl Texels {
    pub const RGBA8: Self = Self::color(vk::Format::R8G8B8A8_UNORM, 4);

    pub const fn color(format: vk::Format, bytes: usize) -> Self {
        Self { format, aspect: Aspect::COLOR, bytes, all_aspects: Aspect::COLOR }
    }

    /// For a format with no stencil.
    pub const fn depth(format: vk::Format, bytes: usize) -> Self {
        Self { format, aspect: Aspect::DEPTH, bytes, all_aspects: Aspect::DEPTH }
    }

    /// For a format with depth too.
    pub const fn stencil(format: vk::Format) -> Self {
        let all_aspects = Aspect::from_raw(Aspect::DEPTH.as_raw() | Aspect::STENCIL.as_raw());
        Self { format, aspect: Aspect::STENCIL, bytes: 1, all_aspects }
    }

    fn layers(self) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers::default().aspect_mask(self.aspect).layer_count(1)
    }
}

/// Makes objects for frames of one size and format on one device, and destroys them all when it is dropped.
pub struct Resources<'a> {
    pub device: &'a Device<'a>,
    extent: vk::Extent2D,
    texels: Texels,
    pool: vk::CommandPool,
    destructors: RefCell<Vec<Destructor>>,
}

/// One frame of mapped memory.
pub struct HostBuffer<'a> {
    device: &'a ash::Device,
    pub handle: vk::Buffer,
    whole: [vk::MappedMemoryRange<'static>; 1],
    is_coherent: bool,
    bytes: &'a mut [u8],
}

impl HostBuffer<'_> {
    /// The GPU must have finished writing.
    pub fn read(&self) -> VkResult<&[u8]> {
        if !self.is_coherent {
            // SAFETY: the memory is mapped.
            unsafe { self.device.invalidate_mapped_memory_ranges(&self.whole) }?;
        }
        Ok(self.bytes)
    }

    /// The GPU must have finished reading.
    pub fn write(&mut self, frame: &[u8]) -> VkResult<()> {
        self.bytes[..frame.len()].copy_from_slice(frame);
        // SAFETY: the memory is mapped.
        if self.is_coherent { Ok(()) } else { unsafe { self.device.flush_mapped_memory_ranges(&self.whole) } }
    }
}

impl<'a> Resources<'a> {
    /// For frames of RGBA8.
    pub fn new(device: &'a Device<'a>, size: [u32; 2]) -> Result<Self> {
        Self::of(device, size, Texels::RGBA8)
    }

    /// The device [copies](Device::copies) this format.
    pub fn of(device: &'a Device<'a>, [width, height]: [u32; 2], texels: Texels) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.family);
        // SAFETY: the device has this family.
        let pool = unsafe { device.raw.create_command_pool(&info, None) }?;
        Ok(Self { device, extent: vk::Extent2D { width, height }, texels, pool, destructors: RefCell::default() })
    }

    pub fn frame_bytes(&self) -> usize {
        self.extent.width as usize * self.extent.height as usize * self.texels.bytes
    }

    /// Runs `destructor` once the queue is idle, ahead of those of older objects.
    pub fn defer(&self, destructor: impl FnOnce(&Device) + 'static) {
        self.destructors.borrow_mut().push(Box::new(destructor));
    }

    /// Memory of a type that has the first of `wishes` that any does, and that type's properties.
    fn allocate(&self, needs: vk::MemoryRequirements, wishes: [Flags; 2]) -> Result<(vk::DeviceMemory, Flags)> {
        let (raw, types) = (&self.device.raw, self.device.memory.memory_types_as_slice());
        let fits =
            |wish, index: usize| needs.memory_type_bits >> index & 1 != 0 && types[index].property_flags.contains(wish);
        let index = wishes.into_iter().find_map(|wish| (0..types.len()).find(|&index| fits(wish, index)));
        let index = index.context("no memory type fits")?;
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index as u32);
        // SAFETY: the type exists, and destructors run once the queue is idle.
        unsafe {
            let memory = raw.allocate_memory(&info, None)?;
            self.defer(move |device| device.raw.free_memory(memory, None));
            Ok((memory, types[index].property_flags))
        }
    }

    fn image_info(&self) -> vk::ImageCreateInfo<'static> {
        let info = vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(self.texels.format);
        let info = info.extent(self.extent.into()).mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
        info.usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST)
    }

    pub fn image(&self) -> Result<BlitImage> {
        self.image_like(self.image_info())
    }

    /// An image that can be drawn on too.
    pub fn attachment(&self) -> Result<BlitImage> {
        let info = self.image_info();
        self.image_like(info.usage(info.usage | vk::ImageUsageFlags::COLOR_ATTACHMENT))
    }

    fn image_like(&self, info: vk::ImageCreateInfo<'_>) -> Result<BlitImage> {
        let raw = &self.device.raw;
        // SAFETY: the driver has such images, the memory fits, and destructors run once the queue is idle.
        unsafe {
            let image = raw.create_image(&info, None)?;
            self.defer(move |device| device.raw.destroy_image(image, None));
            let (memory, _) =
                self.allocate(raw.get_image_memory_requirements(image), [Flags::DEVICE_LOCAL, Flags::empty()])?;
            raw.bind_image_memory(image, memory, 0)?;
            self.in_general_layout(image)
        }
    }

    /// `None` if the devices cannot share one.
    pub fn shareable_image(&self, reader: &Device<'_>) -> Result<Option<BlitImage>> {
        let tandem = self.device.tandem;
        // SAFETY: both devices are live, and destructors run once the queue is idle.
        unsafe {
            let image = match tandem.create_shareable_image(reader.raw.handle(), &self.image_info()) {
                Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED) => return Ok(None),
                image => image?,
            };
            self.defer(move |device| _ = device.tandem.destroy_shareable_image(image));
            self.in_general_layout(image).map(Some)
        }
    }

    fn in_general_layout(&self, image: vk::Image) -> Result<BlitImage> {
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(self.texels.all_aspects).level_count(1).layer_count(1);
        let barrier = [vk::ImageMemoryBarrier::default().image(image).subresource_range(range).new_layout(GENERAL)];
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        // SAFETY: the image is new, and has its memory.
        self.run(self.record(|raw, commands| unsafe {
            raw.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &barrier);
        })?)?;
        let (extent, samples) = (self.extent, vk::SampleCountFlags::TYPE_1);
        let corners = [vk::Offset2D::default(), vk::Offset2D { x: extent.width as i32, y: extent.height as i32 }];
        Ok(BlitImage {
            image,
            layout: GENERAL,
            format: self.texels.format,
            samples,
            extent,
            corners,
            ..BlitImage::default()
        })
    }

    pub fn host_buffer(&self, wish: Flags) -> Result<HostBuffer<'_>> {
        let (raw, usage) = (&self.device.raw, Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::VERTEX_BUFFER);
        // SAFETY: the memory fits the buffer, and stays mapped for as long as the result borrows `self`.
        unsafe {
            let handle =
                raw.create_buffer(&vk::BufferCreateInfo::default().size(self.frame_bytes() as u64).usage(usage), None)?;
            self.defer(move |device| device.raw.destroy_buffer(handle, None));
            let wishes = [Flags::HOST_VISIBLE | wish, Flags::HOST_VISIBLE];
            let (memory, flags) = self.allocate(raw.get_buffer_memory_requirements(handle), wishes)?;
            raw.bind_buffer_memory(handle, memory, 0)?;
            let start = raw.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?;
            let bytes = slice::from_raw_parts_mut(start.cast(), self.frame_bytes());
            let whole = [vk::MappedMemoryRange::default().memory(memory).size(vk::WHOLE_SIZE)];
            Ok(HostBuffer { device: raw, handle, whole, is_coherent: flags.contains(Flags::HOST_COHERENT), bytes })
        }
    }

    /// A signalled fence.
    pub fn fence(&self) -> Result<vk::Fence> {
        let raw = &self.device.raw;
        // SAFETY: destructors run once the queue is idle.
        unsafe {
            let fence =
                raw.create_fence(&vk::FenceCreateInfo::default().flags(vk::FenceCreateFlags::SIGNALED), None)?;
            self.defer(move |device| device.raw.destroy_fence(fence, None));
            Ok(fence)
        }
    }

    /// Records commands, and a barrier between them and later ones or the host.
    pub fn record(&self, record: impl FnOnce(&ash::Device, vk::CommandBuffer)) -> Result<vk::CommandBuffer> {
        use vk::{AccessFlags as Access, PipelineStageFlags as Stage};
        let raw = &self.device.raw;
        let allocation = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
        let begin = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
        let barrier = vk::MemoryBarrier::default().src_access_mask(Access::MEMORY_WRITE);
        let barrier = [barrier.dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE | Access::HOST_READ)];
        // SAFETY: only this thread uses the pool.
        unsafe {
            let commands = raw.allocate_command_buffers(&allocation)?[0];
            raw.begin_command_buffer(commands, &begin)?;
            record(raw, commands);
            let later = Stage::ALL_COMMANDS | Stage::HOST;
            raw.cmd_pipeline_barrier(commands, Stage::ALL_COMMANDS, later, Default::default(), &barrier, &[], &[]);
            raw.end_command_buffer(commands)?;
            Ok(commands)
        }
    }

    fn region(&self) -> [vk::BufferImageCopy; 1] {
        [vk::BufferImageCopy::default().image_subresource(self.texels.layers()).image_extent(self.extent.into())]
    }

    pub fn download(&self, from: &BlitImage, to: &HostBuffer) -> Result<vk::CommandBuffer> {
        // SAFETY: both are of this device and hold one frame.
        self.record(|raw, commands| unsafe {
            raw.cmd_copy_image_to_buffer(commands, from.image, GENERAL, to.handle, &self.region())
        })
    }

    pub fn upload(&self, from: &HostBuffer, to: &BlitImage) -> Result<vk::CommandBuffer> {
        // SAFETY: both are of this device and hold one frame.
        self.record(|raw, commands| unsafe {
            raw.cmd_copy_buffer_to_image(commands, from.handle, to.image, GENERAL, &self.region())
        })
    }

    /// Writes one frame into an image, and waits.
    pub fn fill(&self, image: &BlitImage, frame: &[u8]) -> Result<()> {
        let mut buffer = self.host_buffer(Flags::HOST_COHERENT)?;
        buffer.write(frame)?;
        self.run(self.upload(&buffer, image)?)
    }

    pub fn copy(&self, from: &BlitImage, to: &BlitImage) -> Result<vk::CommandBuffer> {
        let layers = self.texels.layers();
        let region =
            [vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers).extent(self.extent.into())];
        // SAFETY: both are of this device and hold one frame.
        self.record(|raw, commands| unsafe {
            raw.cmd_copy_image(commands, from.image, GENERAL, to.image, GENERAL, &region)
        })
    }

    /// `fence` is NULL or signalled.
    pub fn submit(&self, commands: vk::CommandBuffer, fence: vk::Fence) -> Result<()> {
        let (raw, commands) = (&self.device.raw, [commands]);
        // SAFETY: only this thread uses the queue, and the commands may be pending more than once.
        unsafe {
            if fence != vk::Fence::null() {
                raw.reset_fences(&[fence])?;
            }
            Ok(raw.queue_submit(self.device.queue, &[vk::SubmitInfo::default().command_buffers(&commands)], fence)?)
        }
    }

    pub fn wait(&self, fence: vk::Fence) -> Result<()> {
        // SAFETY: the fence is this device's.
        Ok(unsafe { self.device.raw.wait_for_fences(&[fence], true, u64::MAX) }?)
    }

    pub fn finish(&self) -> Result<()> {
        // SAFETY: only this thread uses the queue.
        Ok(unsafe { self.device.raw.queue_wait_idle(self.device.queue) }?)
    }

    pub fn run(&self, commands: vk::CommandBuffer) -> Result<()> {
        self.submit(commands, vk::Fence::null())?;
        self.finish()
    }
}

impl Drop for Resources<'_> {
    fn drop(&mut self) {
        // A lost device is idle too.
        let _ = self.finish();
        // SAFETY: the queue is idle.
        unsafe { self.device.raw.destroy_command_pool(self.pool, None) };
        for destructor in self.destructors.take().into_iter().rev() {
            destructor(self.device);
        }
    }
}
