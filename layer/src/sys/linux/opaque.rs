//! The opaque handles through which equal devices share memory and semaphores: file descriptors.

use std::ffi::CStr;

use ash::{khr, vk};

use super::hand_over;
use crate::{Result, dispatch::NextDevice};

pub(crate) const MEMORY_EXTENSION: &CStr = khr::external_memory_fd::NAME;
pub(crate) const MEMORY: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;
pub(crate) const SEMAPHORE_EXTENSION: &CStr = khr::external_semaphore_fd::NAME;
pub(crate) const SEMAPHORE: vk::ExternalSemaphoreHandleTypeFlags = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;

/// Gives `semaphore` of `importer` the payload of `exported`.
///
/// # Safety
/// Both devices are alive and equal, and have [`SEMAPHORE_EXTENSION`]. `exported` was created to be exported.
pub(crate) unsafe fn share_semaphore(
    (exporter, exported): (&NextDevice, vk::Semaphore),
    _handle: &mut SemaphoreHandle,
    (importer, semaphore): (&NextDevice, vk::Semaphore),
) -> Result<()> {
    let [from, to] =
        [exporter, importer].map(|end| khr::external_semaphore_fd::DeviceFn::load(|name| end.resolve(name)));
    let export = vk::SemaphoreGetFdInfoKHR::default().semaphore(exported).handle_type(SEMAPHORE);
    let import = vk::ImportSemaphoreFdInfoKHR::default().semaphore(semaphore).handle_type(SEMAPHORE);
    let mut fd = -1;
    // SAFETY: both devices have these commands, and the exported descriptor is ours to hand over.
    unsafe {
        (from.get_semaphore_fd_khr)(exporter.handle(), &export, &mut fd).result()?;
        Ok(hand_over(fd, |fd| (to.import_semaphore_fd_khr)(importer.handle(), &import.fd(fd)).result())?)
    }
}

/// What an exported semaphore keeps between imports: nothing, since each gets a descriptor of its own.
#[derive(Default)]
pub(crate) struct SemaphoreHandle;

/// Calls `allocate` with an info that imports `memory`.
///
/// # Safety
/// The device has [`MEMORY_EXTENSION`], and `memory` was allocated to be exported.
pub(crate) unsafe fn share_memory<T>(
    exporter: &NextDevice,
    memory: vk::DeviceMemory,
    allocate: impl FnOnce(vk::MemoryAllocateInfo<'_>) -> Result<T>,
) -> Result<T> {
    let commands = khr::external_memory_fd::DeviceFn::load(|name| exporter.resolve(name));
    let export = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(MEMORY);
    let mut fd = -1;
    // SAFETY: the device has this command, and the exported descriptor is ours to hand over.
    unsafe {
        (commands.get_memory_fd_khr)(exporter.handle(), &export, &mut fd).result()?;
        hand_over(fd, |fd| {
            let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(MEMORY).fd(fd);
            allocate(vk::MemoryAllocateInfo::default().push_next(&mut import))
        })
    }
}
