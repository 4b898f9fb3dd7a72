use ash::{prelude::VkResult, vk};
use tandem_api::BlitImage;

use super::Device;

/// What image to create. Uploads, readbacks and blits use one of its levels, and one layer or slice of that.
#[derive(Clone, Copy, Debug)]
pub struct ImageSpec {
    pub format: vk::Format,
    /// The size of `level`.
    pub width: u32,
    pub height: u32,
    pub level: u32,
    /// The layer, or the slice if the image is 3D.
    pub layer: u32,
    pub three_dimensional: bool,
    pub samples: vk::SampleCountFlags,
    /// The layout that the image has between commands.
    pub layout: vk::ImageLayout,
}

impl ImageSpec {
    pub fn new(format: vk::Format, width: u32, height: u32) -> Self {
        let (samples, layout) = (vk::SampleCountFlags::TYPE_1, vk::ImageLayout::GENERAL);
        Self { format, width, height, level: 0, layer: 0, three_dimensional: false, samples, layout }
    }

    pub fn rgba8(width: u32, height: u32) -> Self {
        Self::new(vk::Format::R8G8B8A8_UNORM, width, height)
    }

    pub fn aspects(&self) -> vk::ImageAspectFlags {
        use vk::{Format as F, ImageAspectFlags as A};
        match self.format {
            F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT => A::DEPTH,
            F::S8_UINT => A::STENCIL,
            F::D24_UNORM_S8_UINT | F::D32_SFLOAT_S8_UINT => A::DEPTH | A::STENCIL,
            _ => A::COLOR,
        }
    }

    pub fn create_info(&self) -> vk::ImageCreateInfo<'static> {
        let (kind, depth, layers) = match self.three_dimensional {
            true => (vk::ImageType::TYPE_3D, (self.layer + 1) << self.level, 1),
            false => (vk::ImageType::TYPE_2D, 1, self.layer + 1),
        };
        // Only drawing can fill a multisample image.
        let is_drawn = self.samples != vk::SampleCountFlags::TYPE_1;
        let drawing = if is_drawn { vk::ImageUsageFlags::COLOR_ATTACHMENT } else { vk::ImageUsageFlags::empty() };
        vk::ImageCreateInfo::default()
            .image_type(kind)
            .format(self.format)
            .extent(vk::Extent3D { width: self.width << self.level, height: self.height << self.level, depth })
            .mip_levels(self.level + 1)
            .array_layers(layers)
            .samples(self.samples)
            .usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST | drawing)
    }

    pub fn subresource(&self, aspect_mask: vk::ImageAspectFlags) -> vk::ImageSubresourceLayers {
        let base_array_layer = if self.three_dimensional { 0 } else { self.layer };
        vk::ImageSubresourceLayers { aspect_mask, mip_level: self.level, base_array_layer, layer_count: 1 }
    }

    pub fn z(&self) -> i32 {
        if self.three_dimensional { self.layer as i32 } else { 0 }
    }

    pub fn whole_range(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.aspects())
            .level_count(vk::REMAINING_MIP_LEVELS)
            .layer_count(vk::REMAINING_ARRAY_LAYERS)
    }

    pub fn byte_count(&self, aspect: vk::ImageAspectFlags) -> usize {
        self.width as usize * self.height as usize * texel_size(self.format, aspect)
    }
}

/// The bytes that a texel of one aspect takes in a buffer.
pub fn texel_size(format: vk::Format, aspect: vk::ImageAspectFlags) -> usize {
    use vk::Format as F;
    match format {
        _ if aspect == vk::ImageAspectFlags::STENCIL => 1,
        F::R8_UNORM | F::R8_UINT => 1,
        F::R8G8_UNORM | F::R5G6B5_UNORM_PACK16 | F::R16_SFLOAT | F::R16_SINT | F::D16_UNORM => 2,
        F::R16G16B16A16_SFLOAT | F::R16G16B16A16_UNORM | F::R16G16B16A16_UINT | F::R32G32_SFLOAT => 8,
        F::R32G32B32A32_SFLOAT | F::R32G32B32A32_UINT | F::R32G32B32A32_SINT => 16,
        _ => 4,
    }
}

pub struct Image {
    pub device: Device,
    pub handle: vk::Image,
    pub spec: ImageSpec,
    /// `None` for a shareable image, whose memory is Tandem's.
    memory: Option<vk::DeviceMemory>,
}

impl Image {
    pub fn new(device: &Device, spec: ImageSpec) -> Self {
        // SAFETY: the device is live, and the memory is allocated for this image.
        let (handle, memory) = unsafe {
            let handle = device.create_image(&spec.create_info(), None).unwrap();
            let needs = device.get_image_memory_requirements(handle);
            let memory = device.allocate(needs, vk::MemoryPropertyFlags::DEVICE_LOCAL);
            device.bind_image_memory(handle, memory, 0).unwrap();
            (handle, memory)
        };
        Self { device: device.clone(), handle, spec, memory: Some(memory) }.in_its_layout()
    }

