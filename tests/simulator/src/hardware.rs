//! What each profile means.

use std::{env, ffi::CStr};

use ash::{amd, ext, khr, nv, vk};

use crate::{
    interface::{CPU_TYPE_VARIABLE, PROFILE_VARIABLE, Profile},
    memory_model::MemoryModel,
};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Imports {
    #[default]
    Work,
    Fail,
    ShareNothing,
    /// Only another card's dma-bufs share nothing.
    ShareNoDmaBuf,
    /// Only dma-bufs of more than 128 KiB share nothing.
    ShareNoLargeDmaBuf,
    /// Another card's dma-buf loses the device.
    Unreachable,
}

/// Whose driver a card follows, by its PCI vendor id.
#[derive(Clone, Copy, PartialEq)]
pub enum Vendor {
    Amd = 0x1002,
    Intel = 0x8086,
    Nvidia = 0x10DE,
}

/// One simulated GPU.
#[derive(Clone, Copy, Default)]
pub struct Hardware {
    /// Its place in the loader's enumeration.
    pub index: usize,
    /// A card has a PCI address, DRM nodes and a UUID of its own.
    pub pci_bus: Option<u32>,
    pub kind: Option<vk::PhysicalDeviceType>,
    /// A vendor's card has DRM format modifiers and sync files.
    pub vendor: Option<Vendor>,
    /// `None` leaves the driver's one type.
    pub memory: Option<&'static MemoryModel>,
    pub shadows_mappings: bool,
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
        let discrete = Self { memory: Some(&MemoryModel::DISCRETE), ..card };
        let real = |vendor, memory| Self { vendor: Some(vendor), memory: Some(memory), dma_buf: true, ..card };
        let nvidia = real(Vendor::Nvidia, &MemoryModel::NVIDIA);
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
            Profile::UnsharedLargeDmaBufs => Self { dma_buf: true, imports: Imports::ShareNoLargeDmaBuf, ..discrete },
            Profile::Captured => Self { shadows_mappings: true, no_external_memory: true, ..discrete },
            Profile::Radv => real(Vendor::Amd, &MemoryModel::RADV),
            Profile::Anv => Self {
                kind: kind.and(Some(vk::PhysicalDeviceType::INTEGRATED_GPU)),
                ..real(Vendor::Intel, &MemoryModel::ANV)
            },
            Profile::Nvidia => nvidia,
            Profile::VideoMemoryImages => Self { memory: Some(&MemoryModel::VIDEO_MEMORY_IMAGES), ..nvidia },
            Profile::UnreachableImports => Self { imports: Imports::Unreachable, ..nvidia },
            Profile::UnsharedDmaBufs => Self { imports: Imports::ShareNoDmaBuf, ..nvidia },
        }
    }

    /// The extensions that the simulator implements itself.
    pub fn added_extensions(&self) -> Vec<&'static CStr> {
        let all = [
            (amd::negative_viewport_height::NAME, self.api_version == Some(vk::API_VERSION_1_0)),
            (ext::pci_bus_info::NAME, self.pci_bus.is_some()),
            (ext::physical_device_drm::NAME, self.pci_bus.is_some()),
            (ext::external_memory_dma_buf::NAME, cfg!(unix) && self.dma_buf),
            (ext::queue_family_foreign::NAME, self.dma_buf),
            (khr::external_semaphore_fd::NAME, cfg!(unix) && self.has_semaphore_fds()),
            // On Linux the driver itself has opaque handles for memory.
            (khr::external_memory_win32::NAME, cfg!(windows) && !self.no_external_memory),
            (khr::external_semaphore_win32::NAME, cfg!(windows) && self.shared_semaphores),
            (ext::image_drm_format_modifier::NAME, cfg!(unix) && self.vendor.is_some()),
            (khr::sampler_ycbcr_conversion::NAME, self.vendor.is_some()),
            (nv::linear_color_attachment::NAME, self.vendor == Some(Vendor::Nvidia)),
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
            || self.memory.is_some() && unsimulated_memory.contains(&name)
            || (self.dma_buf && self.vendor.is_none() || self.no_external_memory)
                && name == ext::image_drm_format_modifier::NAME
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

    pub fn has_semaphore_fds(&self) -> bool {
        self.shared_semaphores || self.vendor.is_some()
    }

    pub fn atom_size(&self) -> u64 {
        if self.strict_alignment { 256 } else { 64 }
    }

    pub fn host_pointer_alignment(&self) -> u64 {
        if self.strict_alignment { 1 << 16 } else { 4096 }
    }
}
