//! What each profile means.

use std::{env, ffi::CStr};

use ash::{amd, ext, khr, vk};

use crate::interface::{CPU_TYPE_VARIABLE, PROFILE_VARIABLE, Profile};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Imports {
    #[default]
    Work,
    Fail,
    ShareNothing,
}

/// One simulated GPU.
#[derive(Clone, Copy, Default)]
pub struct Hardware {
    /// Its place in the loader's enumeration.
    pub index: usize,
    /// A card has a PCI address, DRM nodes and a UUID of its own.
    pub pci_bus: Option<u32>,
    pub kind: Option<vk::PhysicalDeviceType>,
    pub discrete_memory: bool,
    pub strict_alignment: bool,
    pub queue_families: bool,
    pub grouped: bool,
    pub api_version: Option<u32>,
    pub no_external_memory: bool,
    pub no_timeline: bool,
    pub dma_buf: bool,
    pub shared_semaphores: bool,
    pub imports: Imports,
}

impl Hardware {
    pub fn at(index: usize) -> Self {
        let names = env::var(PROFILE_VARIABLE).unwrap_or_else(|_| "Plain".into());
        let profile = Profile::named(names.split(',').take(index + 1).last().unwrap());

        let plain = Self { index, ..Self::default() };
        let kind = env::var_os(CPU_TYPE_VARIABLE).is_none().then_some(vk::PhysicalDeviceType::DISCRETE_GPU);
        let card = Self { pci_bus: Some(1 + index as u32), kind, ..plain };
        let discrete = Self { discrete_memory: true, ..card };
        match profile {
            Profile::Plain => plain,
            Profile::Discrete => discrete,
            Profile::DmaBuf => Self { dma_buf: true, ..discrete },
            Profile::StrictAlignment => Self { strict_alignment: true, ..discrete },
            Profile::QueueFamilies => Self { queue_families: true, ..plain },
            Profile::IdenticalCards => Self { pci_bus: Some(0xC0 - index as u32), ..card },
            Profile::DeviceGroup => Self { grouped: index < 2, ..card },
            Profile::Vulkan10 => Self { api_version: Some(vk::API_VERSION_1_0), ..plain },
            Profile::Vulkan11 => Self { api_version: Some(vk::API_VERSION_1_1), ..plain },
            Profile::NoExternalMemory => Self { no_external_memory: true, ..discrete },
            Profile::NoTimeline => Self { no_timeline: true, api_version: Some(vk::API_VERSION_1_1), ..plain },
            Profile::SharedSemaphores => Self { shared_semaphores: true, kind, ..plain },
            Profile::FailingImports => Self { dma_buf: true, shared_semaphores: true, imports: Imports::Fail, ..plain },
            Profile::UnsharedImports => Self { dma_buf: true, imports: Imports::ShareNothing, ..plain },
        }
    }

    /// The extensions that the simulator implements itself.
    pub fn added_extensions(&self) -> Vec<&'static CStr> {
        let all = [
            (amd::negative_viewport_height::NAME, self.api_version == Some(vk::API_VERSION_1_0)),
            (ext::pci_bus_info::NAME, self.pci_bus.is_some()),
            (ext::physical_device_drm::NAME, self.pci_bus.is_some()),
            (ext::external_memory_dma_buf::NAME, self.dma_buf),
            (ext::queue_family_foreign::NAME, self.dma_buf),
            (khr::external_semaphore_fd::NAME, self.shared_semaphores),
        ];
        all.into_iter().filter_map(|(name, added)| added.then_some(name)).collect()
    }

    pub fn hides_extension(&self, name: &CStr) -> bool {
        let needs_1_1 = [
            khr::spirv_1_4::NAME,
            khr::maintenance4::NAME,
            khr::shader_subgroup_extended_types::NAME,
            ext::subgroup_size_control::NAME,
        ];
        let unsimulated_memory = [ext::memory_budget::NAME, khr::map_memory2::NAME, ext::map_memory_placed::NAME];
        self.no_external_memory && name.to_string_lossy().contains("_external_memory")
            || self.no_timeline && name == khr::timeline_semaphore::NAME
            || self.api_version == Some(vk::API_VERSION_1_0) && needs_1_1.contains(&name)
            || self.discrete_memory && unsimulated_memory.contains(&name)
            || (self.dma_buf || self.no_external_memory) && name == ext::image_drm_format_modifier::NAME
    }

    /// The core commands of the versions that this hardware lacks.
    pub fn missing_commands(&self) -> Vec<String> {
        let mut names = Vec::new();
        let mut note = |name: &CStr| {
            names.push(name.to_string_lossy().into_owned());
            std::ptr::null()
        };
        if self.api_version == Some(vk::API_VERSION_1_0) {
            ash::DeviceFnV1_1::load(&mut note);
        }
        if self.api_version.is_some() {
            ash::DeviceFnV1_2::load(&mut note);
            ash::DeviceFnV1_3::load(&mut note);
        }
        names
    }

    pub fn atom_size(&self) -> u64 {
        if self.strict_alignment { 256 } else { 64 }
    }

    pub fn host_pointer_alignment(&self) -> u64 {
        if self.strict_alignment { 1 << 16 } else { 4096 }
    }
}
