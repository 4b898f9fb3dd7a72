//! Opaque Win32 handles and D3D12 fences, which Wine lacks. They are the simulator's descriptors under Windows' rules: an import leaves
//! the handle to the caller, and an object is exported only once.

use ash::vk::{self, ExternalMemoryHandleTypeFlags as MemoryTypes, ExternalSemaphoreHandleTypeFlags as SemaphoreTypes};

use crate::{complain, device::Device, external, semaphore, sys};

pub unsafe extern "system" fn get_memory_handle(
    device: vk::Device,
    info: &vk::MemoryGetWin32HandleInfoKHR<'_>,
    out: &mut vk::HANDLE,
) -> vk::Result {
    let export = vk::MemoryGetFdInfoKHR::default().memory(info.memory).handle_type(info.handle_type);
    let mut descriptor = 0;
    if info.handle_type != MemoryTypes::OPAQUE_WIN32 {
        complain("win32", "memory was exported as another type of handle");
    }
    // SAFETY: the export names the caller's own device and memory.
    let result = unsafe { external::get_fd(device, &export, &mut descriptor) };
    *out = descriptor as vk::HANDLE;
    result
}

pub unsafe extern "system" fn get_semaphore_handle(
    device: vk::Device,
    info: &vk::SemaphoreGetWin32HandleInfoKHR<'_>,
    out: &mut vk::HANDLE,
) -> vk::Result {
    // SAFETY: the loader passes a live device.
    let timelines = &unsafe { Device::of(device) }.timelines;
    if timelines.lock().get(&info.semaphore).is_some_and(semaphore::Timeline::is_exported) {
        complain("win32", "a semaphore's handle was exported twice");
    }
    let export = vk::SemaphoreGetFdInfoKHR::default().semaphore(info.semaphore).handle_type(info.handle_type);
    let mut descriptor = 0;
    // SAFETY: the export names the caller's own device and semaphore.
    let result = unsafe { semaphore::get_fd(device, &export, &mut descriptor) };
    *out = descriptor as vk::HANDLE;
    result
}

pub unsafe extern "system" fn import_semaphore_handle(
    device: vk::Device,
    info: &vk::ImportSemaphoreWin32HandleInfoKHR<'_>,
) -> vk::Result {
    if ![SemaphoreTypes::OPAQUE_WIN32, SemaphoreTypes::D3D12_FENCE].contains(&info.handle_type) {
        complain("win32", "a semaphore was imported from another type of handle");
    }
    // SAFETY: Vulkan requires an open handle. The import owns its duplicate only if it succeeds.
    unsafe {
        let descriptor = sys::duplicate(info.handle);
        let import = vk::ImportSemaphoreFdInfoKHR::default().semaphore(info.semaphore).handle_type(info.handle_type);
        let result = semaphore::import_fd(device, &import.fd(descriptor));
        if result != vk::Result::SUCCESS {
            drop(sys::from_descriptor(descriptor));
        }
        result
    }
}