    pub fn shareable(device: &Device, reader: &Device, spec: ImageSpec) -> VkResult<Self> {
        // SAFETY: both devices are live.
        let handle = unsafe { device.tandem().create_shareable_image(reader.handle(), &spec.create_info()) }?;
        Ok(Self { device: device.clone(), handle, spec, memory: None }.in_its_layout())
    }

    /// A colour image that holds `bytes`.
    pub fn filled(device: &Device, spec: ImageSpec, bytes: &[u8]) -> Self {
        let image = Self::new(device, spec);
        image.upload(vk::ImageAspectFlags::COLOR, bytes);
        image
    }

    fn in_its_layout(self) -> Self {
        self.device.execute(|commands| self.transition(commands, vk::ImageLayout::UNDEFINED, self.spec.layout));
        self
    }

    fn transition(&self, commands: vk::CommandBuffer, old: vk::ImageLayout, new: vk::ImageLayout) {
        if old == new {
            return;
        }
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        let barrier = vk::ImageMemoryBarrier::default()
            .image(self.handle)
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE)
            .old_layout(old)
            .new_layout(new)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .subresource_range(self.spec.whole_range());
        // SAFETY: the command buffer is recording, on the image's device.
        unsafe { self.device.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[barrier]) };
    }

    /// Records commands that need the image in the general layout.
    pub fn in_general_layout(&self, commands: vk::CommandBuffer, record: impl FnOnce()) {
        self.transition(commands, self.spec.layout, vk::ImageLayout::GENERAL);
        record();
        self.transition(commands, vk::ImageLayout::GENERAL, self.spec.layout);
    }

    fn region(&self, aspect: vk::ImageAspectFlags) -> [vk::BufferImageCopy; 1] {
        [vk::BufferImageCopy::default()
            .image_subresource(self.spec.subresource(aspect))
            .image_offset(vk::Offset3D { x: 0, y: 0, z: self.spec.z() })
            .image_extent(vk::Extent3D { width: self.spec.width, height: self.spec.height, depth: 1 })]
    }

    pub fn upload(&self, aspect: vk::ImageAspectFlags, bytes: &[u8]) {
        assert_eq!(bytes.len(), self.spec.byte_count(aspect));
        let (layout, region) = (vk::ImageLayout::GENERAL, self.region(aspect));
        self.device.with_buffer(&mut bytes.to_vec(), |commands, buffer| {
            // SAFETY: the command buffer is recording, and the buffer holds the region.
            self.in_general_layout(commands, || unsafe {
                self.device.cmd_copy_buffer_to_image(commands, buffer, self.handle, layout, &region);
            });
        });
    }

    /// Comes after all earlier work of the device's queue.
    pub fn read(&self, aspect: vk::ImageAspectFlags) -> Vec<u8> {
        let mut bytes = vec![0; self.spec.byte_count(aspect)];
        let (layout, region) = (vk::ImageLayout::GENERAL, self.region(aspect));
        self.device.with_buffer(&mut bytes, |commands, buffer| {
            // SAFETY: the command buffer is recording, and the buffer holds the region.
            self.in_general_layout(commands, || unsafe {
                self.device.cmd_copy_image_to_buffer(commands, self.handle, layout, buffer, &region);
            });
        });
        bytes
    }

    pub fn colors(&self) -> Vec<u8> {
        self.read(vk::ImageAspectFlags::COLOR)
    }

    /// All of the image, as one end of a blit.
    pub fn whole(&self) -> BlitImage {
        let ImageSpec { format, width, height, samples, layout, level, .. } = self.spec;
        BlitImage {
            image: self.handle,
            layout,
            format,
            samples,
            extent: vk::Extent2D { width, height },
            mip_level: level,
            array_layer: self.spec.subresource(self.spec.aspects()).base_array_layer,
            z: self.spec.z(),
            corners: [vk::Offset2D::default(), vk::Offset2D { x: width as i32, y: height as i32 }],
        }
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // A failed test may have left the queue waiting for ever.
        if std::thread::panicking() {
            return;
        }
        // A lost device is idle too.
        let _ = self.device.wait_idle();
        // SAFETY: the queue that used the image is idle.
        unsafe {
            let Some(memory) = self.memory else {
                return self.device.tandem().destroy_shareable_image(self.handle).unwrap();
            };
            self.device.destroy_image(self.handle, None);
            self.device.free_memory(memory, None);
        }
    }
}
