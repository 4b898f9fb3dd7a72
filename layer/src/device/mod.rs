//! A device's state.

mod live_objects;

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use ash::vk;
use live_objects::LiveObjects;
use tandem_bindgen::vk_layer::PFN_vkSetDeviceLoaderData;
use tandem_core::attachments::Attachments;
use tandem_core::{
    gpu::{Gpu, GpuKind},
    mask::GpuMask,
};

use crate::{
    Result,
    dispatch::{DispatchKey, NextDevice},
    instance::Instance,
    physical::{Extensions, PhysicalDevice},
    process::PROCESS,
};

pub struct Device {
    pub(crate) next: NextDevice,
    pub(crate) next_destroy: vk::PFN_vkDestroyDevice,
    pub(crate) set_loader_data: PFN_vkSetDeviceLoaderData,
    pub(crate) instance: Arc<Instance>,
    pub(crate) physical: Arc<PhysicalDevice>,
    /// The device's GPU, or the members of its group.
    pub(crate) mask: GpuMask,
    /// The program's extensions and ours.
    pub(crate) extensions: Extensions,
    pub(crate) has_timeline: bool,
    /// Whether the program enabled timeline semaphores for its own use.
    pub(crate) program_has_timeline: bool,
    pub(crate) objects: LiveObjects,
    pub(crate) is_lost: AtomicBool,
    /// The program is destroying it.
    pub(crate) is_closing: AtomicBool,
    pub(crate) attachments: Attachments,
}

impl Device {
    /// # Safety
    /// `handle` is NULL, or a live device, queue or command buffer.
    pub(crate) unsafe fn of(handle: impl vk::Handle) -> Result<Arc<Self>> {
        // SAFETY: a live device, queue or command buffer starts with the loader's dispatch pointer.
        PROCESS.devices.get(unsafe { DispatchKey::of(handle) }?)
    }

    pub fn gpu(&self) -> &Gpu {
        &self.physical.gpu
    }

    /// Such a device has neither image layouts nor caches of its own, so no ownership need be transferred to or from it.
    pub(crate) fn is_cpu(&self) -> bool {
        self.gpu().facts.kind == GpuKind::Cpu
    }

    pub fn has_timeline(&self) -> bool {
        self.has_timeline
    }

    /// Notes the result of a submission, a GL stack's or the layer's.
    pub(crate) fn note_result(&self, result: vk::Result) {
        if result == vk::Result::ERROR_DEVICE_LOST {
            self.is_lost.store(true, Relaxed);
        }
    }

    /// Whether opaque handles of one device mean something to the other.
    pub(crate) fn is_twin_of(&self, other: &Self) -> bool {
        let uuids = |device: &Self| (device.physical.drivers_device_uuid, device.gpu().facts.driver_uuid);
        uuids(self) == uuids(other)
    }

    /// Runs `work` unless the program has destroyed the device, and keeps it from doing so meanwhile.
    pub(crate) fn while_alive<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.objects.while_alive(work).unwrap_or(Err(vk::Result::ERROR_DEVICE_LOST.into()))
    }
}
