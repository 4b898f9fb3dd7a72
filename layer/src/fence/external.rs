//! Which semaphores a device can share with others.

use ash::vk;

use crate::{Device, sys::opaque};

/// Whether the device can both export and import such a semaphore.
pub(super) fn is_shareable(device: &Device, info: &vk::PhysicalDeviceExternalSemaphoreInfo<'_>) -> bool {
    let mut properties = vk::ExternalSemaphoreProperties::default();
    let query = device.instance.external_semaphore.get_physical_device_external_semaphore_properties_khr;
    device.extensions.has(opaque::SEMAPHORE_EXTENSION) && {
        // SAFETY: the layer enabled this command's extension.
        unsafe { query(device.physical.handle, info, &mut properties) };
        let both_ways = vk::ExternalSemaphoreFeatureFlags::EXPORTABLE | vk::ExternalSemaphoreFeatureFlags::IMPORTABLE;
        properties.external_semaphore_features.contains(both_ways)
    }
}
