//! Device memory: allocated, exported, imported and mapped.

use std::{ptr, slice, sync::Arc};

use ash::{ext, khr, vk};
use parking_lot::Mutex;
use tandem_core::gpu::GpuKind;

use crate::{
    Device, Result,
    objects::Owned,
    sys::{self, HostPages},
};

type Flags = vk::MemoryPropertyFlags;
type HandleType = vk::ExternalMemoryHandleTypeFlags;

/// What a memory type must be, and what it had better be.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    required: Flags,
    preferred: Flags,
    avoided: Flags,
}

impl Kind {
    const ANY: Self = Self { required: Flags::empty(), preferred: Flags::empty(), avoided: Flags::empty() };
    pub const LOCAL: Self = Self { preferred: Flags::DEVICE_LOCAL, ..Self::ANY };
    /// Another GPU can reach system memory, but seldom video memory.
    pub const SYSTEM: Self = Self { preferred: Flags::HOST_VISIBLE, avoided: Flags::DEVICE_LOCAL, ..Self::ANY };
    /// The CPU reads uncached memory many times slower.
    pub const READBACK: Self = Self { required: Flags::HOST_VISIBLE, preferred: Flags::HOST_CACHED, ..Self::SYSTEM };
    pub const UPLOAD: Self = Self { required: Flags::HOST_VISIBLE, preferred: Flags::HOST_COHERENT, ..Self::SYSTEM };
    /// No CPU stands between the two GPUs to flush or invalidate.
    const COHERENT: Self = Self { required: Flags::HOST_COHERENT, ..Self::ANY };

