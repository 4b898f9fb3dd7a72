//! Checks SPIR-V against one device.

use std::{ffi::CString, ptr};

use ash::{khr, vk};
use tandem_core::compile::spirv::{self, Declaration};

use super::{
    requirements::{self, CAPABILITIES, Need, RELAXATIONS},
    validator::{self, Options},
};
use crate::{Device, chain};

/// The shader features that a device was created with. Every device pays for noting them, so this allocates nothing.
#[derive(Default)]
pub(super) struct EnabledFeatures {
    /// One bit for each row of `CAPABILITIES`.
    capabilities: u128,
    relaxations: [bool; RELAXATIONS.len()],
}

const _: () = assert!(CAPABILITIES.len() <= u128::BITS as usize);

impl EnabledFeatures {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn of(info: &vk::DeviceCreateInfo<'_>) -> Self {
        // SAFETY: the caller's contract.
        let core = unsafe { info.p_enabled_features.as_ref() }.copied().unwrap_or_default();
        let head = vk::PhysicalDeviceFeatures2 { p_next: info.p_next.cast_mut(), features: core, ..Default::default() };
        let mut enabled = Self { capabilities: 0, relaxations: Default::default() };
        // SAFETY: the caller's contract.
        for (kind, link) in unsafe { chain::walk(ptr::from_ref(&head).cast()) } {
            // SAFETY: the offset is that of a `Bool32` in a structure of this type.
            let is_set = |offset| unsafe { link.byte_add(offset).cast::<vk::Bool32>().read() } != vk::FALSE;
            let enables = |need: &Need| match need {
                Need::Feature(feature) => feature.places.iter().any(|&(place, offset)| place == kind && is_set(offset)),
                _ => false,
            };
            for (row, (.., needs)) in CAPABILITIES.iter().enumerate() {
                enabled.capabilities |= u128::from(needs.iter().any(enables)) << row;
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
    /// One bit for each row of `CAPABILITIES`.
    capabilities: u128,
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
            Need::Feature(_) => false,
            Need::Version(minor) => minor_version >= minor,
            Need::Extension(name) => device.extensions.has(name),
            Need::Subgroup(operations) => subgroup.supported_operations.contains(operations),
            Need::FloatControl(supported) => supported(&float_controls) != vk::FALSE,
        };
        let rows = CAPABILITIES.iter().enumerate().filter(|(_, (.., needs))| needs.iter().any(is_met));
        let [uniform_buffer_standard_layout, scalar_block_layout, workgroup_scalar_block_layout, local_size_id] =
            features.relaxations;
        Self {
            minor_version,
            capabilities: rows.fold(features.capabilities, |bits, (row, _)| bits | 1 << row),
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
        (self.capabilities >> row & 1 == 0).then(|| {
            let needs: Vec<_> = needs.iter().map(Need::to_string).collect();
            format!("the SPIR-V capability {name} needs {}", needs.join(" or "))
        })
    }

    fn unmet_extension(&self, device: &Device, name: &str) -> Option<String> {
        let stem = name.strip_prefix("SPV_").unwrap_or(name);
        let names: Vec<_> = requirements::vulkan_names(stem).iter().map(|stem| format!("VK_{stem}")).collect();
        let version = requirements::version_with(stem);
        let is_enabled = |name: &String| CString::new(name.as_str()).is_ok_and(|name| device.extensions.has(&name));
        if version.is_some_and(|minor| self.minor_version >= minor) || names.iter().any(is_enabled) {
            return None;
        }
        let needs: Vec<_> = version.iter().map(|&minor| Need::Version(minor).to_string()).chain(names).collect();
        Some(format!("the SPIR-V extension {name} needs {}", needs.join(" or ")))
    }
}
