//! Objects that are counted, and what buffers and images need of memory.

use std::collections::HashMap;

use ash::{
    prelude::VkResult,
    vk::{self, ExternalMemoryHandleTypeFlags as HandleTypes, Handle},
};

use crate::{chain, complain, device::Device, external, images, instance::Allocator};

/// What decides the memory and the views of a buffer or an image. Other objects have the default.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    pub tiling: Option<vk::ImageTiling>,
    pub is_dedicated: bool,
    pub is_linear_attachment: bool,
}

#[derive(Default)]
pub struct Objects {
    pub live: HashMap<(vk::ObjectType, u64), Traits>,
    pub command_buffers: HashMap<vk::CommandPool, usize>,
}

impl Device {
    pub fn track<T: Handle + Copy>(&self, object: T, traits: Traits) -> T {
        self.objects.lock().live.insert((T::TYPE, object.as_raw()), traits);
        object
    }

    /// Returns whether the object is there to be destroyed.
    pub fn forget<T: Handle + Copy>(&self, object: T) -> bool {
        let was_live = self.objects.lock().live.remove(&(T::TYPE, object.as_raw())).is_some();
        if !was_live && !object.is_null() {
            complain("double-free", format_args!("a {:?} was destroyed that is not alive", T::TYPE));
        }
        was_live
    }

    /// Swapchain images are not tracked.
    pub fn traits<T: Handle>(&self, object: T) -> Traits {
        self.objects.lock().live.get(&(T::TYPE, object.as_raw())).copied().unwrap_or_default()
    }

    fn adjust_needs(&self, traits: Traits, needs: &mut vk::MemoryRequirements) {
        if let Some(model) = self.hardware.memory {
            needs.memory_type_bits = match traits.tiling {
                Some(vk::ImageTiling::OPTIMAL) => model.for_optimal_images,
                Some(_) => model.for_linear_images,
                None => model.all(),
            };
        }
        if self.hardware.strict_alignment {
            needs.alignment = 4096;
            needs.size = needs.size.next_multiple_of(4096);
        }
    }

    fn check_binding(
        &self,
        object: impl Handle + Copy,
        memory: vk::DeviceMemory,
        offset: u64,
        mut needs: vk::MemoryRequirements,
    ) {
        let traits = self.traits(object);
        self.adjust_needs(traits, &mut needs);
        let memories = self.memories.lock();
        let memory = &memories[&memory];
        if (traits.is_dedicated || !memory.dedicated_to.is_null()) && memory.dedicated_to.as_raw() != object.as_raw() {
            complain("binding", "a dedicated allocation is missing, or is another resource's");
        }
        let fits = offset.is_multiple_of(needs.alignment) && offset + needs.size <= memory.size;
        if !fits || needs.memory_type_bits & 1 << memory.type_index == 0 {
            let (size, index) = (memory.size, memory.type_index);
            complain("binding", format_args!("{needs:?} was bound at {offset} of {size} bytes of type {index}"));
        }
    }
}

macro_rules! create_hook {
    ($name:ident, $command:literal, $info:ident, $object:ident, $create:expr) => {
        pub unsafe extern "system" fn $name(
            handle: vk::Device,
            info: &vk::$info<'_>,
            allocator: Allocator<'_>,
            out: &mut vk::$object,
        ) -> vk::Result {
            // SAFETY: the arguments are valid.
            unsafe {
                Device::call(handle, $command, |device| {
                    let (object, traits) = $create(device, info, allocator.as_ref())?;
                    *out = device.track(object, traits);
                    Ok(())
                })
            }
        }
    };
    ($name:ident, $command:literal, $info:ident, $object:ident) => {
        create_hook!($name, $command, $info, $object, |device: &Device, info, allocator| {
            device.next.$name(info, allocator).map(|object| (object, Traits::default()))
        });
    };
}
create_hook!(create_buffer, c"vkCreateBuffer", BufferCreateInfo, Buffer, new_buffer);
create_hook!(create_image, c"vkCreateImage", ImageCreateInfo, Image, images::create);
create_hook!(create_command_pool, c"vkCreateCommandPool", CommandPoolCreateInfo, CommandPool, new_command_pool);
create_hook!(create_image_view, c"vkCreateImageView", ImageViewCreateInfo, ImageView, images::create_view);
create_hook!(create_fence, c"vkCreateFence", FenceCreateInfo, Fence);

macro_rules! destroy_hook {
    ($name:ident, $object:ident) => {
        pub unsafe extern "system" fn $name(handle: vk::Device, object: vk::$object, allocator: Allocator<'_>) {
            // SAFETY: the arguments are valid.
            unsafe {
                let device = Device::of(handle);
                if device.forget(object) {
                    device.next.$name(object, allocator.as_ref());
                }
            }
        }
    };
}
destroy_hook!(destroy_buffer, Buffer);
destroy_hook!(destroy_image, Image);
destroy_hook!(destroy_image_view, ImageView);
destroy_hook!(destroy_fence, Fence);

