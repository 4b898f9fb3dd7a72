//! GPU ids, properties and affinity masks.

use std::ffi::{c_char, c_void};

use ash::vk;

use crate::structure_type;

pub const STRUCTURE_TYPE_GPU_PROPERTIES: vk::StructureType = structure_type(0);
pub const STRUCTURE_TYPE_AFFINITY_MASK_CREATE_INFO: vk::StructureType = structure_type(1);

/// A set of GPUs. Bit N stands for the GPU with id N + 1.
pub type GpuMask = u64;

/// Filled by vkGetPhysicalDeviceGpuPropertiesTANDEM, or in the chain of VkPhysicalDeviceProperties2.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct GpuProperties {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    /// Starts at 1, and means the same GPU in every instance and API of the process.
    pub gpu_id: u32,
    /// Whether the four PCI members hold an address.
    pub has_pci_address: vk::Bool32,
    pub pci_domain: u32,
    pub pci_bus: u32,
    pub pci_device: u32,
    pub pci_function: u32,
    /// N of /dev/dri/cardN, or -1.
    pub drm_card: i32,
    /// N of /dev/dri/renderDN, or -1.
    pub drm_render: i32,
    /// The size of the largest device-local heap.
    pub memory_size: vk::DeviceSize,
    /// The GPUs that this physical device's instance may use.
    pub instance_mask: GpuMask,
    pub device_uuid: [u8; 16],
    pub driver_uuid: [u8; 16],
    pub driver_name: [c_char; 256],
    pub driver_info: [c_char; 256],
}

impl Default for GpuProperties {
    fn default() -> Self {
        // SAFETY: every member is an integer, an array of integers or a raw pointer, for which zero is a value.
        Self { s_type: STRUCTURE_TYPE_GPU_PROPERTIES, ..unsafe { std::mem::zeroed() } }
    }
}

// SAFETY: the structure starts with sType and pNext, and the layer fills it in this chain.
unsafe impl vk::ExtendsPhysicalDeviceProperties2 for GpuProperties {}

/// In the chain of VkInstanceCreateInfo, gives the instance an affinity mask.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct AffinityMaskCreateInfo {
    pub s_type: vk::StructureType,
    pub p_next: *const c_void,
    /// Bits that stand for no GPU are ignored, so the instance may show none. With 0, vkCreateInstance fails.
    pub mask: GpuMask,
}

impl AffinityMaskCreateInfo {
    pub fn new(mask: GpuMask) -> Self {
        Self { s_type: STRUCTURE_TYPE_AFFINITY_MASK_CREATE_INFO, p_next: std::ptr::null(), mask }
    }
}

// SAFETY: the structure starts with sType and pNext, and the layer reads it in this chain.
unsafe impl vk::ExtendsInstanceCreateInfo for AffinityMaskCreateInfo {}

/// Reports a physical device's id and properties.
pub type PFN_vkGetPhysicalDeviceGpuPropertiesTANDEM =
    unsafe extern "system" fn(physical_device: vk::PhysicalDevice, p_properties: *mut GpuProperties) -> vk::Result;

/// Gives the instance of physicalDevice an affinity mask: both enumerations then show only those GPUs, and creating a
/// device on another fails. A mask is immutable, so a second, different one gets VK_ERROR_NOT_PERMITTED_KHR. A mask
/// with no GPU gets VK_ERROR_VALIDATION_FAILED_EXT.
pub type PFN_vkSetAffinityMaskTANDEM =
    unsafe extern "system" fn(physical_device: vk::PhysicalDevice, mask: GpuMask) -> vk::Result;

/// Reports the GPUs that a device runs on: one, or the members of its device group.
pub type PFN_vkGetDeviceAffinityMaskTANDEM =
    unsafe extern "system" fn(device: vk::Device, p_mask: *mut GpuMask) -> vk::Result;

/// Returns a GL, GLX or WGL function of Tandem's, or NULL. vkGetInstanceProcAddr cannot: the loader's trampoline
/// would take the function's first argument for a Vulkan handle.
pub type PFN_vkGetGLProcAddressTANDEM =
    unsafe extern "system" fn(physical_device: vk::PhysicalDevice, p_name: *const c_char) -> vk::PFN_vkVoidFunction;
