//! Binary semaphores that are exported or imported as sync files. A sync file is an eventfd, which can be polled too.

use std::{fs::File, sync::Arc, time::Duration};

use ash::{prelude::VkResult, vk};

use crate::{complain, device::Device, hardware::Imports, sys};

pub struct SyncFile(File);

impl SyncFile {
    fn new() -> Arc<Self> {
        Arc::new(Self(sys::event()))
    }

    pub fn signal(&self) {
        sys::set_event(&self.0);
    }

    pub fn wait(&self, timeout: Duration) -> bool {
        sys::await_event(&self.0, timeout)
    }
}

/// A binary semaphore that the driver may never hear of.
#[derive(Default)]
pub struct Binary {
    pub is_exportable: bool,
    /// The signal that the next wait or export takes.
    payload: Option<Arc<SyncFile>>,
}

impl Device {
    /// The file that a submitted signal of `semaphore` is to set, unless the signal is the driver's.
    pub fn file_to_signal(&self, semaphore: vk::Semaphore) -> Option<Arc<SyncFile>> {
        let mut binaries = self.binaries.lock();
        let binary = binaries.get_mut(&semaphore).filter(|binary| binary.is_exportable)?;
        if binary.payload.is_some() {
            complain("sync-file", "a binary semaphore was signalled twice");
        }
        Some(binary.payload.insert(SyncFile::new()).clone())
    }

    /// The file that a submitted wait for `semaphore` consumes, unless the wait is the driver's.
    pub fn file_to_await(&self, semaphore: vk::Semaphore) -> Option<Arc<SyncFile>> {
        self.binaries.lock().get_mut(&semaphore)?.payload.take()
    }

    pub fn export_sync_file(&self, semaphore: vk::Semaphore) -> VkResult<i32> {
        let is_exportable = self.binaries.lock().get(&semaphore).is_some_and(|binary| binary.is_exportable);
        let Some(file) = self.file_to_await(semaphore).filter(|_| is_exportable) else {
            complain("sync-file", "a semaphore was exported that is not exportable, or has no submitted signal");
            return Err(vk::Result::ERROR_TOO_MANY_OBJECTS);
        };
        if self.is_behind_unsubmitted_signal(&file) {
            complain("sync-file", "a signal was exported that waits for one that nobody has submitted");
        }
        Ok(sys::into_descriptor(file.0.try_clone().unwrap()))
    }

    /// # Safety
    /// The descriptor is -1, or is open and the caller's to give away.
    pub unsafe fn import_sync_file(&self, info: &vk::ImportSemaphoreFdInfoKHR<'_>) -> VkResult<()> {
        let is_timeline = self.timelines.lock().contains_key(&info.semaphore);
        if is_timeline || !info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY) {
            complain("sync-file", "a sync file can only be imported into a binary semaphore, temporarily");
        }
        if is_timeline || self.hardware.imports == Imports::Fail {
            return Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE);
        }
        let file = if info.fd < 0 {
            let signalled = SyncFile::new();
            signalled.signal();
            signalled
        } else {
            // SAFETY: an import that succeeds owns its descriptor.
            Arc::new(SyncFile(unsafe { sys::from_descriptor(info.fd) }))
        };
        self.binaries.lock().entry(info.semaphore).or_default().payload = Some(file);
        Ok(())
    }
}