/// # Safety
/// `info` is valid.
unsafe fn new_buffer(
    device: &Device,
    info: &vk::BufferCreateInfo<'_>,
    allocator: Option<&vk::AllocationCallbacks<'_>>,
) -> VkResult<(vk::Buffer, Traits)> {
    // SAFETY: the caller's contract.
    let external = unsafe { chain::find::<vk::ExternalMemoryBufferCreateInfo<'_>>(info.p_next) };
    let external = external.map_or(HandleTypes::empty(), |external| external.handle_types);
    let mut real = vk::ExternalMemoryBufferCreateInfo::default().handle_types(external::BACKING);
    let emulated = vk::BufferCreateInfo { p_next: (&raw mut real).cast(), ..*info };
    let info = if external::is_emulated(&device.hardware, external) { &emulated } else { info };
    // SAFETY: as above.
    Ok((unsafe { device.next.create_buffer(info, allocator) }?, Traits::default()))
}

/// # Safety
/// `info` is valid.
unsafe fn new_command_pool(
    device: &Device,
    info: &vk::CommandPoolCreateInfo<'_>,
    allocator: Option<&vk::AllocationCallbacks<'_>>,
) -> VkResult<(vk::CommandPool, Traits)> {
    // SAFETY: the caller's contract, and the driver has only this family.
    Ok((unsafe { device.next.create_command_pool(&info.queue_family_index(0), allocator) }?, Traits::default()))
}

pub unsafe extern "system" fn destroy_command_pool(
    handle: vk::Device,
    pool: vk::CommandPool,
    allocator: Allocator<'_>,
) {
    // SAFETY: the arguments are valid.
    unsafe {
        let device = Device::of(handle);
        device.objects.lock().command_buffers.remove(&pool);
        if device.forget(pool) {
            device.next.destroy_command_pool(pool, allocator.as_ref());
        }
    }
}

pub unsafe extern "system" fn allocate_command_buffers(
    handle: vk::Device,
    info: &vk::CommandBufferAllocateInfo<'_>,
    out: *mut vk::CommandBuffer,
) -> vk::Result {
    // SAFETY: the arguments are valid. After a failure every handle must be NULL.
    unsafe {
        out.write_bytes(0, info.command_buffer_count as usize);
        Device::call(handle, c"vkAllocateCommandBuffers", |device| {
            (device.next.fp_v1_0().allocate_command_buffers)(handle, info, out).result()?;
            let mut objects = device.objects.lock();
            *objects.command_buffers.entry(info.command_pool).or_default() += info.command_buffer_count as usize;
            Ok(())
        })
    }
}

pub unsafe extern "system" fn free_command_buffers(
    handle: vk::Device,
    pool: vk::CommandPool,
    count: u32,
    buffers: *const vk::CommandBuffer,
) {
    // SAFETY: the arguments are valid.
    unsafe {
        let (device, buffers) = (Device::of(handle), chain::array(count, buffers));
        let freed = buffers.iter().filter(|buffer| !buffer.is_null()).count();
        *device.objects.lock().command_buffers.entry(pool).or_default() -= freed;
        device.passes.lock().retain(|buffer, _| !buffers.contains(buffer));
        device.next.free_command_buffers(pool, buffers);
    }
}

pub unsafe extern "system" fn begin_command_buffer(
    buffer: vk::CommandBuffer,
    info: &vk::CommandBufferBeginInfo<'_>,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(buffer, c"vkBeginCommandBuffer", |device| {
            device.passes.lock().remove(&buffer);
            device.next.begin_command_buffer(buffer, info)
        })
    }
}

pub unsafe extern "system" fn end_command_buffer(buffer: vk::CommandBuffer) -> vk::Result {
    // SAFETY: the handle is valid.
    unsafe { Device::call(buffer, c"vkEndCommandBuffer", |device| device.next.end_command_buffer(buffer)) }
}

macro_rules! memory_hooks {
    ($object:ident, $field:ident, $info:ident, $command:literal: $bind:ident => $real_bind:ident,
     $needs:ident => $real_needs:ident, $needs2:ident => $real_needs2:ident) => {
        pub unsafe extern "system" fn $bind(
            handle: vk::Device,
            object: vk::$object,
            memory: vk::DeviceMemory,
            offset: u64,
        ) -> vk::Result {
            // SAFETY: the arguments are valid.
            unsafe {
                Device::call(handle, $command, |device| {
                    device.check_binding(object, memory, offset, device.next.$real_needs(object));
                    device.next.$real_bind(object, memory, offset)
                })
            }
        }

        pub unsafe extern "system" fn $needs(
            handle: vk::Device,
            object: vk::$object,
            out: &mut vk::MemoryRequirements,
        ) {
            // SAFETY: the arguments are valid.
            unsafe {
                let device = Device::of(handle);
                *out = device.next.$real_needs(object);
                device.adjust_needs(device.traits(object), out);
            }
        }

        pub unsafe extern "system" fn $needs2(
            handle: vk::Device,
            info: &vk::$info<'_>,
            out: &mut vk::MemoryRequirements2<'_>,
        ) {
            // SAFETY: the arguments are valid.
            unsafe {
                let device = Device::of(handle);
                let traits = device.traits(info.$field);
                device.next.$real_needs2(info, out);
                device.adjust_needs(traits, &mut out.memory_requirements);
                chain::edit(out.p_next, |dedicated: &mut vk::MemoryDedicatedRequirements<'_>| {
                    dedicated.requires_dedicated_allocation |= u32::from(traits.is_dedicated);
                    dedicated.prefers_dedicated_allocation |= u32::from(traits.is_dedicated);
                });
            }
        }
    };
}
memory_hooks!(Buffer, buffer, BufferMemoryRequirementsInfo2, c"vkBindBufferMemory": bind_buffer => bind_buffer_memory,
    buffer_needs => get_buffer_memory_requirements, buffer_needs2 => get_buffer_memory_requirements2);
memory_hooks!(Image, image, ImageMemoryRequirementsInfo2, c"vkBindImageMemory": bind_image => bind_image_memory,
    image_needs => get_image_memory_requirements, image_needs2 => get_image_memory_requirements2);
