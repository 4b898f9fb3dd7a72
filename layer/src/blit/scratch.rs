//! The images that hold a blit's intermediate results.

use std::sync::Arc;

use ash::vk;

use super::request::unsupported;
use crate::{
    Device, Queue, Result,
    objects::Owned,
    transfer::{Kind, Memory},
};

const USAGE: vk::ImageUsageFlags = vk::ImageUsageFlags::from_raw(
    vk::ImageUsageFlags::TRANSFER_SRC.as_raw() | vk::ImageUsageFlags::TRANSFER_DST.as_raw(),
);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Resolved,
    Columns,
    Canvas,
    Untrimmed,
}

pub(super) struct Scratch {
    pub image: Owned<vk::Image>,
    format: vk::Format,
    extent: vk::Extent2D,
    memory: Arc<Memory>,
}

impl Scratch {
    /// Binds the image to `spare` if that will do.
    fn new(device: &Arc<Device>, format: vk::Format, extent: vk::Extent2D, spare: Option<Arc<Memory>>) -> Result<Self> {
        let (kind, tiling) = (vk::ImageType::TYPE_2D, vk::ImageTiling::OPTIMAL);
        let info = vk::ImageCreateInfo::default().image_type(kind).tiling(tiling).usage(USAGE).format(format);
        let info = info.extent(extent.into()).mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
        let (instance, physical) = (&device.instance.next, device.physical.handle);
        // SAFETY: the image is created only if the driver supports it, and its memory meets its requirements.
        unsafe {
            let largest = instance
                .get_physical_device_image_format_properties(physical, format, kind, tiling, USAGE, info.flags)
                .map_or(vk::Extent3D::default(), |properties| properties.max_extent);
            if extent.width > largest.width || extent.height > largest.height {
                return Err(unsupported(device, &format!("hold {}x{} texels of", extent.width, extent.height), format));
            }
            let image = Owned::new(device, device.next.create_image(&info, None)?);
            let needs = device.next.get_image_memory_requirements(image.handle);
            let memory = match spare.filter(|memory| memory.holds(needs.into())) {
                Some(memory) => memory,
                None => Arc::new(Memory::new(device, needs, Kind::LOCAL)?),
            };
            device.next.bind_image_memory(image.handle, memory.allocation.handle, 0)?;
            Ok(Self { image, format, extent, memory })
        }
    }
}

/// One image for each queue and role: the queue's barriers keep successive blits apart.
#[derive(Default)]
pub(super) struct Scratches(Vec<(vk::Queue, Role, Arc<Scratch>)>);

impl Scratches {
    /// The image has exactly this size, because filters clamp at its edge.
    pub fn get(&mut self, queue: &Queue, role: Role, format: vk::Format, extent: vk::Extent2D) -> Result<Arc<Scratch>> {
        let index = self.0.iter().position(|entry| (entry.0, entry.1) == (queue.handle, role));
        let scratch = match index.map(|index| self.0.swap_remove(index).2) {
            Some(last) if (last.format, last.extent) == (format, extent) => last,
            last => Arc::new(Scratch::new(&queue.device, format, extent, last.map(|last| last.memory.clone()))?),
        };
        self.0.push((queue.handle, role, scratch.clone()));
        Ok(scratch)
    }
}
