//! The GPUs as a Vulkan program sees them through the layer.

mod device;
mod resources;

use std::ffi::{CStr, c_char};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ash::vk;
pub use device::Device;
pub use resources::{HostBuffer, Resources, Texels};
use tandem_api::GpuProperties;
use tandem_core::gpu::{GpuFacts, GpuId, GpuKind, PciAddress};

const NO_DRIVER: &str = if cfg!(windows) {
    "no Vulkan driver found a GPU; install your GPU's driver from its maker"
} else {
    "no Vulkan driver found a GPU; install your GPU's driver, or install mesa-vulkan-drivers and use --software-gpus 2"
};

pub struct Vulkan {
    /// Keeps the loader loaded.
    _entry: ash::Entry,
    pub instance: ash::Instance,
    /// In the order of the enumeration.
    pub gpus: Vec<PhysicalGpu>,
}

pub struct PhysicalGpu {
    pub handle: vk::PhysicalDevice,
    pub id: GpuId,
    pub facts: GpuFacts,
}

impl Vulkan {
    pub fn open() -> Result<Self> {
        let entry = loader()?;
        let application = vk::ApplicationInfo::default().application_name(c"tandem").api_version(vk::API_VERSION_1_1);
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: the create-info is valid.
        let instance = unsafe { entry.create_instance(&info, None) }.map_err(|code| match code {
            vk::Result::ERROR_INCOMPATIBLE_DRIVER => anyhow!(NO_DRIVER),
            code => anyhow!("vkCreateInstance failed with {code:?}; run `tandem doctor`"),
        })?;
        let mut vulkan = Self { _entry: entry, instance, gpus: Vec::new() };

        // SAFETY: the instance is live.
        let handles = unsafe { vulkan.instance.enumerate_physical_devices() }.unwrap_or_default();
        ensure!(!handles.is_empty(), NO_DRIVER);
        vulkan.gpus = handles.into_iter().map(|handle| vulkan.describe(handle)).collect::<Result<_>>()?;
        Ok(vulkan)
    }

    fn describe(&self, handle: vk::PhysicalDevice) -> Result<PhysicalGpu> {
        // The chain works with every loader, while some resolve no command that they do not know.
        let mut ours = GpuProperties::default();
        let mut ids = vk::PhysicalDeviceIDProperties::default();
        let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut ours).push_next(&mut ids);
        // SAFETY: the handle comes from this instance, and drivers skip a structure that they do not know.
        unsafe { self.instance.get_physical_device_properties2(handle, &mut all) };
        let basic = all.properties;
        let Some(id) = GpuId::new(ours.gpu_id) else {
            ensure!(std::env::var_os("TANDEM_DISABLE").is_none(), "TANDEM_DISABLE is set, which turns the layer off");
            bail!("the Vulkan loader did not load Tandem's layer; run `tandem doctor`");
        };
        let facts = GpuFacts {
            name: text(&basic.device_name),
            kind: GpuKind::from_vulkan(basic.device_type.as_raw()),
            vendor_id: basic.vendor_id,
            device_id: basic.device_id,
            api_version: basic.api_version,
            driver_name: text(&ours.driver_name),
            driver_info: text(&ours.driver_info),
            device_uuid: ours.device_uuid,
            driver_uuid: ours.driver_uuid,
            luid: (ids.device_luid_valid != vk::FALSE).then(|| ids.device_luid.into()),
            pci: (ours.has_pci_address != vk::FALSE).then_some(PciAddress {
                domain: ours.pci_domain,
                bus: ours.pci_bus,
                device: ours.pci_device,
                function: ours.pci_function,
            }),
            drm_card: ours.drm_card.try_into().ok(),
            drm_render: ours.drm_render.try_into().ok(),
            memory_bytes: ours.memory_size,
        };
        Ok(PhysicalGpu { handle, id, facts })
    }
}

impl Drop for Vulkan {
    fn drop(&mut self) {
        // SAFETY: whatever is made from the instance borrows `self`.
        unsafe { self.instance.destroy_instance(None) };
    }
}

pub fn loader() -> Result<ash::Entry> {
    // SAFETY: the Vulkan loader is sound to load.
    unsafe { ash::Entry::load() }.context("no Vulkan loader; install libvulkan1")
}

pub fn version_text(version: u32) -> String {
    let parts = [vk::api_version_major, vk::api_version_minor, vk::api_version_patch];
    parts.map(|part| part(version).to_string()).join(".")
}

/// A fixed-size C string.
pub fn text(characters: &[c_char]) -> String {
    let bytes: Vec<u8> = characters.iter().map(|&character| character as u8).collect();
    CStr::from_bytes_until_nul(&bytes).map(|text| text.to_string_lossy().into_owned()).unwrap_or_default()
}
