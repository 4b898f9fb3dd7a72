use std::{
    ops::Deref,
    sync::{Arc, LazyLock},
};

use ash::{prelude::VkResult, vk};
use tandem_api::{AffinityMaskCreateInfo, GpuMask, GpuProperties};

use super::Device;

pub fn entry() -> &'static ash::Entry {
    // SAFETY: the Vulkan loader is safe to load.
    static ENTRY: LazyLock<ash::Entry> = LazyLock::new(|| unsafe { ash::Entry::load() }.unwrap());
    &ENTRY
}

struct Owner(ash::Instance);

impl Drop for Owner {
    fn drop(&mut self) {
        // A failed test leaves its devices.
        if std::thread::panicking() {
            return;
        }
        // SAFETY: each device holds its instance, so none is left.
        unsafe { self.0.destroy_instance(None) };
    }
}

/// Destroyed with its last clone and its last device.
#[derive(Clone)]
pub struct Instance {
    owner: Arc<Owner>,
    pub tandem: tandem_api::Instance,
}

impl Deref for Instance {
    type Target = ash::Instance;

    fn deref(&self) -> &ash::Instance {
        &self.owner.0
    }
}

impl Default for Instance {
    fn default() -> Self {
        Self::new()
    }
}

impl Instance {
    /// A Vulkan 1.1 instance.
    pub fn new() -> Self {
        Self::with_version(vk::API_VERSION_1_1)
    }

    pub fn with_version(version: u32) -> Self {
        let application = vk::ApplicationInfo::default().api_version(version);
        Self::create(&vk::InstanceCreateInfo::default().application_info(&application)).unwrap()
    }

    pub fn with_mask(mask: GpuMask) -> VkResult<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let mut mask = AffinityMaskCreateInfo::new(mask);
        Self::create(&vk::InstanceCreateInfo::default().application_info(&application).push_next(&mut mask))
    }

    pub fn create(info: &vk::InstanceCreateInfo<'_>) -> VkResult<Self> {
        // SAFETY: the info is built from references, and the instance is live when its commands are loaded.
        unsafe {
            let raw = entry().create_instance(info, None)?;
            Ok(Self { tandem: tandem_api::Instance::load(entry(), &raw), owner: Arc::new(Owner(raw)) })
        }
    }

    pub fn physical_devices(&self) -> Vec<vk::PhysicalDevice> {
        // SAFETY: the instance is live.
        unsafe { self.enumerate_physical_devices() }.unwrap()
    }

    pub fn gpu(&self, physical: vk::PhysicalDevice) -> GpuProperties {
        // SAFETY: tests pass this instance's physical devices.
        unsafe { self.tandem.gpu_properties(physical) }.unwrap()
    }

    pub fn properties(&self, physical: vk::PhysicalDevice) -> vk::PhysicalDeviceProperties {
        // SAFETY: tests pass this instance's physical devices.
        unsafe { self.get_physical_device_properties(physical) }
    }

    /// In the order of enumeration.
    pub fn gpu_ids(&self) -> Vec<u32> {
        self.physical_devices().into_iter().map(|physical| self.gpu(physical).gpu_id).collect()
    }

    /// A device on each of the first `N` physical devices.
    pub fn devices<const N: usize>(&self) -> [Device; N] {
        let physical = self.physical_devices();
        assert!(physical.len() >= N, "the rig has {} GPUs, and the test needs {N}", physical.len());
        std::array::from_fn(|index| Device::new(self, physical[index]).unwrap())
    }
}
