//! A device with one queue.

use anyhow::{Context, Result};
use ash::vk;
use tandem_api::Transport;
use tandem_core::transport;

use super::{PhysicalGpu, Vulkan};

pub struct Device<'a> {
    pub raw: ash::Device,
    pub tandem: tandem_api::Device,
    pub queue: vk::Queue,
    pub family: u32,
    pub has_graphics: bool,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    instance: &'a ash::Instance,
    physical: vk::PhysicalDevice,
}

impl Vulkan {
    /// The queue has graphics if the GPU does.
    pub fn device(&self, gpu: &PhysicalGpu) -> Result<Device<'_>> {
        self.device_with(gpu, vk::DeviceCreateInfo::default())
    }

    /// `info` has the extensions and features, and no queues.
    pub fn device_with(&self, gpu: &PhysicalGpu, info: vk::DeviceCreateInfo<'_>) -> Result<Device<'_>> {
        let instance = &self.instance;
        // SAFETY: the physical device belongs to the instance, and the create-info names one of its queues.
        unsafe {
            let families = instance.get_physical_device_queue_family_properties(gpu.handle);
            let with = |flags| families.iter().position(|family| family.queue_flags.contains(flags));
            let family = with(vk::QueueFlags::GRAPHICS).or_else(|| with(vk::QueueFlags::COMPUTE)).unwrap_or(0) as u32;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
            let info = info.queue_create_infos(&queues);
            let raw = instance.create_device(gpu.handle, &info, None).context("vkCreateDevice failed")?;
            Ok(Device {
                tandem: tandem_api::Device::load(instance, &raw).inspect_err(|_| raw.destroy_device(None))?,
                queue: raw.get_device_queue(family, 0),
                memory: instance.get_physical_device_memory_properties(gpu.handle),
                raw,
                family,
                has_graphics: with(vk::QueueFlags::GRAPHICS).is_some(),
                instance,
                physical: gpu.handle,
            })
        }
    }
}

impl Device<'_> {
    /// Whether it can copy to and from optimal images of this format.
    pub fn copies(&self, format: vk::Format) -> bool {
        // SAFETY: the physical device belongs to the instance.
        let properties = unsafe { self.instance.get_physical_device_format_properties(self.physical, format) };
        let both_ways = vk::FormatFeatureFlags::TRANSFER_SRC | vk::FormatFeatureFlags::TRANSFER_DST;
        properties.optimal_tiling_features.contains(both_ways)
    }

    pub fn transport_to(&self, destination: &Self) -> Result<transport::Transport> {
        // SAFETY: both devices are live.
        let code = unsafe { self.tandem.transport(destination.raw.handle()) }.context("no transport works")?;
        let codes = [Transport::DMA_BUF, Transport::OPAQUE_FD, Transport::HOST, Transport::STAGING];
        let known = codes.into_iter().zip(transport::Transport::ALL).find(|known| known.0 == code);
        Ok(known.context("the library is newer than this command")?.1)
    }
}

impl Drop for Device<'_> {
    fn drop(&mut self) {
        // SAFETY: whatever is made from the device borrows `self`, and has waited for its work.
        unsafe { self.raw.destroy_device(None) };
    }
}
