//! Vulkan objects that the layer makes on a program's device.
//!
//! A transfer spans two devices, and the program may destroy either at any time. So each device lists the layer's
//! objects and destroys what is left when it goes; dropping such an object afterwards does nothing.

use std::collections::BTreeSet;

use ash::vk::{self, Handle};
use parking_lot::{Mutex, RwLock};

use crate::dispatch::NextDevice;

#[derive(Default)]
pub(crate) struct LiveObjects {
    objects: Mutex<BTreeSet<(vk::ObjectType, u64)>>,
    device_is_gone: RwLock<bool>,
}

impl LiveObjects {
    pub fn add<T: Handle>(&self, handle: T) {
        self.objects.lock().insert((T::TYPE, handle.as_raw()));
    }

    /// Does nothing if the device has gone, and the object with it.
    ///
    /// # Safety
    /// `device` is the owner of this list, and no queue uses the object.
    pub unsafe fn destroy<T: Handle>(&self, device: &NextDevice, handle: T) {
        let (object, mut live) = ((T::TYPE, handle.as_raw()), self.objects.lock());
        if live.remove(&object) {
            // SAFETY: the object was still listed, and the lock keeps the device from going.
            unsafe { destroy(device, object) };
        }
    }

    pub fn destroy_all(&self, device: &NextDevice) {
        *self.device_is_gone.write() = true;
        let mut live = self.objects.lock();
        // Buffers and images rank above memory, so they go first.
        while let Some(object) = live.pop_last() {
            // SAFETY: the device's queues are idle.
            unsafe { destroy(device, object) };
        }
    }

    /// Runs `work` unless the device is gone, and keeps it from going meanwhile.
    pub fn while_alive<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let is_gone = self.device_is_gone.read_recursive();
        (!*is_gone).then(work)
    }
}

/// # Safety
/// The object is a live one of `device` that no queue uses.
unsafe fn destroy(device: &ash::Device, (kind, raw): (vk::ObjectType, u64)) {
    // SAFETY: the object is live and unused, has the type that `kind` says, and was made with no allocator.
    unsafe {
        match kind {
            vk::ObjectType::BUFFER => device.destroy_buffer(Handle::from_raw(raw), None),
            vk::ObjectType::COMMAND_POOL => device.destroy_command_pool(Handle::from_raw(raw), None),
            vk::ObjectType::DEVICE_MEMORY => device.free_memory(Handle::from_raw(raw), None),
            vk::ObjectType::IMAGE => device.destroy_image(Handle::from_raw(raw), None),
            vk::ObjectType::SEMAPHORE => device.destroy_semaphore(Handle::from_raw(raw), None),
            _ => log::error!("cannot destroy a {kind:?}"),
        }
    }
}
