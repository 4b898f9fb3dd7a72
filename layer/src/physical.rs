//! What a physical device is and can do.

use std::ffi::{CStr, CString, FromBytesUntilNulError};

use ash::{ext, khr, vk};
use tandem_core::gpu::{Gpu, GpuFacts, GpuId, GpuKind, PciAddress, Uuid};

use crate::{Result, ffi};

pub(crate) struct PhysicalDevice {
    pub handle: vk::PhysicalDevice,
    pub gpu: Gpu,
    /// The UUID that the driver reports, which equal software GPUs share. Programs see the one in `gpu`.
    pub drivers_device_uuid: Uuid,
    /// Whether the CPU can map nearly all of the GPU's memory.
    pub has_resizable_bar: bool,
    pub extensions: Extensions,
}

/// What a driver says of a device.
pub(crate) struct Description {
    pub facts: GpuFacts,
    has_resizable_bar: bool,
    extensions: Extensions,
}

impl PhysicalDevice {
    pub fn new(handle: vk::PhysicalDevice, description: Description, id: GpuId, device_uuid: Uuid) -> Self {
        let Description { facts, has_resizable_bar, extensions } = description;
        let drivers_device_uuid = facts.device_uuid;
        let gpu = Gpu { id, facts: GpuFacts { device_uuid, ..facts } };
        Self { handle, gpu, drivers_device_uuid, has_resizable_bar, extensions }
    }
}

pub(crate) struct Extensions(Vec<CString>);

impl Extensions {
    pub fn has(&self, name: &CStr) -> bool {
        self.0.iter().any(|extension| extension.as_c_str() == name)
    }
}

impl<'a> FromIterator<&'a CStr> for Extensions {
    fn from_iter<I: IntoIterator<Item = &'a CStr>>(names: I) -> Self {
        Self(names.into_iter().map(CString::from).collect())
    }
}

/// # Safety
/// `handle` belongs to `instance`.
pub(crate) unsafe fn list_extensions(
    instance: &ash::Instance,
    handle: vk::PhysicalDevice,
) -> Result<Vec<vk::ExtensionProperties>> {
    let next = instance.fp_v1_0().enumerate_device_extension_properties;
    // SAFETY: the handle is of this instance, and the array is as long as its count says.
    ffi::list(400, |count, out| unsafe { next(handle, std::ptr::null(), count, out) })
}

/// # Safety
/// `handle` belongs to `instance`.
pub(crate) unsafe fn describe(
    instance: &ash::Instance,
    properties2: &khr::get_physical_device_properties2::InstanceFn,
    handle: vk::PhysicalDevice,
) -> Result<Description> {
    // SAFETY: these queries need only a handle of this instance.
    let (listed, basic, memory) = unsafe {
        (
            list_extensions(instance, handle)?,
            instance.get_physical_device_properties(handle),
            instance.get_physical_device_memory_properties(handle),
        )
    };
    let extensions: Extensions = listed.iter().filter_map(|listed| listed.extension_name_as_c_str().ok()).collect();

    let mut ids = vk::PhysicalDeviceIDProperties::default();
    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut pci = vk::PhysicalDevicePCIBusInfoPropertiesEXT::default();
    let mut drm = vk::PhysicalDeviceDrmPropertiesEXT::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut ids);
    if extensions.has(khr::driver_properties::NAME) {
        all = all.push_next(&mut driver);
    }
    if extensions.has(ext::pci_bus_info::NAME) {
        all = all.push_next(&mut pci);
    }
    if extensions.has(ext::physical_device_drm::NAME) {
        all = all.push_next(&mut drm);
    }
    // SAFETY: the device has the extension of each structure in the chain.
    unsafe { (properties2.get_physical_device_properties2_khr)(handle, &mut all) };

    let text = |text: std::result::Result<&CStr, FromBytesUntilNulError>| {
        text.map(|text| text.to_string_lossy().into_owned()).unwrap_or_default()
    };
    let local_heaps = memory.memory_heaps_as_slice().iter();
    let local_heaps = local_heaps.filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    let facts = GpuFacts {
        name: text(basic.device_name_as_c_str()),
        kind: GpuKind::from_vulkan(basic.device_type.as_raw()),
        vendor_id: basic.vendor_id,
        device_id: basic.device_id,
        api_version: basic.api_version,
        driver_name: text(driver.driver_name_as_c_str()),
        driver_info: text(driver.driver_info_as_c_str()),
        device_uuid: ids.device_uuid,
        driver_uuid: ids.driver_uuid,
        luid: (ids.device_luid_valid != vk::FALSE).then(|| ids.device_luid.into()),
        pci: extensions.has(ext::pci_bus_info::NAME).then_some(PciAddress {
            domain: pci.pci_domain,
            bus: pci.pci_bus,
            device: pci.pci_device,
            function: pci.pci_function,
        }),
        drm_card: u32::try_from(drm.primary_minor).ok().filter(|_| drm.has_primary != vk::FALSE),
        drm_render: u32::try_from(drm.render_minor).ok().filter(|_| drm.has_render != vk::FALSE),
        memory_bytes: local_heaps.map(|heap| heap.size).max().unwrap_or(0),
    };
    let mappable = vk::MemoryPropertyFlags::DEVICE_LOCAL | vk::MemoryPropertyFlags::HOST_VISIBLE;
    let has_resizable_bar = memory.memory_types_as_slice().iter().any(|kind| {
        let heap = memory.memory_heaps[kind.heap_index as usize];
        // This is Zink's threshold.
        kind.property_flags.contains(mappable) && heap.size > facts.memory_bytes / 10 * 9
    });
    Ok(Description { facts, has_resizable_bar, extensions })
}
