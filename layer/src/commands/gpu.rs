//! GPU properties and affinity masks.

use ash::vk;
use tandem_api::GpuProperties;
use tandem_core::mask::GpuMask;

use crate::{
    Device,
    ffi::{output, report},
    instance::Instance,
};

pub unsafe extern "system" fn get_properties(physical: vk::PhysicalDevice, out: *mut GpuProperties) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkGetPhysicalDeviceGpuPropertiesTANDEM", || unsafe {
        Instance::of(physical)?.describe(physical, output(out)?)
    })
}

pub unsafe extern "system" fn set_mask(physical: vk::PhysicalDevice, mask: u64) -> vk::Result {
    // SAFETY: the handle is NULL or valid.
    report("vkSetAffinityMaskTANDEM", || unsafe { Instance::of(physical) }?.set_mask(GpuMask::from_bits(mask)))
}

pub unsafe extern "system" fn get_device_mask(device: vk::Device, out: *mut u64) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkGetDeviceAffinityMaskTANDEM", || unsafe {
        *output(out)? = Device::of(device)?.mask.bits();
        Ok(())
    })
}
