//! Lets a stack treat a staging image, which has its memory already, like any image of its own.

use std::borrow::Cow;

use ash::vk;
use smallvec::SmallVec;

use super::{
    capture::{self, captured},
    hook::hook,
    state::extensions,
};
use crate::{
    Device, chain,
    ffi::{self, table},
};

table! {
    pub(super) fn hook {
        "vkCreateImage" => create: vk::PFN_vkCreateImage,
        "vkDestroyImage" => destroy: vk::PFN_vkDestroyImage,
        "vkGetImageMemoryRequirements" => requirements: vk::PFN_vkGetImageMemoryRequirements,
        "vkGetImageMemoryRequirements2" => requirements2: vk::PFN_vkGetImageMemoryRequirements2,
        "vkGetImageMemoryRequirements2KHR" => requirements2_khr: vk::PFN_vkGetImageMemoryRequirements2,
        "vkBindImageMemory" => bind: vk::PFN_vkBindImageMemory,
        "vkBindImageMemory2" => bind2: vk::PFN_vkBindImageMemory2,
        "vkBindImageMemory2KHR" => bind2_khr: vk::PFN_vkBindImageMemory2,
        "vkCmdPipelineBarrier" => barrier: vk::PFN_vkCmdPipelineBarrier,
        "vkCmdPipelineBarrier2" => barrier2: vk::PFN_vkCmdPipelineBarrier2,
        "vkCmdPipelineBarrier2KHR" => barrier2_khr: vk::PFN_vkCmdPipelineBarrier2,
        "vkCmdWaitEvents" => wait_events: vk::PFN_vkCmdWaitEvents,
        "vkTransitionImageLayout" => transition: vk::PFN_vkTransitionImageLayoutEXT,
        "vkTransitionImageLayoutEXT" => transition: vk::PFN_vkTransitionImageLayoutEXT,
    }
}

type Allocator<'a> = *const vk::AllocationCallbacks<'a>;

hook!(
    create(handle: vk::Device, info: *const vk::ImageCreateInfo<'_>, allocator: Allocator<'_>, image: *mut vk::Image)
        -> vk::Result,
    |device| match capture::intercept(&device, &*info) {
        Some(staging) => {
            *image = staging;
            vk::Result::SUCCESS
        }
        None => (device.next.fp_v1_0().create_image)(handle, info, allocator, image),
    }
);

hook!(destroy(handle: vk::Device, image: vk::Image, allocator: Allocator<'_>), |device| {
    if !captured(&device).remove(image) {
        (device.next.fp_v1_0().destroy_image)(handle, image, allocator);
    }
});

/// The stack allocates what it is told and never uses it, so it is told next to nothing.
fn token_requirements(device: &Device) -> vk::MemoryRequirements {
    // SAFETY: the physical device belongs to the instance.
    let memory = unsafe { device.instance.next.get_physical_device_memory_properties(device.physical.handle) };
    vk::MemoryRequirements { size: 256, alignment: 256, memory_type_bits: u32::MAX >> (32 - memory.memory_type_count) }
}

hook!(requirements(handle: vk::Device, image: vk::Image, out: *mut vk::MemoryRequirements), |device| {
    (device.next.fp_v1_0().get_image_memory_requirements)(handle, image, out);
    if captured(&device).find(image).is_some() {
        *out = token_requirements(&device);
    }
});

macro_rules! requirements2_hook {
    ($name:ident, |$device:ident| $next:expr) => {
        hook!(
            $name(handle: vk::Device, info: *const vk::ImageMemoryRequirementsInfo2<'_>, out: *mut vk::MemoryRequirements2<'_>),
            |$device| {
                $next(handle, info, out);
                if captured(&$device).find((*info).image).is_some() {
                    (*out).memory_requirements = token_requirements(&$device);
                    let kind = vk::StructureType::MEMORY_DEDICATED_REQUIREMENTS;
                    for (_, link) in chain::walk((*out).p_next).filter(|&(other, _)| other == kind) {
                        let dedicated = &mut *link.cast::<vk::MemoryDedicatedRequirements<'_>>().cast_mut();
                        (dedicated.prefers_dedicated_allocation, dedicated.requires_dedicated_allocation) = (0, 0);
                    }
                }
            }
        );
    };
}
requirements2_hook!(requirements2, |device| device.next.fp_v1_1().get_image_memory_requirements2);
requirements2_hook!(requirements2_khr, |device| extensions(&device).requirements2.get_image_memory_requirements2_khr);

