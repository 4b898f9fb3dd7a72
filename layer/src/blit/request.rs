//! A blit's arguments, and the rules that they must meet.

use std::ops::Range;

use ash::vk::{self, ImageAspectFlags as Aspect, ImageLayout, SampleCountFlags};
use tandem_api::BlitImage;
use tandem_core::{blit::Span, progress::Point};

use crate::{Device, Error, Queue, Result, transfer::format};

pub(crate) struct Side<'a> {
    pub queue: &'a Queue,
    pub image: BlitImage,
}

pub(crate) struct Request<'a> {
    pub src: Side<'a>,
    pub dst: Side<'a>,
    pub aspects: Aspect,
    pub filter: vk::Filter,
    pub scissor: Option<vk::Rect2D>,
    pub waits: &'a [Point],
    pub signals: &'a [Point],
}

pub(super) fn require(holds: bool, reason: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(reason)) }
}

pub(super) fn unsupported(device: &Device, action: &str, format: vk::Format) -> Error {
    let reason = format!("GPU {} cannot {action} {format:?}", device.gpu().id);
    Error::Refused(vk::Result::ERROR_FORMAT_NOT_SUPPORTED, reason)
}

impl Side<'_> {
    pub fn size(&self) -> [i32; 2] {
        [self.image.extent.width as i32, self.image.extent.height as i32]
    }

    pub fn has(&self, flags: vk::QueueFlags) -> bool {
        self.queue.properties.queue_flags.intersects(flags)
    }

    /// What this side's GPU can do with its own images of `format`.
    pub fn features(&self, format: vk::Format) -> vk::FormatFeatureFlags {
        let device = &self.queue.device;
        // SAFETY: the physical device belongs to the instance.
        unsafe { device.instance.next.get_physical_device_format_properties(device.physical.handle, format) }
            .optimal_tiling_features
    }

    fn check(&self, aspects: Aspect, limits: &vk::PhysicalDeviceLimits) -> Result<()> {
        let image = &self.image;
        require(image.image != vk::Image::null(), "an image is NULL")?;
        require(image.format != vk::Format::UNDEFINED, "a format is UNDEFINED")?;
        require(image.layout != ImageLayout::PREINITIALIZED, "no image can return to the PREINITIALIZED layout")?;
        let samples = image.samples.as_raw();
        require(samples.is_power_of_two() && samples <= 64, "a sample count is not one VkSampleCountFlagBits")?;

        let longest = limits.max_image_dimension2_d.max(limits.max_image_dimension3_d);
        let longest = longest.max(limits.max_image_dimension_cube);
        let sides = 1..=longest.checked_shr(image.mip_level).unwrap_or(0);
        let fits = sides.contains(&image.extent.width) && sides.contains(&image.extent.height);
        require(fits, "an extent is empty, or larger than its mip level can be")?;
        require(image.array_layer < limits.max_image_array_layers, "an array layer is beyond the device's limit")?;
        let has_slice = u32::try_from(image.z).is_ok_and(|z| z < limits.max_image_dimension3_d);
        require(has_slice, "a slice is negative, or beyond the device's limit")?;
        require(image.z == 0 || image.array_layer == 0, "a 3D image has no array layers")?;

        let present = format::aspects(image.format);
        if present.is_empty() {
            return Err(unsupported(&self.queue.device, "blit", image.format));
        }
        require(!aspects.is_empty() && present.contains(aspects), "the aspect mask is empty, or a format lacks it")?;
        let copies = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER;
        require(self.has(copies), "a queue cannot transfer")
    }
}

