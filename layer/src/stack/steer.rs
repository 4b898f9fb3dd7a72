//! Puts a GL stack's display on one GPU by showing it no other.

use std::{cell::Cell, env, ffi::CStr, sync::Arc};

use ash::{ext, vk};
use tandem_core::gpu::GpuId;

use crate::{
    ffi::{guard, table},
    instance::{Instance, Stack},
    physical::PhysicalDevice,
};

thread_local! {
    static TARGET: Cell<Option<GpuId>> = const { Cell::new(None) };
}

/// Runs `open`, during which a GL stack on this thread finds only `gpu`.
pub fn steered<T>(gpu: GpuId, open: impl FnOnce() -> T) -> T {
    let outer = TARGET.replace(Some(gpu));
    let opened = open();
    TARGET.set(outer);
    opened
}

/// Cuts down what a GL stack's instance sees.
pub(crate) fn narrow(instance: &Instance, devices: &mut Vec<Arc<PhysicalDevice>>) {
    match TARGET.get() {
        Some(gpu) => devices.retain(|physical| physical.gpu.id == gpu),
        // The stacks rank devices by type, which would undo the order that the user chose.
        None if instance.settings.selects_gpus() => devices.truncate(1),
        None => {}
    }
}

/// Zink picks one descriptor mode for the process, by its first GPU, and then refuses each GPU that cannot run it. So among
/// unlike GPUs it is kept to the mode that all of them have, unless the user has chosen one.
pub(crate) fn hidden_extension(instance: &Instance) -> Option<&'static CStr> {
    let is_free = instance.stack == Some(Stack::Zink) && env::var_os("ZINK_DESCRIPTORS").is_none();
    (is_free && has_unlike_gpus(instance)).then_some(ext::descriptor_buffer::NAME)
}

pub(super) fn has_unlike_gpus(instance: &Instance) -> bool {
    let mut devices = instance.visible().unwrap_or_default();
    devices.dedup_by_key(|physical| {
        let facts = &physical.gpu.facts;
        (facts.vendor_id, facts.device_id, facts.driver_info.clone())
    });
    devices.len() > 1
}

table! {
    pub(super) fn hook {
        "vkGetPhysicalDeviceProperties" => get_properties: vk::PFN_vkGetPhysicalDeviceProperties,
    }
}

/// Zink takes only CPU devices with `LIBGL_ALWAYS_SOFTWARE`, and only others without it. A process may need both kinds,
/// and changing its environment is unsound, so the device that Zink is steered to poses as the kind that it wants.
unsafe extern "system" fn get_properties(handle: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceProperties) {
    let is_on = |value: String| !["", "0", "n", "no", "f", "false"].contains(&value.to_lowercase().as_str());
    // SAFETY: the loader passes valid arguments.
    guard((), || unsafe {
        let Ok(instance) = Instance::of(handle) else { return };
        (instance.next.fp_v1_0().get_physical_device_properties)(handle, out);
        let kind = &mut (*out).device_type;
        match TARGET.get().map(|_| env::var("LIBGL_ALWAYS_SOFTWARE").is_ok_and(is_on)) {
            Some(true) => *kind = vk::PhysicalDeviceType::CPU,
            Some(false) if *kind == vk::PhysicalDeviceType::CPU => *kind = vk::PhysicalDeviceType::INTEGRATED_GPU,
            _ => {}
        }
    });
}