    /// The index and properties of the best type among `allowed`.
    fn choose(self, device: &Device, allowed: u32) -> Result<(u32, Flags)> {
        let special = Flags::PROTECTED | Flags::LAZILY_ALLOCATED | Flags::DEVICE_COHERENT_AMD;
        // SAFETY: the physical device belongs to the instance.
        let memory = unsafe { device.instance.next.get_physical_device_memory_properties(device.physical.handle) };
        (0..)
            .zip(memory.memory_types_as_slice().iter().map(|kind| kind.property_flags))
            .filter(|&(index, flags)| allowed >> index & 1 != 0 && flags.contains(self.required))
            .filter(|(_, flags)| !flags.intersects(special))
            .min_by_key(|(_, flags)| (!flags.contains(self.preferred), flags.intersects(self.avoided)))
            .ok_or(vk::Result::ERROR_FEATURE_NOT_PRESENT.into())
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
    unsafe fn allocate(
        device: &Arc<Device>,
        info: vk::MemoryAllocateInfo<'_>,
        size: u64,
        (type_index, flags): (u32, Flags),
    ) -> Result<Self> {
        let info = info.allocation_size(size).memory_type_index(type_index);
        // SAFETY: the caller's contract.
        let allocation = Owned::new(device, unsafe { device.next.allocate_memory(&info, None) }?);
        Ok(Self { allocation, size, type_index, flags, mapping: Mutex::default(), _pages: None })
    }

    pub fn new(device: &Arc<Device>, needs: vk::MemoryRequirements, kind: Kind) -> Result<Self> {
        // SAFETY: nothing is imported.
        unsafe { Self::allocate(device, Default::default(), needs.size, kind.choose(device, needs.memory_type_bits)?) }
    }

    /// One allocation of two equal devices. An opaque handle keeps its memory type.
    pub(super) fn through_opaque_handle(
        [src, dst]: [&Arc<Device>; 2],
        size: u64,
        types: [u32; 2],
    ) -> Result<[Self; 2]> {
        let memory_type = Kind::LOCAL.choose(src, types[0] & types[1])?;
        let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(sys::opaque::MEMORY);
        // SAFETY: this route joins only equal devices that have the extension, and the memory is new.
        unsafe {
            let exported =
                Self::allocate(src, vk::MemoryAllocateInfo::default().push_next(&mut export), size, memory_type)?;
            let import = |info: vk::MemoryAllocateInfo<'_>| Self::allocate(dst, info, size, memory_type);
            let imported = sys::opaque::share_memory(&src.next, exported.allocation.handle, import)?;
            Ok([exported, imported])
        }
    }

    /// One allocation that the first device exports as a descriptor and the second imports.
    pub(super) fn through_descriptor(
        [src, dst]: [&Arc<Device>; 2],
        size: u64,
        [src_types, dst_types]: [u32; 2],
        handle_type: HandleType,
    ) -> Result<[Self; 2]> {
        let kind = if src.is_twin_of(dst) { Kind::LOCAL } else { Kind::SYSTEM };
        let src_type = kind.choose(src, src_types)?;
        let [exporter, importer] =
            [src, dst].map(|end| khr::external_memory_fd::DeviceFn::load(|n| end.next.resolve(n)));
        let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(handle_type);
        let mut fd = -1;
        // SAFETY: both devices have this handle type's extension, and the descriptor is ours to hand over.
        unsafe {
            let exported =
                Self::allocate(src, vk::MemoryAllocateInfo::default().push_next(&mut export), size, src_type)?;
            let info = vk::MemoryGetFdInfoKHR::default().memory(exported.allocation.handle).handle_type(handle_type);
            (exporter.get_memory_fd_khr)(src.next.handle(), &info, &mut fd).result()?;
            let imported = sys::hand_over(fd, |fd| {
                let mut answer = vk::MemoryFdPropertiesKHR::default();
                (importer.get_memory_fd_properties_khr)(dst.next.handle(), handle_type, fd, &mut answer).result()?;
                let (index, flags) = kind.choose(dst, dst_types & answer.memory_type_bits)?;
                // Amdgpu and nouveau map an imported dma-buf, and then answer the first access with SIGBUS.
                let can_map = dst.gpu().facts.kind == GpuKind::Cpu;
                let dst_type = (index, if can_map { flags } else { flags & !Flags::HOST_VISIBLE });
                let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(handle_type).fd(fd);
                Self::allocate(dst, vk::MemoryAllocateInfo::default().push_next(&mut import), size, dst_type)
            })?;
            Ok([exported, imported])
        }
    }

    /// One host allocation that both devices import.
    pub(super) fn through_host([src, dst]: [&Arc<Device>; 2], size: u64, types: [u32; 2]) -> Result<[Self; 2]> {
        let alignment = import_alignment(src).max(import_alignment(dst)).max(sys::page_size() as u64);
        let size = size.next_multiple_of(alignment);
        let pages = usize::try_from(size).ok().and_then(|size| HostPages::new(size, alignment as usize));
        let pages = Arc::new(pages.ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?);
        let import = |device: &Arc<Device>, types: u32| -> Result<Self> {
            let handle_type = HandleType::HOST_ALLOCATION_EXT;
            let query = ext::external_memory_host::DeviceFn::load(|n| device.next.resolve(n));
            let mut answer = vk::MemoryHostPointerPropertiesEXT::default();
            let mut import = vk::ImportMemoryHostPointerInfoEXT::default().handle_type(handle_type);
            import.p_host_pointer = pages.start();
            // SAFETY: the device has the extension, and the pages are aligned for it and outlive the allocation.
            let memory = unsafe {
                (query.get_memory_host_pointer_properties_ext)(
                    device.next.handle(),
                    handle_type,
                    pages.start(),
                    &mut answer,
                )
                .result()?;
                let chosen = Kind::COHERENT.choose(device, types & answer.memory_type_bits)?;
                Self::allocate(device, vk::MemoryAllocateInfo::default().push_next(&mut import), size, chosen)
            }?;
            Ok(Self { _pages: Some(pages.clone()), ..memory })
        };
        Ok([import(src, types[0])?, import(dst, types[1])?])
    }

    /// Whether a resource with these needs can be bound at its start.
    pub fn holds(&self, needs: vk::MemoryRequirements) -> bool {
        needs.size <= self.size && needs.memory_type_bits >> self.type_index & 1 != 0
    }

    pub fn is_mappable(&self) -> bool {
        self.flags.contains(Flags::HOST_VISIBLE)
    }

    /// Lends the bytes to the CPU. What the GPU wrote is visible to `access`, and what that writes to later GPU work.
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
        let is_coherent = self.flags.contains(Flags::HOST_COHERENT);
        // SAFETY: the memory is host-visible, is mapped once and whole, and stays so while its device is alive.
        let lend = || unsafe {
            if *mapping == 0 {
                *mapping = device.next.map_memory(*handle, 0, vk::WHOLE_SIZE, Default::default())?.expose_provenance();
            }
            if !is_coherent {
                device.next.invalidate_mapped_memory_ranges(&whole)?;
            }
            let result =
                access(slice::from_raw_parts_mut(ptr::with_exposed_provenance_mut(*mapping), self.size as usize));
            if !is_coherent {
                device.next.flush_mapped_memory_ranges(&whole)?;
            }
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

fn import_alignment(device: &Device) -> u64 {
    let mut host = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut host);
    // SAFETY: the device has the extension of the structure in the chain.
    unsafe {
        (device.instance.properties2.get_physical_device_properties2_khr)(device.physical.handle, &mut properties)
    };
    host.min_imported_host_pointer_alignment.next_power_of_two()
}