impl Request<'_> {
    pub(super) fn spans(&self) -> [Span; 2] {
        let (src, dst) = (self.src.image.corners, self.dst.image.corners);
        [Span { src: src.map(|c| c.x), dst: dst.map(|c| c.x) }, Span { src: src.map(|c| c.y), dst: dst.map(|c| c.y) }]
    }

    /// The pixels of the destination that may change, on each axis.
    pub(super) fn bounds(&self) -> [Range<i32>; 2] {
        let within = |size: i32, start: i32, length: u32| start.max(0)..start.saturating_add_unsigned(length).min(size);
        let [width, height] = self.dst.size();
        let vk::Rect2D { offset, extent } = self.scissor.unwrap_or(self.dst.image.extent.into());
        [within(width, offset.x, extent.width), within(height, offset.y, extent.height)]
    }

    pub(super) fn converts(&self) -> bool {
        self.src.image.format != self.dst.image.format
    }

    pub(super) fn resolves(&self) -> bool {
        self.src.image.samples != SampleCountFlags::TYPE_1
    }

    /// Without scaling, both filters give the same pixels.
    pub(super) fn interpolates(&self) -> bool {
        self.filter == vk::Filter::LINEAR && self.spans().iter().any(|span| span.is_scaled())
    }

    pub(super) fn is_copy(&self) -> bool {
        !self.converts() && self.spans().iter().all(|span| span.is_copy())
    }

    /// Whether the destination's `vkCmdBlitImage` takes these formats. Drivers seldom blit depth or stencil exactly.
    pub(super) fn is_blittable(&self) -> bool {
        self.aspects == Aspect::COLOR
            && self.dst.features(self.src.image.format).contains(vk::FormatFeatureFlags::BLIT_SRC)
            && self.dst.features(self.dst.image.format).contains(vk::FormatFeatureFlags::BLIT_DST)
    }

    /// No verdict here depends on what clipping leaves.
    pub(super) fn check(&self, limits: &[vk::PhysicalDeviceLimits; 2]) -> Result<()> {
        let (src, dst, is_color) = (&self.src, &self.dst, self.aspects == Aspect::COLOR);
        src.check(self.aspects, &limits[0])?;
        dst.check(self.aspects, &limits[1])?;
        let is_nearest = self.filter == vk::Filter::NEAREST;
        require(is_nearest || self.filter == vk::Filter::LINEAR, "the filter is neither NEAREST nor LINEAR")?;
        require(src.image.layout != ImageLayout::UNDEFINED, "the source's layout is UNDEFINED")?;
        require(dst.image.samples == SampleCountFlags::TYPE_1, "the destination has more than one sample")?;
        require(is_color || !self.resolves(), "only colour can be resolved")?;
        require(is_color || is_nearest && !self.converts(), "depth and stencil need equal formats and NEAREST")?;
        let [from, to] = [src, dst].map(|side| format::integer(side.image.format));
        require(from == to, "signed integer, unsigned integer and other colours do not convert")?;
        require(from.is_none() || is_nearest, "integer colours need NEAREST")?;
        let have_graphics = src.has(vk::QueueFlags::GRAPHICS) && dst.has(vk::QueueFlags::GRAPHICS);
        let is_plain = is_color && self.is_copy() && !self.resolves();
        require(is_plain || have_graphics, "all but a plain copy of colour needs queues with graphics")?;
        self.check_formats()
    }

    fn check_formats(&self) -> Result<()> {
        use vk::FormatFeatureFlags as Features;
        let (from, to) = (self.src.image.format, self.dst.image.format);
        let blits = self.converts() || self.interpolates();
        let needs = [
            (self.resolves(), &self.src, from, Features::COLOR_ATTACHMENT, "resolve"),
            (blits, &self.dst, from, Features::BLIT_SRC, "blit from"),
            (blits, &self.dst, to, Features::BLIT_DST, "blit to"),
            (self.interpolates(), &self.dst, from, Features::SAMPLED_IMAGE_FILTER_LINEAR, "filter"),
        ];
        for (applies, side, format, feature, action) in needs {
            if applies && !side.features(format).contains(feature) {
                return Err(unsupported(&side.queue.device, action, format));
            }
        }
        Ok(())
    }
}
