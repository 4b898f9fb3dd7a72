//! Sync files, through which one card waits for another with no host thread in between.
//!
//! Opaque semaphores need equal device UUIDs, which two cards never have. A sync file has no such rule, but stands for a
//! single signal that has been submitted. A wait cannot submit to the other queue, so each signal is exported in advance.

use std::{collections::VecDeque, sync::Arc};

use ash::{khr, vk};
use parking_lot::Mutex;
use tandem_core::{gpu::GpuKind, progress::DIRECT_SEARCH};

use crate::{Device, Result, objects::Owned, process::PROCESS, sys::Descriptor};

const SYNC_FD: vk::ExternalSemaphoreHandleTypeFlags = vk::ExternalSemaphoreHandleTypeFlags::SYNC_FD;

/// `None` stands for a signal that had already happened when it was exported.
pub(crate) type SyncFile = Arc<Option<Descriptor>>;

/// The files of a queue's unfinished signals, by their ticks.
#[derive(Default)]
pub(crate) struct Published(Mutex<VecDeque<(u64, SyncFile)>>);

impl Published {
    pub fn find(&self, tick: u64) -> Option<SyncFile> {
        self.0.lock().iter().find(|(other, _)| *other == tick).map(|(_, file)| file.clone())
    }
}

/// Lavapipe has no fence in the kernel. Its export waits until the device is idle, which would hold every signal's caller.
fn exports_by_idling(device: &Device) -> bool {
    let facts = &device.gpu().facts;
    facts.kind == GpuKind::Cpu && facts.vendor_id == vk::VendorId::MESA.as_raw() as u32
}

pub(super) fn are_supported(device: &Device) -> bool {
    let info = vk::PhysicalDeviceExternalSemaphoreInfo::default().handle_type(SYNC_FD);
    !exports_by_idling(device) && super::external::is_shareable(device, &info)
}

/// A queue's binary semaphores.
pub(crate) struct SyncFiles {
    device: Arc<Device>,
    commands: khr::external_semaphore_fd::DeviceFn,
    published: Arc<Published>,
    /// Exporting resets it, so one serves every signal.
    outgoing: Option<Owned<vk::Semaphore>>,
    /// Those whose export failed. Each is destroyed after the queue's signal of this tick.
    unexported: Vec<(u64, Owned<vk::Semaphore>)>,
    /// Each can take another file after the queue's signal of this tick.
    incoming: Vec<(u64, Owned<vk::Semaphore>)>,
}

impl SyncFiles {
    /// The device supports sync files.
    pub(super) fn new(device: &Arc<Device>, published: Arc<Published>) -> Self {
        let commands = khr::external_semaphore_fd::DeviceFn::load(|name| device.next.resolve(name));
        Self {
            device: device.clone(),
            commands,
            published,
            outgoing: None,
            unexported: Vec::new(),
            incoming: Vec::new(),
        }
    }

    fn create(&self, is_exportable: bool) -> Result<Owned<vk::Semaphore>> {
        let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(SYNC_FD);
        let info = vk::SemaphoreCreateInfo::default();
        let info = if is_exportable { info.push_next(&mut export) } else { info };
        // SAFETY: the device reports that it exports this handle type.
        Ok(Owned::new(&self.device, unsafe { self.device.next.create_semaphore(&info, None) }?))
    }

    /// Lets go of what the queue's signals up to `finished` needed.
    pub fn retire(&mut self, finished: u64) {
        self.published.0.lock().retain(|&(tick, _)| tick > finished);
        self.unexported.retain(|&(tick, _)| tick > finished);
    }

    /// The semaphore for the next signal to raise too, if that is worth a file. [`Self::publish`] must follow the
    /// submission. The queue holds no wait that the host has yet to release.
    pub fn outgoing(&mut self) -> Option<vk::Semaphore> {
        // Mesa blocks an export until every signal that it depends on is submitted. A program may have queued a wait for
        // its own timeline ahead of that, unseen, and be about to signal it on this thread. GL stacks never do.
        let may_block = self.device.program_has_timeline && self.device.instance.stack.is_none();
        if may_block || PROCESS.devices.count() < 2 || self.published.0.lock().len() >= DIRECT_SEARCH {
            return None;
        }
        if self.outgoing.is_none() {
            self.outgoing = self.create(true).ok();
        }
        Some(self.outgoing.as_ref()?.handle)
    }

    /// Exports the signal that has just been submitted. If that fails, its waits go through the relay.
    pub fn publish(&mut self, tick: u64) {
        let Some(semaphore) = self.outgoing.take() else { return };
        let (info, mut fd) =
            (vk::SemaphoreGetFdInfoKHR::default().semaphore(semaphore.handle).handle_type(SYNC_FD), -1);
        // SAFETY: the semaphore is exportable, and its signal and all that this depends on have been submitted.
        match unsafe { (self.commands.get_semaphore_fd_khr)(self.device.next.handle(), &info, &mut fd) } {
            vk::Result::SUCCESS => {
                // SAFETY: an export gives its descriptor to the caller.
                let file = (fd >= 0).then(|| unsafe { Descriptor::adopt(fd) });
                self.published.0.lock().push_back((tick, Arc::new(file)));
                self.outgoing = Some(semaphore);
            }
            code => {
                log::debug!("GPU {} cannot export a sync file: {code:?}", self.device.gpu().id);
                self.unexported.push((tick, semaphore));
            }
        }
    }

    /// A semaphore on which the next submission can wait for `file`. The queue has finished its signals up to `finished`,
    /// and `next` is the tick of its next one.
    pub fn import(&mut self, file: &SyncFile, finished: u64, next: u64) -> Option<vk::Semaphore> {
        let semaphore = match self.incoming.iter().position(|&(tick, _)| tick <= finished) {
            Some(index) => self.incoming.swap_remove(index).1,
            None => self.create(false).ok()?,
        };
        let info = vk::ImportSemaphoreFdInfoKHR::default().semaphore(semaphore.handle).handle_type(SYNC_FD);
        let info = info.flags(vk::SemaphoreImportFlags::TEMPORARY);
        // SAFETY: no queue is using the semaphore, and the descriptor is -1 or a sync file that the driver may keep.
        let import = |fd| unsafe { (self.commands.import_semaphore_fd_khr)(self.device.next.handle(), &info.fd(fd)) };
        match &**file {
            Some(file) => file.hand_over_copy(|fd| import(fd).result())?,
            None => import(-1).result().ok()?,
        }
        let handle = semaphore.handle;
        self.incoming.push((next, semaphore));
        Some(handle)
    }

    /// Whether so many imports await the queue's `next` signal that it should give one unasked.
    pub fn needs_signal(&self, next: u64) -> bool {
        self.incoming.iter().filter(|&&(tick, _)| tick == next).count() >= 16
    }
}
