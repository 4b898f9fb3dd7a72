//! Checks SPIR-V against one device.

use std::{array, ffi::CString, ptr};

use ash::{khr, vk};
use tandem_core::compile::spirv::{self, Declaration};

use super::{
    requirements::{self, CAPABILITIES, Need, RELAXATIONS, is_set},
    validator::{self, Options},
};
use crate::{Device, chain};

/// The shader features that a device was created with. Every device pays for noting them, so this allocates nothing.
pub(super) struct EnabledFeatures {
    /// Whether a feature allows each row of `CAPABILITIES`.
    capabilities: [bool; CAPABILITIES.len()],
    relaxations: [bool; RELAXATIONS.len()],
}

impl Default for EnabledFeatures {
    fn default() -> Self {
        Self { capabilities: [false; CAPABILITIES.len()], relaxations: Default::default() }
    }
}

impl EnabledFeatures {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn of(info: &vk::DeviceCreateInfo<'_>) -> Self {
        // SAFETY: in a valid create-info the pointer is NULL or valid.
        let core = unsafe { info.p_enabled_features.as_ref() }.copied().unwrap_or_default();
        let head = vk::PhysicalDeviceFeatures2 { p_next: info.p_next.cast_mut(), features: core, ..Default::default() };
        let mut enabled = Self::default();
        // SAFETY: the head is a local, and the rest is the chain of a valid create-info.
        for (kind, link) in unsafe { chain::walk(ptr::from_ref(&head).cast()) } {
            // SAFETY: the index is only used on a structure of the type that it is listed with.
            let is_set = |&(place, index): &(i32, usize)| place == kind.as_raw() && unsafe { is_set(link, index) };
            let enables = |need: &Need| matches!(need, Need::Feature { places, .. } if places.iter().any(is_set));
            for (allowed, (.., needs)) in enabled.capabilities.iter_mut().zip(&CAPABILITIES) {
                *allowed |= needs.iter().any(enables);
            }
            for (relaxed, need) in enabled.relaxations.iter_mut().zip(&RELAXATIONS) {
                *relaxed |= enables(need);
            }
        }
        enabled
    }
}

pub(super) struct Environment {
    /// Of the Vulkan version that both the device and its instance have.
    minor_version: u32,
    /// Whether the device allows each row of `CAPABILITIES`.
    capabilities: [bool; CAPABILITIES.len()],
    options: Options,
}

impl Environment {
    pub fn new(device: &Device, features: &EnabledFeatures) -> Self {
        let minor_version = vk::api_version_minor(device.instance.api_version.min(device.gpu().facts.api_version));
        let mut subgroup = vk::PhysicalDeviceSubgroupProperties::default();
        let mut float_controls = vk::PhysicalDeviceFloatControlsProperties::default();
        let mut properties = vk::PhysicalDeviceProperties2::default();
        if minor_version >= 1 {
            properties = properties.push_next(&mut subgroup);
        }
        if minor_version >= 2 || device.extensions.has(khr::shader_float_controls::NAME) {
            properties = properties.push_next(&mut float_controls);
        }
        let query = device.instance.properties2.get_physical_device_properties2_khr;
        // SAFETY: the physical device is live, and knows each structure in the chain.
        unsafe { query(device.physical.handle, &mut properties) };

        let is_met = |need: &Need| match *need {
            Need::Feature { .. } => false,
            Need::Version(minor) => minor_version >= minor,
            Need::Extension(name) => device.extensions.has(name),
            Need::Subgroup(bit) => subgroup.supported_operations.as_raw() & bit != 0,
            // SAFETY: the index is one into this structure.
            Need::FloatControl { index, .. } => unsafe { is_set(ptr::from_ref(&float_controls).cast(), index) },
        };
        let capabilities = array::from_fn(|row| features.capabilities[row] || CAPABILITIES[row].2.iter().any(is_met));
        let [uniform_buffer_standard_layout, scalar_block_layout, workgroup_scalar_block_layout, local_size_id] =
            features.relaxations;
        Self {
            minor_version,
            capabilities,
            options: Options {
                target: match minor_version {
                    0 => c"vulkan1.0",
                    1 if device.extensions.has(khr::spirv_1_4::NAME) => c"vulkan1.1spv1.4",
                    1 => c"vulkan1.1",
                    2 => c"vulkan1.2",
                    _ => c"vulkan1.3",
                },
                relaxed_block_layout: minor_version >= 1 || device.extensions.has(khr::relaxed_block_layout::NAME),
                uniform_buffer_standard_layout,
                scalar_block_layout,
                workgroup_scalar_block_layout,
                local_size_id,
            },
        }
    }

    /// Returns the log of a module that must not reach the driver.
    pub fn check(&self, device: &Device, code: &[u8]) -> Result<(), String> {
        let module = spirv::words(code).map_err(|fault| format!("invalid SPIR-V: {fault}"))?;
        validator::validate(&module, &self.options).map_err(|fault| format!("invalid SPIR-V: {fault}"))?;
        let unmet = spirv::declarations(&module).filter_map(|declaration| match declaration {
            Declaration::Capability(number) => self.unmet_capability(number),
            Declaration::Extension(name) => self.unmet_extension(device, &name),
        });
        let log: Vec<_> = unmet.collect();
        if log.is_empty() { Ok(()) } else { Err(log.join("\n")) }
    }

    fn unmet_capability(&self, number: u32) -> Option<String> {
        let (row, (_, name, needs)) = CAPABILITIES.iter().enumerate().find(|(_, row)| row.0 == number)?;
        (!self.capabilities[row])
            .then(|| format!("the SPIR-V capability {name} needs {}", requirements::describe(needs)))
    }

    fn unmet_extension(&self, device: &Device, name: &str) -> Option<String> {
        let Some(needs) = requirements::of_extension(name) else {
            let names = requirements::likely_vulkan_names(name);
            let is_enabled = |name: &String| CString::new(name.as_str()).is_ok_and(|name| device.extensions.has(&name));
            let complaint =
                || format!("the SPIR-V extension {name} is unknown, and {} is not enabled", names.join(" or "));
            return (!names.iter().any(is_enabled)).then(complaint);
        };
        let is_met = |need: &Need| match *need {
            Need::Version(minor) => self.minor_version >= minor,
            Need::Extension(name) => device.extensions.has(name),
            _ => false,
        };
        (!needs.iter().any(is_met))
            .then(|| format!("the SPIR-V extension {name} needs {}", requirements::describe(needs)))
    }
}
