//! What a simulated GPU says of itself.

use std::{env, ffi::c_char};

use ash::vk::{self, QueueFlags};

use crate::{
    chain, code, control,
    hardware::{Hardware, Vendor},
    instance::Instance,
    interface::{NODES_VARIABLE, RENDER_NODES},
};

pub unsafe extern "system" fn extensions(
    physical: vk::PhysicalDevice,
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    code(|| unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        if !layer.is_null() {
            return (instance.next.fp_v1_0().enumerate_device_extension_properties)(physical, layer, count, out)
                .result();
        }
        control::enter(c"vkEnumerateDeviceExtensionProperties", None)?;
        let added = hardware.added_extensions();
        let mut listed = instance.next.enumerate_device_extension_properties(physical)?;
        listed.retain(|extension| {
            extension
                .extension_name_as_c_str()
                .is_ok_and(|name| !hardware.hides_extension(name) && !added.contains(&name))
        });
        let extension = vk::ExtensionProperties::default().spec_version(1);
        listed.extend(added.iter().map(|name| extension.extension_name(name).unwrap()));
        chain::count_then_fill(&listed, count, out, |extension, out| *out = *extension).result()
    })
}

fn disguise(hardware: &Hardware, properties: &mut vk::PhysicalDeviceProperties) {
    properties.api_version = hardware.api_version.unwrap_or(properties.api_version);
    properties.device_type = hardware.kind.unwrap_or(properties.device_type);
    properties.vendor_id = hardware.vendor.map_or(properties.vendor_id, |vendor| vendor as u32);
    if hardware.memory.is_some() {
        properties.limits.non_coherent_atom_size = hardware.atom_size();
    }
    if hardware.strict_alignment {
        properties.limits.optimal_buffer_copy_offset_alignment = 512;
        properties.limits.optimal_buffer_copy_row_pitch_alignment = 256;
        properties.limits.buffer_image_granularity = 1024;
    }
}

pub unsafe extern "system" fn properties(physical: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceProperties) {
    // SAFETY: the arguments are valid.
    unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        *out = instance.next.get_physical_device_properties(physical);
        disguise(&hardware, out);
    }
}

pub unsafe extern "system" fn properties2(physical: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceProperties2<'_>) {
    // SAFETY: the arguments are valid, and an output chain is writable.
    unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        instance.next.get_physical_device_properties2(physical, out);
        disguise(&hardware, &mut out.properties);
        chain::edit(out.p_next, |host: &mut vk::PhysicalDeviceExternalMemoryHostPropertiesEXT<'_>| {
            host.min_imported_host_pointer_alignment = hardware.host_pointer_alignment();
        });
        let Some(bus) = hardware.pci_bus else { return };
        let luid = [bus as u8, 0xd2, 0, 0, 0, 0, 0, 0];
        chain::edit(out.p_next, |ids: &mut vk::PhysicalDeviceIDProperties<'_>| {
            *ids = ids.device_luid(luid).device_luid_valid(cfg!(windows)).device_node_mask(1);
            ids.device_uuid[15] = bus as u8;
        });
        chain::edit(out.p_next, |ids: &mut vk::PhysicalDeviceVulkan11Properties<'_>| {
            *ids = ids.device_luid(luid).device_luid_valid(cfg!(windows)).device_node_mask(1);
            ids.device_uuid[15] = bus as u8;
        });
        chain::edit(out.p_next, |pci: &mut vk::PhysicalDevicePCIBusInfoPropertiesEXT<'_>| {
            *pci = pci.pci_domain(0).pci_bus(bus).pci_device(0).pci_function(0);
        });
        chain::edit(out.p_next, |drm: &mut vk::PhysicalDeviceDrmPropertiesEXT<'_>| {
            let minor = hardware.index as i64;
            *drm = drm.has_primary(true).primary_major(226).primary_minor(minor);
            *drm = drm.has_render(true).render_major(226).render_minor(128 + minor);
            if let Some(&(_, minor)) =
                RENDER_NODES.get(hardware.index).filter(|_| env::var_os(NODES_VARIABLE).is_some())
            {
                *drm = drm.render_major(1).render_minor(minor);
            }
        });
    }
}

pub unsafe extern "system" fn features2(physical: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceFeatures2<'_>) {
    // SAFETY: the arguments are valid, and an output chain is writable.
    unsafe {
        let (instance, hardware) = Instance::with_hardware(physical);
        instance.next.get_physical_device_features2(physical, out);
        chain::edit(out.p_next, |features: &mut vk::PhysicalDeviceTimelineSemaphoreFeatures<'_>| {
            features.timeline_semaphore &= u32::from(!hardware.no_timeline);
        });
        chain::edit(out.p_next, |features: &mut vk::PhysicalDeviceLinearColorAttachmentFeaturesNV<'_>| {
            features.linear_color_attachment = (hardware.vendor == Some(Vendor::Nvidia)).into();
        });
    }
}

/// # Safety
/// `physical` is live.
unsafe fn family_list(physical: vk::PhysicalDevice) -> Vec<vk::QueueFamilyProperties> {
    // SAFETY: the caller's contract.
    let (instance, hardware) = unsafe { Instance::with_hardware(physical) };
    // SAFETY: as above.
    let real = unsafe { instance.next.get_physical_device_queue_family_properties(physical) }[0];
    let (compute, transfer) =
        (real.queue_flags(QueueFlags::COMPUTE | QueueFlags::TRANSFER), real.queue_flags(QueueFlags::TRANSFER));
    let coarse = transfer.min_image_transfer_granularity(vk::Extent3D { width: 16, height: 16, depth: 8 });
    match hardware.vendor {
        Some(Vendor::Amd) => vec![real, compute.queue_count(4), coarse.queue_count(2)],
        Some(Vendor::Nvidia) => vec![real.queue_count(16), transfer.queue_count(2), compute.queue_count(8)],
        None if hardware.queue_families => vec![compute, real.queue_count(2), coarse],
        Some(Vendor::Intel) | None => vec![real],
    }
}

pub unsafe extern "system" fn families(
    physical: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    // SAFETY: the arguments are valid.
    let _ = unsafe { chain::count_then_fill(&family_list(physical), count, out, |family, out| *out = *family) };
}

pub unsafe extern "system" fn families2(
    physical: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties2<'_>,
) {
    let fill = |family: &_, out: &mut vk::QueueFamilyProperties2<'_>| out.queue_family_properties = *family;
    // SAFETY: the arguments are valid.
    let _ = unsafe { chain::count_then_fill(&family_list(physical), count, out, fill) };
}
