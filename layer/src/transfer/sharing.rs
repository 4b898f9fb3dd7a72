//! One allocation on two devices. All that depends on the kind of handle is here.

use std::sync::Arc;

use ash::{ext, khr, vk};

use super::memory::{Flags, Kind, Memory, Wanted};
use crate::{
    Device, Result,
    sys::{self, HostPages},
};

type HandleType = vk::ExternalMemoryHandleTypeFlags;

/// `device` exports this handle type.
fn exportable(device: &Arc<Device>, wanted: Wanted, kind: Kind, handle_type: HandleType) -> Result<Memory> {
    let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(handle_type);
    let info = vk::MemoryAllocateInfo::default().push_next(&mut export);
    // SAFETY: nothing is imported.
    unsafe { Memory::allocate(device, info, wanted, kind.choose(device, wanted.types)?) }
}

/// One allocation of two equal devices. An opaque handle keeps its memory type and its size.
pub(super) fn through_opaque_handle([src, dst]: [&Arc<Device>; 2], wanted: [Wanted; 2]) -> Result<[Memory; 2]> {
    let wanted = Wanted { types: wanted[0].types & wanted[1].types, ..wanted[0] };
    let exported = exportable(src, wanted, Kind::LOCAL, sys::opaque::MEMORY)?;
    let memory_type = Kind::LOCAL.choose(dst, 1 << exported.type_index)?;
    // SAFETY: this route joins only equal devices that have the extension, and the memory is new.
    let imported = unsafe {
        let import = |info: vk::MemoryAllocateInfo<'_>| Memory::allocate(dst, info, wanted, memory_type);
        sys::opaque::share_memory(&src.next, exported.allocation.handle, import)
    }?;
    Ok([exported, imported])
}

/// One allocation that the first device exports and the second imports.
pub(super) fn through_dma_buf([src, dst]: [&Arc<Device>; 2], wanted: [Wanted; 2]) -> Result<[Memory; 2]> {
    let exported = exportable(src, wanted[0], reachable_by(src, dst), HandleType::DMA_BUF_EXT)?;
    let imported = import_dma_buf(&exported, dst, wanted[1])?;
    Ok([exported, imported])
}

fn reachable_by(src: &Device, dst: &Device) -> Kind {
    if src.is_twin_of(dst) { Kind::LOCAL } else { Kind::SYSTEM }
}

/// `memory` was allocated for export as a dma-buf, and the caller keeps both devices alive.
pub(super) fn import_dma_buf(memory: &Memory, dst: &Arc<Device>, wanted: Wanted) -> Result<Memory> {
    let (src, handle_type) = (&memory.allocation.device, HandleType::DMA_BUF_EXT);
    let [exporter, importer] = [src, dst].map(|end| khr::external_memory_fd::DeviceFn::load(|n| end.next.resolve(n)));
    let info = vk::MemoryGetFdInfoKHR::default().memory(memory.allocation.handle).handle_type(handle_type);
    let mut fd = -1;
    // SAFETY: both devices have this handle type's extension, and the descriptor is ours to hand over.
    unsafe {
        (exporter.get_memory_fd_khr)(src.next.handle(), &info, &mut fd).result()?;
        sys::hand_over(fd, |fd| {
            let mut answer = vk::MemoryFdPropertiesKHR::default();
            (importer.get_memory_fd_properties_khr)(dst.next.handle(), handle_type, fd, &mut answer).result()?;
            let (index, flags) = reachable_by(src, dst).choose(dst, wanted.types & answer.memory_type_bits)?;
            // Amdgpu and nouveau map an imported dma-buf, and then answer the first access with SIGBUS.
            let can_map = dst.is_cpu();
            let chosen = (index, if can_map { flags } else { flags & !Flags::HOST_VISIBLE });
            let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(handle_type).fd(fd);
            Memory::allocate(dst, vk::MemoryAllocateInfo::default().push_next(&mut import), wanted, chosen)
        })
    }
}

/// One host allocation that both devices import.
pub(super) fn through_host([src, dst]: [&Arc<Device>; 2], wanted: [Wanted; 2]) -> Result<[Memory; 2]> {
    let alignment = import_alignment(src).max(import_alignment(dst)).max(sys::page_size() as u64);
    let size = wanted[0].size.max(wanted[1].size).next_multiple_of(alignment);
    let pages = usize::try_from(size).ok().and_then(|size| HostPages::new(size, alignment as usize));
    let pages = Arc::new(pages.ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?);
    let import = |device: &Arc<Device>, wanted: Wanted| -> Result<Memory> {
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
            let chosen = Kind::COHERENT.choose(device, wanted.types & answer.memory_type_bits)?;
            let info = vk::MemoryAllocateInfo::default().push_next(&mut import);
            Memory::allocate(device, info, Wanted { size, ..wanted }, chosen)
        }?;
        Ok(memory.holding(pages.clone()))
    };
    Ok([import(src, wanted[0])?, import(dst, wanted[1])?])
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
