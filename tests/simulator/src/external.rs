//! External memory. A dma-buf or a Win32 handle is a file that each driver imports as a host allocation.

use std::{collections::BTreeMap, ffi::c_void, fs::File, mem::ManuallyDrop, sync::atomic::Ordering::SeqCst};

use ash::{
    prelude::VkResult,
    vk::{self, ExternalMemoryFeatureFlags as Features, ExternalMemoryHandleTypeFlags as HandleTypes},
};
use parking_lot::Mutex;

use crate::{
    chain, code, complain,
    device::Device,
    formats,
    hardware::{Hardware, Imports, Vendor},
    instance::Instance,
    memory::Pages,
    sys,
};

/// What the driver is told in place of a dma-buf.
pub const BACKING: HandleTypes = HandleTypes::HOST_ALLOCATION_EXT;
const BAD_HANDLE: vk::Result = vk::Result::ERROR_INVALID_EXTERNAL_HANDLE;

#[derive(Clone, Copy)]
struct Exporter {
    pci_bus: u32,
    is_video_memory: bool,
}

/// The card that exported each descriptor, by the file's inode.
static EXPORTERS: Mutex<BTreeMap<u64, Exporter>> = Mutex::new(BTreeMap::new());

pub fn is_emulated(hardware: &Hardware, types: HandleTypes) -> bool {
    hardware.dma_buf && types.contains(HandleTypes::DMA_BUF_EXT) || types.contains(HandleTypes::OPAQUE_WIN32)
}

fn inode(fd: i32) -> VkResult<u64> {
    Ok(sys::identify(fd).ok_or(BAD_HANDLE)?.0)
}

fn file_size(fd: i32) -> VkResult<u64> {
    Ok(sys::identify(fd).ok_or(BAD_HANDLE)?.1)
}

fn importable_types(hardware: &Hardware, kind: HandleTypes) -> u32 {
    hardware.memory.map_or(1, |model| if kind == BACKING { model.for_host_imports } else { model.for_dma_buf_imports })
}

pub fn refuses_image(hardware: &Hardware, kind: HandleTypes, tiling: vk::ImageTiling) -> bool {
    let crosses_gpus = kind.intersects(HandleTypes::DMA_BUF_EXT | BACKING);
    let needs_modifier = hardware.vendor == Some(Vendor::Amd) && kind.contains(HandleTypes::DMA_BUF_EXT);
    hardware.memory.is_some() && crosses_gpus && tiling == vk::ImageTiling::OPTIMAL
        || needs_modifier && tiling != vk::ImageTiling::DRM_FORMAT_MODIFIER_EXT
}

/// The simulator's answer where it is not the driver's. A buffer has no tiling.
fn support(
    hardware: &Hardware,
    kind: HandleTypes,
    tiling: Option<vk::ImageTiling>,
) -> Option<vk::ExternalMemoryProperties> {
    let none = vk::ExternalMemoryProperties::default().compatible_handle_types(kind);
    if hardware.no_external_memory || tiling.is_some_and(|tiling| refuses_image(hardware, kind, tiling)) {
        return Some(none);
    }
    if hardware.vendor.is_some() && kind == BACKING {
        return Some(none.external_memory_features(Features::IMPORTABLE));
    }
    is_emulated(hardware, kind).then(|| none.external_memory_features(Features::EXPORTABLE | Features::IMPORTABLE))
}

pub unsafe extern "system" fn buffer_properties(
    physical: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceExternalBufferInfo<'_>,
    out: &mut vk::ExternalBufferProperties<'_>,
) {
    // SAFETY: the arguments are valid.
    unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        match support(&hardware, info.handle_type, None) {
            Some(support) => out.external_memory_properties = support,
            None => instance.next.get_physical_device_external_buffer_properties(physical, info, out),
        }
    }
}

