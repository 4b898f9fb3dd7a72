//! Device memory: its type, its allocation and its mapping.

use std::{ptr, slice, sync::Arc};

use ash::vk;
use parking_lot::Mutex;

use crate::{Device, Result, objects::Owned, sys::HostPages};

pub(super) type Flags = vk::MemoryPropertyFlags;

/// Where on a card that has memory of its own an allocation may lie.
#[derive(Clone, Copy, PartialEq)]
enum Video {
    Preferred,
    Avoided,
    Forbidden,
}

/// What a memory type must be, and what it had better be.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    video: Video,
    required: Flags,
    /// The most important comes first.
    preferred: &'static [Flags],
}

impl Kind {
    pub const LOCAL: Self =
        Self { video: Video::Preferred, required: Flags::empty(), preferred: &[Flags::DEVICE_LOCAL] };
    /// For another GPU, which may import video memory without an error and then fail every submission. It is cached,
    /// since the CPU reads depth there to convert it, and reads uncached memory many times slower.
    pub(super) const SYSTEM: Self = Self {
        video: Video::Forbidden,
        required: Flags::empty(),
        preferred: &[Flags::HOST_COHERENT, Flags::HOST_CACHED],
    };
    pub(super) const READBACK: Self =
        Self { video: Video::Avoided, required: Flags::HOST_VISIBLE, preferred: &[Flags::HOST_CACHED] };
    pub(super) const UPLOAD: Self = Self { video: Video::Avoided, required: Flags::HOST_VISIBLE, ..Self::SYSTEM };
    /// No CPU stands between the two GPUs to flush or invalidate.
    pub(super) const COHERENT: Self = Self { required: Flags::HOST_COHERENT, ..Self::READBACK };

    /// The index and properties of the best type among `allowed`.
    pub(super) fn choose(self, device: &Device, allowed: u32) -> Result<(u32, Flags)> {
        let special = Flags::PROTECTED | Flags::LAZILY_ALLOCATED | Flags::DEVICE_COHERENT_AMD;
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe { device.instance.next.get_physical_device_memory_properties(device.physical.handle) };
        // An integrated GPU calls all memory local.
        let is_unified =
            memory.memory_heaps_as_slice().iter().all(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
        let is_video = |flags: Flags| !is_unified && flags.contains(Flags::DEVICE_LOCAL);
        let shortcomings = |flags: Flags| {
            let first = u32::from(self.video == Video::Avoided && is_video(flags));
            self.preferred.iter().fold(first, |earlier, &wish| earlier << 1 | u32::from(!flags.contains(wish)))
        };
        (0..)
            .zip(memory.memory_types_as_slice().iter().map(|kind| kind.property_flags))
            .filter(|&(index, flags)| allowed >> index & 1 != 0 && flags.contains(self.required))
            .filter(|&(_, flags)| !(flags.intersects(special) || self.video == Video::Forbidden && is_video(flags)))
            .min_by_key(|&(_, flags)| shortcomings(flags))
            .ok_or(vk::Result::ERROR_FEATURE_NOT_PRESENT.into())
    }
}

/// Those of `types` that the CPU caches, or all of them if it caches none.
pub(super) fn cached_if_possible(device: &Device, types: u32) -> u32 {
    // SAFETY: the physical device belongs to the instance.
    let memory = unsafe { device.instance.next.get_physical_device_memory_properties(device.physical.handle) };
    let listed = memory.memory_types_as_slice().iter().zip(0..);
    let cached = listed.filter(|(kind, _)| kind.property_flags.contains(Flags::HOST_CACHED));
    match cached.fold(0, |mask, (_, index)| mask | 1 << index) & types {
        0 => types,
        cached => cached,
    }
}

/// What a resource needs of the allocation at whose start it is bound.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub size: u64,
    pub types: u32,
    pub dedicated_to: Option<vk::Image>,
}

impl From<vk::MemoryRequirements> for Wanted {
    fn from(needs: vk::MemoryRequirements) -> Self {
        Self { size: needs.size, types: needs.memory_type_bits, dedicated_to: None }
    }
}

