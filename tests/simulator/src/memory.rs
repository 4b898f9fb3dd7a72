//! A card's memory types, over the driver's one.

use std::{ffi::c_void, fs::File, sync::OnceLock};

use ash::{
    prelude::VkResult,
    vk::{self, MemoryPropertyFlags as Flags},
};

use crate::{
    caller, chain, complain, control,
    device::Device,
    external,
    instance::{Allocator, Instance},
    objects::Traits,
    sys,
};

static WATCHER: OnceLock<extern "C" fn()> = OnceLock::new();

pub extern "C" fn watch_mappings(watcher: extern "C" fn()) {
    WATCHER.get_or_init(|| watcher);
}

/// Zeroed pages, or those of a file.
pub struct Pages {
    pub address: usize,
    size: usize,
}

impl Pages {
    pub fn map(size: u64, file: Option<&File>) -> Self {
        Self { address: sys::map(size, file) as usize, size: size as usize }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the pages are ours, and their memory object is gone.
        unsafe { sys::unmap(self.address as *mut c_void, self.size) };
    }
}

pub struct Memory {
    pub size: u64,
    pub own_bytes: u64,
    pub type_index: u32,
    pub dedicated_to: vk::Image,
    pub dma_buf: Option<(File, Pages)>,
    /// What the host sees of memory that is not coherent, and the address of what the GPU sees.
    cache: Option<(Pages, usize)>,
}

pub unsafe extern "system" fn properties(physical: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties) {
    // SAFETY: the handle is valid.
    let (instance, hardware) = unsafe { Instance::with_hardware(physical) };
    // SAFETY: as above.
    *out = unsafe { instance.next.get_physical_device_memory_properties(physical) };
    if let Some(model) = hardware.memory {
        model.describe(out);
    }
}

pub unsafe extern "system" fn properties2(
    physical: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceMemoryProperties2<'_>,
) {
    // SAFETY: the arguments are valid.
    unsafe {
        Instance::of(physical).next.get_physical_device_memory_properties2(physical, out);
        properties(physical, &mut out.memory_properties);
    }
}

pub unsafe extern "system" fn allocate(
    handle: vk::Device,
    info: &vk::MemoryAllocateInfo<'_>,
    allocator: Allocator<'_>,
    out: &mut vk::DeviceMemory,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkAllocateMemory", |device| {
            let allocation = external::allocate(device, info, allocator.as_ref())?;
            let size = info.allocation_size;
            let memory = Memory {
                size,
                own_bytes: if allocation.imported { 0 } else { size },
                type_index: info.memory_type_index,
                dedicated_to: chain::find::<vk::MemoryDedicatedAllocateInfo<'_>>(info.p_next)
                    .map_or(vk::Image::null(), |dedicated| dedicated.image),
                dma_buf: allocation.dma_buf,
                cache: None,
            };
            device.memories.lock().insert(allocation.handle, memory);
            *out = device.track(allocation.handle, Traits::default());
            Ok(())
        })
    }
}

pub unsafe extern "system" fn free(handle: vk::Device, memory: vk::DeviceMemory, allocator: Allocator<'_>) {
    // SAFETY: the arguments are valid, and the pages outlive the driver's object.
    unsafe {
        let device = Device::of(handle);
        let _pages = device.memories.lock().remove(&memory);
        if device.forget(memory) {
            device.next.free_memory(memory, allocator.as_ref());
        }
    }
}

pub unsafe extern "system" fn map(
    handle: vk::Device,
    memory: vk::DeviceMemory,
    offset: u64,
    _size: u64,
    flags: vk::MemoryMapFlags,
    out: &mut *mut c_void,
) -> vk::Result {
    let map = |device: &Device, state: &mut Memory| {
        let lacks = |flag| device.hardware.memory.is_some_and(|model| !model.flags(state.type_index).contains(flag));
        if lacks(Flags::HOST_VISIBLE) {
            complain("map", "memory that is not host-visible was mapped");
            return Err(vk::Result::ERROR_MEMORY_MAP_FAILED);
        }
        let is_card = device.hardware.memory.is_some() && device.hardware.kind.is_some();
        if state.dma_buf.is_some() && state.own_bytes == 0 && is_card {
            complain("map", "an imported dma-buf was mapped, which faults on some kernel drivers");
            return Err(vk::Result::ERROR_MEMORY_MAP_FAILED);
        }
        // SAFETY: the memory is live and not mapped.
        let real = unsafe { device.next.map_memory(memory, 0, vk::WHOLE_SIZE, flags) }? as usize;
        // Zink 22.3 reads images back without invalidating, so the stacks' own memory stays coherent.
        let is_direct = !lacks(Flags::HOST_COHERENT) && !device.hardware.shadows_mappings;
        if is_direct || caller::is_gl_stack(c"vkMapMemory") {
            return Ok(real);
        }
        Ok(state.cache.get_or_insert_with(|| (Pages::map(state.size, None), real)).0.address)
    };
    // SAFETY: the handle is valid.
    unsafe {
        Device::call(handle, c"vkMapMemory", |device| {
            WATCHER.get().inspect(|watcher| watcher());
            *out = (map(device, device.memories.lock().get_mut(&memory).unwrap())? + offset as usize) as _;
            Ok(())
        })
    }
}

/// Calls `copy` with the host's address, the GPU's and the length of each range that is not coherent.
fn synchronise(
    device: &Device,
    ranges: &[vk::MappedMemoryRange<'_>],
    copy: impl Fn(*mut u8, *mut u8, usize),
) -> VkResult<()> {
    let (memories, atom) = (device.memories.lock(), device.hardware.atom_size());
    for range in ranges {
        let memory = &memories[&range.memory];
        let Some((host, gpu)) = &memory.cache else { continue };
        let end = if range.size == vk::WHOLE_SIZE { memory.size } else { range.offset + range.size };
        if !range.offset.is_multiple_of(atom) || end > memory.size || !end.is_multiple_of(atom) && end != memory.size {
            complain("atom", format_args!("bytes {}..{end} of {} are no whole atoms", range.offset, memory.size));
            continue;
        }
        let at = |base: usize| (base + range.offset as usize) as *mut u8;
        copy(at(host.address), at(*gpu), (end - range.offset) as usize);
    }
    Ok(())
}

pub unsafe extern "system" fn flush(
    handle: vk::Device,
    count: u32,
    ranges: *const vk::MappedMemoryRange<'_>,
) -> vk::Result {
    // SAFETY: the arguments are valid, and each range lies in both mappings.
    unsafe {
        Device::call(handle, c"vkFlushMappedMemoryRanges", |device| {
            synchronise(device, chain::array(count, ranges), |host, gpu, length| gpu.copy_from(host, length))
        })
    }
}

pub unsafe extern "system" fn invalidate(
    handle: vk::Device,
    count: u32,
    ranges: *const vk::MappedMemoryRange<'_>,
) -> vk::Result {
    // SAFETY: the arguments are valid, and each range lies in both mappings.
    unsafe {
        Device::call(handle, c"vkInvalidateMappedMemoryRanges", |device| {
            for range in chain::array(count, ranges) {
                let index = device.memories.lock()[&range.memory].type_index;
                if device.hardware.memory.is_some_and(|model| !model.flags(index).contains(Flags::HOST_CACHED)) {
                    control::add_uncached_read();
                }
            }
            synchronise(device, chain::array(count, ranges), |host, gpu, length| host.copy_from(gpu, length))
        })
    }
}