pub unsafe extern "system" fn image_properties(
    physical: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceImageFormatInfo2<'_>,
    out: &mut vk::ImageFormatProperties2<'_>,
) -> vk::Result {
    // SAFETY: the arguments are valid, and an output chain is writable.
    code(|| unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        let external = chain::find::<vk::PhysicalDeviceExternalImageFormatInfo<'_>>(info.p_next);
        let kind = external.map(|external| external.handle_type).filter(|kind| !kind.is_empty());
        let tiling = formats::real_tiling(&hardware, info.format, info.tiling)?;
        let support = kind.and_then(|kind| support(&hardware, kind, Some(info.tiling)));
        if support.is_none() && tiling == info.tiling {
            return instance.next.get_physical_device_image_format_properties2(physical, info, out);
        }
        let modifier = chain::find::<vk::PhysicalDeviceImageDrmFormatModifierInfoEXT<'_>>(info.p_next);
        if support.is_some_and(|support| support.external_memory_features.is_empty())
            || modifier.is_some_and(|modifier| modifier.drm_format_modifier != formats::LINEAR_MODIFIER)
        {
            return Err(formats::UNSUPPORTED);
        }
        let plain = vk::PhysicalDeviceImageFormatInfo2 { p_next: std::ptr::null(), tiling, ..*info };
        let mut answer = vk::ImageFormatProperties2::default();
        instance.next.get_physical_device_image_format_properties2(physical, &plain, &mut answer)?;
        out.image_format_properties = answer.image_format_properties;
        chain::edit(out.p_next, |out: &mut vk::ExternalImageFormatProperties<'_>| {
            out.external_memory_properties = support.unwrap_or_default()
        });
        Ok(())
    })
}

pub struct Allocation {
    pub handle: vk::DeviceMemory,
    pub imported: bool,
    pub dma_buf: Option<(File, Pages)>,
}

fn check_import(
    hardware: &Hardware,
    info: &vk::MemoryAllocateInfo<'_>,
    fd: Option<&vk::ImportMemoryFdInfoKHR<'_>>,
    host: Option<&vk::ImportMemoryHostPointerInfoEXT<'_>>,
) -> VkResult<()> {
    let wrong_type =
        importable_types(hardware, fd.map_or(BACKING, |fd| fd.handle_type)) & 1 << info.memory_type_index == 0;
    let alignment = hardware.host_pointer_alignment();
    let misuse = match (fd, host) {
        (Some(import), _) if import.handle_type.intersects(HandleTypes::OPAQUE_FD | HandleTypes::OPAQUE_WIN32) => {
            let exporter = EXPORTERS.lock().get(&inode(import.fd)?).copied();
            (exporter.map(|exporter| exporter.pci_bus) != hardware.pci_bus)
                .then_some("an opaque fd came from a GPU with another UUID")
        }
        _ if wrong_type => Some("the memory type cannot hold the import"),
        (Some(import), _) => (file_size(import.fd)? < info.allocation_size).then_some("the dma-buf is too small"),
        (_, Some(import)) if !(import.p_host_pointer as u64 | info.allocation_size).is_multiple_of(alignment) => {
            Some("a host pointer or its size is not aligned")
        }
        _ => None,
    };
    misuse.inspect(|misuse| complain("import", misuse));
    if misuse.is_some() || hardware.imports == Imports::Fail { Err(BAD_HANDLE) } else { Ok(()) }
}