hook!(bind(handle: vk::Device, image: vk::Image, memory: vk::DeviceMemory, offset: u64) -> vk::Result, |device| {
    match captured(&device).find(image) {
        Some(_) => vk::Result::SUCCESS,
        None => (device.next.fp_v1_0().bind_image_memory)(handle, image, memory, offset),
    }
});

macro_rules! bind2_hook {
    ($name:ident, |$device:ident| $next:expr) => {
        hook!($name(handle: vk::Device, count: u32, infos: *const vk::BindImageMemoryInfo<'_>) -> vk::Result, |$device| {
            // The stacks bind one image a call.
            match ffi::array(count, infos) {
                Ok([only]) if captured(&$device).find(only.image).is_some() => vk::Result::SUCCESS,
                _ => $next(handle, count, infos),
            }
        });
    };
}
bind2_hook!(bind2, |device| device.next.fp_v1_1().bind_image_memory2);
bind2_hook!(bind2_khr, |device| extensions(&device).bind2.bind_image_memory2_khr);

/// Notes each staging image's new layout. The stack takes a new image to be undefined, which would discard the pixels
/// that the layer has put there, so the real layout replaces that. A barrier on an image that the other GPU has is dropped.
macro_rules! followed {
    ($device:expr, $count:expr, $barriers:expr) => {{
        let mut barriers = Cow::Borrowed(ffi::array($count, $barriers).unwrap_or_default());
        if barriers.iter().any(|barrier| captured(&$device).find(barrier.image).is_some()) {
            barriers.to_mut().retain_mut(|barrier| {
                let Some(image) = captured(&$device).find(barrier.image) else { return true };
                let Some(before) = image.follow(barrier.new_layout) else { return false };
                if barrier.old_layout == vk::ImageLayout::UNDEFINED {
                    barrier.old_layout = before;
                }
                true
            });
        }
        barriers
    }};
}

/// Vulkan 1.0's two barrier commands end alike.
macro_rules! barrier_hook {
    ($name:ident($($argument:ident: $type:ty),*), $next:ident) => {
        hook!(
            $name(
                commands: vk::CommandBuffer,
                $($argument: $type,)*
                memory_count: u32,
                memory: *const vk::MemoryBarrier<'_>,
                buffer_count: u32,
                buffers: *const vk::BufferMemoryBarrier<'_>,
                count: u32,
                images: *const vk::ImageMemoryBarrier<'_>
            ),
            |device| {
                let (next, images) = (device.next.fp_v1_0().$next, followed!(device, count, images));
                let count = images.len() as u32;
                next(commands, $($argument,)* memory_count, memory, buffer_count, buffers, count, images.as_ptr())
            }
        );
    };
}
type Stages = vk::PipelineStageFlags;
barrier_hook!(barrier(before: Stages, after: Stages, flags: vk::DependencyFlags), cmd_pipeline_barrier);
barrier_hook!(wait_events(event_count: u32, events: *const vk::Event, before: Stages, after: Stages), cmd_wait_events);

macro_rules! barrier2_hook {
    ($name:ident, |$device:ident| $next:expr) => {
        hook!($name(commands: vk::CommandBuffer, info: *const vk::DependencyInfo<'_>), |$device| {
            let images = followed!($device, (*info).image_memory_barrier_count, (*info).p_image_memory_barriers);
            $next(commands, &(*info).image_memory_barriers(&images))
        });
    };
}
barrier2_hook!(barrier2, |device| device.next.fp_v1_3().cmd_pipeline_barrier2);
barrier2_hook!(barrier2_khr, |device| extensions(&device).synchronization2.cmd_pipeline_barrier2_khr);

// From Mesa 26, Zink takes each new image to the general layout on the host.
hook!(
    transition(handle: vk::Device, count: u32, infos: *const vk::HostImageLayoutTransitionInfoEXT<'_>) -> vk::Result,
    |device| {
        let is_passed_on = |info: &vk::HostImageLayoutTransitionInfoEXT<'_>| {
            captured(&device).find(info.image).is_none_or(|image| image.follow_on_host(info.new_layout))
        };
        let infos = ffi::array(count, infos).unwrap_or_default().iter().copied();
        let infos: SmallVec<[_; 1]> = infos.filter(is_passed_on).collect();
        let next = extensions(&device).host_image_copy.transition_image_layout_ext;
        if infos.is_empty() { vk::Result::SUCCESS } else { next(handle, infos.len() as u32, infos.as_ptr()) }
    }
);
