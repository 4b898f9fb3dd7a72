//! What a program sees of the physical devices: both enumerations, and their properties.

use std::sync::Arc;

use ash::vk;
use tandem_api::STRUCTURE_TYPE_GPU_PROPERTIES;

use crate::{
    Result, chain,
    ffi::{count_then_fill, guard, report},
    instance::Instance,
    physical::PhysicalDevice,
    stack,
};

/// # Safety
/// The loader is enumerating the instance's devices.
unsafe fn shown(instance: &Instance) -> Result<Vec<Arc<PhysicalDevice>>> {
    // SAFETY: the loader holds its lock around an enumeration.
    unsafe { instance.enumerate() }?;
    let mut devices = instance.visible()?;
    if instance.stack.is_some() {
        stack::narrow(instance, &mut devices);
    }
    Ok(devices)
}

pub(super) unsafe extern "system" fn enumerate_physical_devices(
    instance: vk::Instance,
    count: *mut u32,
    out: *mut vk::PhysicalDevice,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments.
    report("vkEnumeratePhysicalDevices", || unsafe {
        count_then_fill(&shown(&*Instance::of(instance)?)?, count, out, |physical, out| *out = physical.handle)
    })
}

/// Defines the core and the KHR form of the hook: a program may call only the one that it has enabled.
macro_rules! group_hook {
    ($name:ident, |$instance:ident| $next:expr) => {
        pub(super) unsafe extern "system" fn $name(
            instance: vk::Instance,
            count: *mut u32,
            out: *mut vk::PhysicalDeviceGroupProperties<'_>,
        ) -> vk::Result {
            // SAFETY: the loader passes valid arguments.
            report("vkEnumeratePhysicalDeviceGroups", || unsafe {
                let $instance = Instance::of(instance)?;
                count_then_fill(&groups(&$instance, $next)?, count, out, |group, out| {
                    *out = vk::PhysicalDeviceGroupProperties { s_type: out.s_type, p_next: out.p_next, ..*group }
                })
            })
        }
    };
}
group_hook!(enumerate_groups, |instance| instance.next.fp_v1_1().enumerate_physical_device_groups);
group_hook!(enumerate_groups_khr, |instance| instance.device_groups.enumerate_physical_device_groups_khr);

/// The native groups cut down to the devices shown, in the order of those devices.
///
/// # Safety
/// The loader is enumerating the instance's groups, and `next` is the next layer's function for that.
unsafe fn groups(
    instance: &Instance,
    next: vk::PFN_vkEnumeratePhysicalDeviceGroups,
) -> Result<Vec<vk::PhysicalDeviceGroupProperties<'static>>> {
    // SAFETY: to enumerate groups, the loader holds the same lock as for devices.
    let shown = unsafe { shown(instance) }?;
    let mut count = 0;
    // SAFETY: `next` is of this instance, and the array is as long as the count says.
    let mut groups = unsafe {
        next(instance.next.handle(), &mut count, std::ptr::null_mut()).result()?;
        let mut groups = vec![vk::PhysicalDeviceGroupProperties::default(); count as usize];
        next(instance.next.handle(), &mut count, groups.as_mut_ptr()).result()?;
        groups
    };
    groups.truncate(count as usize);

    let rank = |handle: &vk::PhysicalDevice| shown.iter().position(|physical| physical.handle == *handle);
    for group in &mut groups {
        let mut members = group.physical_devices_as_slice().to_vec();
        members.retain(|handle| rank(handle).is_some());
        members.sort_by_key(rank);
        *group = group.physical_devices(&members).subset_allocation(members.len() > 1 && group.subset_allocation != 0);
    }
    groups.retain(|group| group.physical_device_count > 0);
    groups.sort_by_key(|group| rank(&group.physical_devices[0]));
    Ok(groups)
}

macro_rules! properties_hook {
    ($name:ident, |$instance:ident| $next:expr) => {
        pub(super) unsafe extern "system" fn $name(
            handle: vk::PhysicalDevice,
            properties: *mut vk::PhysicalDeviceProperties2<'_>,
        ) {
            // SAFETY: the loader passes valid arguments.
            guard((), || unsafe {
                if let Ok($instance) = Instance::of(handle) {
                    properties2(&$instance, $next, handle, properties);
                    show_distinct_uuid(&$instance, handle, properties);
                    stack::note_properties2(properties);
                }
            });
        }
    };
}
properties_hook!(get_properties2, |instance| instance.next.fp_v1_1().get_physical_device_properties2);
properties_hook!(get_properties2_khr, |instance| instance.properties2.get_physical_device_properties2_khr);

/// # Safety
/// The arguments are valid for `next`, the next layer's function.
unsafe fn properties2(
    instance: &Instance,
    next: vk::PFN_vkGetPhysicalDeviceProperties2,
    handle: vk::PhysicalDevice,
    properties: *mut vk::PhysicalDeviceProperties2<'_>,
) {
    // SAFETY: an output chain is ours to write during the call. The layers below do not know our structure, so it is
    // unlinked for them and linked again afterwards.
    unsafe {
        let mut links =
            chain::walk(properties.cast()).map(|(_, link)| link.cast::<vk::BaseOutStructure<'_>>().cast_mut());
        let before =
            links.find(|&link| (*link).p_next.as_ref().is_some_and(|n| n.s_type == STRUCTURE_TYPE_GPU_PROPERTIES));
        let Some(before) = before else { return next(handle, properties) };
        let ours = (*before).p_next;
        (*before).p_next = (*ours).p_next;
        next(handle, properties);
        (*before).p_next = ours;
        if let Err(error) = instance.describe(handle, &mut *ours.cast()) {
            log::error!("vkGetPhysicalDeviceProperties2: {error}");
        }
    }
}

/// # Safety
/// `properties` heads an output chain that the next layer has filled.
unsafe fn show_distinct_uuid(
    instance: &Instance,
    handle: vk::PhysicalDevice,
    properties: *mut vk::PhysicalDeviceProperties2<'_>,
) {
    let Ok(physical) = instance.physical_device(handle) else { return };
    let uuid = physical.gpu.facts.device_uuid;
    // SAFETY: an output chain is ours to write during the call, and each link is cast to the type that it names.
    unsafe {
        for (kind, link) in chain::walk(properties.cast()) {
            if kind == vk::StructureType::PHYSICAL_DEVICE_ID_PROPERTIES {
                (*link.cast::<vk::PhysicalDeviceIDProperties<'_>>().cast_mut()).device_uuid = uuid;
            } else if kind == vk::StructureType::PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES {
                (*link.cast::<vk::PhysicalDeviceVulkan11Properties<'_>>().cast_mut()).device_uuid = uuid;
            }
        }
    }
}
