//! Shows ANGLE one queue in each family. With more it gives each context priority its own, and the layer could not tell
//! which queue a context runs on.

use ash::vk::{
    self, PFN_vkGetPhysicalDeviceQueueFamilyProperties as GetFamilies,
    PFN_vkGetPhysicalDeviceQueueFamilyProperties2 as GetFamilies2,
};

use crate::{
    ffi::{guard, table},
    instance::Instance,
};

table! {
    pub(super) fn hook {
        "vkGetPhysicalDeviceQueueFamilyProperties" => get: GetFamilies,
        "vkGetPhysicalDeviceQueueFamilyProperties2" => get2: GetFamilies2,
        "vkGetPhysicalDeviceQueueFamilyProperties2KHR" => get2_khr: GetFamilies2,
    }
}

/// # Safety
/// The arguments are valid for the next layer's function, which `next` finds.
unsafe fn narrow<T>(
    (handle, count, out): (vk::PhysicalDevice, *mut u32, *mut T),
    next: impl FnOnce(&Instance) -> unsafe extern "system" fn(vk::PhysicalDevice, *mut u32, *mut T),
    family: impl Fn(&mut T) -> &mut vk::QueueFamilyProperties,
) {
    // SAFETY: the handle is live, the pointers go down as they came, and the next layer fills `count` elements.
    guard((), || unsafe {
        let Ok(instance) = Instance::of(handle) else { return };
        next(&instance)(handle, count, out);
        if !out.is_null() {
            for out in std::slice::from_raw_parts_mut(out, *count as usize) {
                family(out).queue_count = 1;
            }
        }
    });
}

unsafe extern "system" fn get(handle: vk::PhysicalDevice, count: *mut u32, out: *mut vk::QueueFamilyProperties) {
    let next = |instance: &Instance| instance.next.fp_v1_0().get_physical_device_queue_family_properties;
    // SAFETY: the loader passes valid arguments.
    unsafe { narrow((handle, count, out), next, |family| family) }
}

unsafe extern "system" fn get2(handle: vk::PhysicalDevice, count: *mut u32, out: *mut vk::QueueFamilyProperties2<'_>) {
    let next = |instance: &Instance| instance.next.fp_v1_1().get_physical_device_queue_family_properties2 as _;
    // SAFETY: the loader passes valid arguments.
    unsafe { narrow((handle, count, out), next, |family| &mut family.queue_family_properties) }
}

unsafe extern "system" fn get2_khr(
    handle: vk::PhysicalDevice,
    count: *mut u32,
    out: *mut vk::QueueFamilyProperties2<'_>,
) {
    let next = |instance: &Instance| instance.properties2.get_physical_device_queue_family_properties2_khr as _;
    // SAFETY: the loader passes valid arguments.
    unsafe { narrow((handle, count, out), next, |family| &mut family.queue_family_properties) }
}
