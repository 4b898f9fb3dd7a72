//! Zink picks one descriptor mode for the process, by its first GPU, and then refuses each GPU that cannot run it. Hiding
//! `VK_EXT_descriptor_buffer` keeps it to the mode that every GPU has.

use std::{
    env,
    ffi::CStr,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use ash::{ext::descriptor_buffer, vk};

use crate::{
    Device,
    instance::{Instance, Stack},
    physical::PhysicalDevice,
    process::PROCESS,
};

pub(crate) fn hidden_extension(instance: &Instance, handle: vk::PhysicalDevice) -> Option<&'static CStr> {
    if instance.stack != Some(Stack::Zink) || env::var_os("ZINK_DESCRIPTORS").is_some() {
        return None;
    }
    let mut devices = instance.visible().unwrap_or_default();
    let offered = instance.settings.offered(devices.iter().map(|physical| &physical.gpu));
    devices.retain(|physical| offered.contains(physical.gpu.id));
    let is_hidden = if devices.iter().any(|physical| physical.handle == handle) {
        are_unlike(devices)
    } else {
        // A software GPU that the lists leave out follows the cards if they came first, and binds them to nothing if not.
        !PROCESS.zink_has_descriptor_buffers.load(Relaxed)
    };
    is_hidden.then_some(descriptor_buffer::NAME)
}

pub(super) fn note_device(device: &Device) {
    if device.instance.stack == Some(Stack::Zink) && device.extensions.has(descriptor_buffer::NAME) {
        PROCESS.zink_has_descriptor_buffers.store(true, Relaxed);
    }
}

/// Before 26.1 Zink also refuses descriptor buffers on a card without resizable BAR.
fn are_unlike(mut devices: Vec<Arc<PhysicalDevice>>) -> bool {
    devices.dedup_by_key(|physical| (physical.gpu.facts.model(), physical.has_resizable_bar));
    devices.len() > 1
}

pub(super) fn has_unlike_gpus(instance: &Instance) -> bool {
    let mut devices = instance.visible().unwrap_or_default();
    devices.dedup_by_key(|physical| physical.gpu.facts.model());
    devices.len() > 1
}