pub(crate) struct Memory {
    pub allocation: Owned<vk::DeviceMemory>,
    pub size: u64,
    pub type_index: u32,
    flags: Flags,
    /// The address of the mapping, or 0 before the CPU first needs one.
    mapping: Mutex<usize>,
    /// Imported pages, which are dropped after the allocation.
    _pages: Option<Arc<HostPages>>,
}

impl Memory {
    /// # Safety
    /// What `info` imports, if anything, is valid for the device.
    pub(super) unsafe fn allocate(
        device: &Arc<Device>,
        info: vk::MemoryAllocateInfo<'_>,
        Wanted { size, dedicated_to, .. }: Wanted,
        (type_index, flags): (u32, Flags),
    ) -> Result<Self> {
        let mut dedicated = dedicated_to.map(|image| vk::MemoryDedicatedAllocateInfo::default().image(image));
        let info = info.allocation_size(size).memory_type_index(type_index);
        let info = dedicated.as_mut().map_or(info, |dedicated| info.push_next(dedicated));
        // SAFETY: the type is the device's, and any import in the chain is valid for it.
        let allocation = Owned::new(device, unsafe { device.next.allocate_memory(&info, None) }?);
        Ok(Self { allocation, size, type_index, flags, mapping: Mutex::default(), _pages: None })
    }

    pub fn new(device: &Arc<Device>, needs: vk::MemoryRequirements, kind: Kind) -> Result<Self> {
        // SAFETY: nothing is imported.
        unsafe {
            Self::allocate(device, Default::default(), needs.into(), kind.choose(device, needs.memory_type_bits)?)
        }
    }

    pub(super) fn holding(self, pages: Arc<HostPages>) -> Self {
        Self { _pages: Some(pages), ..self }
    }

    pub fn holds(&self, needs: Wanted) -> bool {
        needs.size <= self.size && needs.types >> self.type_index & 1 != 0
    }

    pub fn is_mappable(&self) -> bool {
        self.flags.contains(Flags::HOST_VISIBLE)
    }

    /// Lends the bytes to the CPU. What the GPU wrote is visible to `access`, and what that writes to later GPU work.
    /// Even coherent memory is invalidated and flushed: a capture layer below may have mapped a copy of it.
    ///
    /// # Safety
    /// No GPU, and no other mapping of this memory, touches the bytes that `access` does meanwhile.
    pub unsafe fn with_bytes<T>(&self, access: impl FnOnce(&mut [u8]) -> T) -> Result<T> {
        if !self.is_mappable() {
            return Err(vk::Result::ERROR_MEMORY_MAP_FAILED.into());
        }
        let Owned { device, handle } = &self.allocation;
        let mut mapping = self.mapping.lock();
        let whole = [vk::MappedMemoryRange::default().memory(*handle).size(vk::WHOLE_SIZE)];
        // SAFETY: the memory is host-visible, is mapped once and whole, and stays so while its device is alive.
        let lend = || unsafe {
            if *mapping == 0 {
                *mapping = device.next.map_memory(*handle, 0, vk::WHOLE_SIZE, Default::default())?.expose_provenance();
            }
            device.next.invalidate_mapped_memory_ranges(&whole)?;
            let result =
                access(slice::from_raw_parts_mut(ptr::with_exposed_provenance_mut(*mapping), self.size as usize));
            device.next.flush_mapped_memory_ranges(&whole)?;
            Ok(result)
        };
        device.while_alive(lend)
    }

    /// Completes a [`Self::with_bytes`] that failed after `access` had run.
    pub fn flush(&self) -> Result<()> {
        let Owned { device, handle } = &self.allocation;
        let whole = [vk::MappedMemoryRange::default().memory(*handle).size(vk::WHOLE_SIZE)];
        // SAFETY: `with_bytes` has mapped the memory, and it stays so while its device is alive.
        device.while_alive(|| Ok(unsafe { device.next.flush_mapped_memory_ranges(&whole) }?))
    }
}
