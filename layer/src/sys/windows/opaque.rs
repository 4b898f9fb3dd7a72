//! The opaque handles through which equal devices share memory and semaphores: NT handles. Unlike a descriptor, one
//! stays the exporter's to close after an import.

use std::{
    ffi::CStr,
    os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle, RawHandle},
};

use ash::{khr, vk};

use crate::{Result, dispatch::NextDevice};

pub(crate) const MEMORY_EXTENSION: &CStr = khr::external_memory_win32::NAME;
pub(crate) const MEMORY: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_WIN32;
pub(crate) const SEMAPHORE_EXTENSION: &CStr = khr::external_semaphore_win32::NAME;
pub(crate) const SEMAPHORE: vk::ExternalSemaphoreHandleTypeFlags = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_WIN32;

/// Gives `semaphore` of `importer` the payload of `exported`. Vulkan exports a semaphore's handle only once, so that is
/// kept in `handle`.
///
/// # Safety
/// Both devices are alive and equal, and have [`SEMAPHORE_EXTENSION`]. `exported` was created to be exported, and
/// `handle` belongs to it.
pub(crate) unsafe fn share_semaphore(
    (exporter, exported): (&NextDevice, vk::Semaphore),
    handle: &mut SemaphoreHandle,
    (importer, semaphore): (&NextDevice, vk::Semaphore),
) -> Result<()> {
    let [from, to] =
        [exporter, importer].map(|end| khr::external_semaphore_win32::DeviceFn::load(|name| end.resolve(name)));
    let raw = match &handle.0 {
        Some(known) => known.as_raw_handle() as vk::HANDLE,
        None => {
            let export = vk::SemaphoreGetWin32HandleInfoKHR::default().semaphore(exported).handle_type(SEMAPHORE);
            let mut raw = 0;
            // SAFETY: the device has this command, and an exported NT handle is the caller's to close.
            unsafe {
                (from.get_semaphore_win32_handle_khr)(exporter.handle(), &export, &mut raw).result()?;
                handle.0 = Some(OwnedHandle::from_raw_handle(raw as RawHandle));
            }
            raw
        }
    };
    let import = vk::ImportSemaphoreWin32HandleInfoKHR::default().semaphore(semaphore).handle_type(SEMAPHORE);
    // SAFETY: the device has this command, and the handle is open.
    Ok(unsafe { (to.import_semaphore_win32_handle_khr)(importer.handle(), &import.handle(raw)) }.result()?)
}

/// What an exported semaphore keeps between imports.
#[derive(Default)]
pub(crate) struct SemaphoreHandle(Option<OwnedHandle>);

/// Calls `allocate` with an info that imports `memory`.
///
/// # Safety
/// The device has [`MEMORY_EXTENSION`], and `memory` was allocated to be exported and has not been yet.
pub(crate) unsafe fn share_memory<T>(
    exporter: &NextDevice,
    memory: vk::DeviceMemory,
    allocate: impl FnOnce(vk::MemoryAllocateInfo<'_>) -> Result<T>,
) -> Result<T> {
    let commands = khr::external_memory_win32::DeviceFn::load(|name| exporter.resolve(name));
    let export = vk::MemoryGetWin32HandleInfoKHR::default().memory(memory).handle_type(MEMORY);
    let mut raw = 0;
    // SAFETY: the device has this command, and an exported NT handle is the caller's to close.
    let _handle = unsafe {
        (commands.get_memory_win32_handle_khr)(exporter.handle(), &export, &mut raw).result()?;
        OwnedHandle::from_raw_handle(raw as RawHandle)
    };
    let mut import = vk::ImportMemoryWin32HandleInfoKHR::default().handle_type(MEMORY).handle(raw);
    allocate(vk::MemoryAllocateInfo::default().push_next(&mut import))
}