/// # Safety
/// `info` is valid for the device.
pub unsafe fn allocate(
    device: &Device,
    info: &vk::MemoryAllocateInfo<'_>,
    allocator: Option<&vk::AllocationCallbacks<'_>>,
) -> VkResult<Allocation> {
    let hardware = &device.hardware;
    // SAFETY: the caller's contract. An import that succeeds owns its descriptor.
    unsafe {
        let fd = chain::find::<vk::ImportMemoryFdInfoKHR<'_>>(info.p_next).filter(|fd| !fd.handle_type.is_empty());
        let win32 = chain::find::<vk::ImportMemoryWin32HandleInfoKHR<'_>>(info.p_next).map(|import| {
            vk::ImportMemoryFdInfoKHR::default().handle_type(import.handle_type).fd(import.handle as i32)
        });
        let fd = fd.or(win32.as_ref());
        let host = chain::find::<vk::ImportMemoryHostPointerInfoEXT<'_>>(info.p_next);
        let export = chain::find::<vk::ExportMemoryAllocateInfo<'_>>(info.p_next);
        let imported = fd.is_some() || host.is_some();
        if imported {
            check_import(hardware, info, fd, host)?;
        }
        let exporter = fd.and_then(|fd| EXPORTERS.lock().get(&inode(fd.fd).ok()?).copied());
        let other_card = exporter.filter(|exporter| Some(exporter.pci_bus) != hardware.pci_bus);
        if other_card.is_some_and(|card| card.is_video_memory || hardware.imports == Imports::Unreachable) {
            device.is_poisoned.store(true, SeqCst);
        }
        let unshared = imported && hardware.imports == Imports::ShareNothing
            || fd.is_some() && hardware.imports == Imports::ShareNoLargeDmaBuf && info.allocation_size > 128 << 10
            || other_card.is_some() && hardware.imports == Imports::ShareNoDmaBuf;
        let kinds = fd.map(|fd| fd.handle_type).or(export.map(|export| export.handle_types)).unwrap_or_default();
        if !unshared && !is_emulated(hardware, kinds) {
            let handle = device.next.allocate_memory(&info.memory_type_index(0), allocator)?;
            return Ok(Allocation { handle, imported, dma_buf: None });
        }

        let size = info.allocation_size.next_multiple_of(4096);
        let file = match fd.filter(|_| !unshared) {
            Some(import) => ManuallyDrop::new(sys::from_descriptor(import.fd)).try_clone().unwrap(),
            None => sys::memory_file(size),
        };
        let pages = Pages::map(size, Some(&file));
        let mut backing = vk::ImportMemoryHostPointerInfoEXT::default().handle_type(BACKING);
        backing.p_host_pointer = pages.address as _;
        let real = vk::MemoryAllocateInfo::default().allocation_size(size).push_next(&mut backing);
        let handle = device.next.allocate_memory(&real, allocator)?;
        if let Some(import) = fd.filter(|import| import.handle_type != HandleTypes::OPAQUE_WIN32) {
            drop(sys::from_descriptor(import.fd));
        }
        Ok(Allocation { handle, imported, dma_buf: Some((file, pages)) })
    }
}

pub unsafe extern "system" fn get_fd(
    handle: vk::Device,
    info: &vk::MemoryGetFdInfoKHR<'_>,
    out: &mut i32,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkGetMemoryFdKHR", |device| {
            let memory = &device.memories.lock()[&info.memory];
            let is_video_memory = device.hardware.memory.is_some_and(|model| model.is_video(memory.type_index));
            match &memory.dma_buf {
                Some((file, _)) => *out = sys::into_descriptor(file.try_clone().unwrap()),
                None => (device.memory_fd.get_memory_fd_khr)(handle, info, out).result()?,
            }
            let inode = inode(*out)?;
            match device.hardware.pci_bus {
                Some(pci_bus) => EXPORTERS.lock().insert(inode, Exporter { pci_bus, is_video_memory }),
                None => EXPORTERS.lock().remove(&inode),
            };
            Ok(())
        })
    }
}

pub unsafe extern "system" fn fd_properties(
    handle: vk::Device,
    kind: HandleTypes,
    fd: i32,
    out: &mut vk::MemoryFdPropertiesKHR<'_>,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        Device::call(handle, c"vkGetMemoryFdPropertiesKHR", |device| {
            if !is_emulated(&device.hardware, kind) {
                (device.memory_fd.get_memory_fd_properties_khr)(handle, kind, fd, out).result()?;
            }
            out.memory_type_bits = importable_types(&device.hardware, kind);
            Ok(())
        })
    }
}

pub unsafe extern "system" fn host_pointer_properties(
    handle: vk::Device,
    _: HandleTypes,
    _: *const c_void,
    out: &mut vk::MemoryHostPointerPropertiesEXT<'_>,
) -> vk::Result {
    // SAFETY: the handle is valid.
    unsafe {
        Device::call(handle, c"vkGetMemoryHostPointerPropertiesEXT", |device| {
            out.memory_type_bits = importable_types(&device.hardware, BACKING);
            Ok(())
        })
    }
}
