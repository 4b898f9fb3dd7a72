//! An instance's state.

use std::{
    ffi::CStr,
    sync::{Arc, OnceLock},
};

use ash::{khr, vk};
use parking_lot::Mutex;
use tandem_api::GpuProperties;
use tandem_bindgen::vk_layer::PFN_GetPhysicalDeviceProcAddr;
use tandem_core::{
    gpu::{Gpu, MAX_GPUS},
    mask::GpuMask,
    settings::Settings,
};

use crate::{
    Error, Result,
    dispatch::DispatchKey,
    ffi,
    physical::{self, Description, PhysicalDevice},
    process::PROCESS,
    settings,
};

/// An OpenGL implementation on Vulkan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stack {
    Zink,
    Angle,
}

impl Stack {
    /// Recognises a stack by the engine name of its instance.
    pub(crate) fn named(engine: &CStr) -> Option<Self> {
        match engine.to_bytes() {
            b"mesa zink" => Some(Self::Zink),
            b"ANGLE" => Some(Self::Angle),
            // RenderDoc gives its own name for that of every program below it, so only the caller's library can tell.
            b"RenderDoc" => crate::sys::calling_libraries().iter().find_map(|file| Self::in_library(file)),
            _ => None,
        }
    }

    fn in_library(file: &str) -> Option<Self> {
        let is_mesa = file.starts_with("libgallium") || file.ends_with("_dri.so");
        if is_mesa { Some(Self::Zink) } else { file.starts_with("libGLESv2.").then_some(Self::Angle) }
    }
}

pub(crate) struct Instance {
    pub next: ash::Instance,
    pub next_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    pub next_physical_device_proc_addr: PFN_GetPhysicalDeviceProcAddr,
    pub properties2: khr::get_physical_device_properties2::InstanceFn,
    pub external_memory: khr::external_memory_capabilities::InstanceFn,
    pub external_semaphore: khr::external_semaphore_capabilities::InstanceFn,
    pub device_groups: khr::device_group_creation::InstanceFn,
    pub debug_utils: ash::ext::debug_utils::InstanceFn,
    pub api_version: u32,
    pub has_allocator: bool,
    /// The GL stack that made this instance, if one did.
    pub stack: Option<Stack>,
    pub settings: Settings,
    pub mask: OnceLock<GpuMask>,
    /// In the order of the next layer's last enumeration.
    pub physical_devices: Mutex<Vec<Arc<PhysicalDevice>>>,
}

impl Instance {
    /// # Safety
    /// `handle` is NULL, or a live instance or physical device.
    pub unsafe fn of(handle: impl vk::Handle) -> Result<Arc<Self>> {
        // SAFETY: a live instance or physical device starts with the loader's dispatch pointer.
        PROCESS.instances.get(unsafe { DispatchKey::of(handle) }?)
    }

    /// Asks the next layer anew, since GPUs may come and go. Devices past the registry's limit are left out.
    ///
    /// # Safety
    /// The loader rebuilds its own list meanwhile. So it must hold its lock, as it does around an enumeration from above,
    /// or no other thread may know the instance.
    pub unsafe fn enumerate(&self) -> Result<()> {
        let next = self.next.fp_v1_0().enumerate_physical_devices;
        // SAFETY: no other thread can touch the loader's list, and the instance is live while its state can be found.
        let handles = ffi::list(MAX_GPUS as u32, |count, out| unsafe { next(self.next.handle(), count, out) })?;
        let mut known = self.physical_devices.lock();
        if !known.iter().map(|physical| physical.handle).eq(handles.iter().copied()) {
            // SAFETY: the handles come from this instance.
            let described =
                handles.iter().map(|&handle| unsafe { physical::describe(&self.next, &self.properties2, handle) });
            let described: Vec<Description> = described.collect::<Result<_>>()?;
            let facts: Vec<_> = described.iter().map(|description| description.facts.clone()).collect();
            let mut registry = PROCESS.registry.lock();
            let devices = handles.into_iter().zip(described).zip(registry.identify(&facts));
            *known = devices
                .filter_map(|((handle, description), id)| {
                    Some(Arc::new(PhysicalDevice::new(handle, description, id?, registry.distinct_uuid(id?))))
                })
                .collect();
        }
        Ok(())
    }

    /// The devices that the settings and the affinity mask leave, in the order of the settings or else of the loader.
    pub fn visible(&self) -> Result<Vec<Arc<PhysicalDevice>>> {
        let mut devices = self.physical_devices.lock().clone();
        let mut gpus: Vec<Gpu> = devices.iter().map(|physical| physical.gpu.clone()).collect();
        gpus.sort_by_key(|gpu| gpu.id);
        if let Some(chosen) = settings::select(&self.settings, &gpus)? {
            let find = |id| devices.iter().find(|physical| physical.gpu.id == id).cloned();
            devices = chosen.into_iter().filter_map(find).collect();
        }
        let mask = self.mask.get().copied().unwrap_or(GpuMask::ALL);
        devices.retain(|physical| mask.contains(physical.gpu.id));
        Ok(devices)
    }

    pub fn visible_mask(&self) -> Result<GpuMask> {
        Ok(self.visible()?.iter().map(|physical| physical.gpu.id).collect())
    }

    pub fn physical_device(&self, handle: vk::PhysicalDevice) -> Result<Arc<PhysicalDevice>> {
        let known = self.physical_devices.lock().iter().find(|physical| physical.handle == handle).cloned();
        known.ok_or(Error::Invalid("the physical device is not one of its instance"))
    }

    pub fn set_mask(&self, mask: GpuMask) -> Result<()> {
        let existing: GpuMask = self.physical_devices.lock().iter().map(|physical| physical.gpu.id).collect();
        let mask = GpuMask::from_bits(mask.bits() & existing.bits());
        if self.mask.get().is_none() && mask.bits() & self.visible_mask()?.bits() == 0 {
            return Err(Error::Invalid("the affinity mask holds no GPU of this instance"));
        }
        if self.mask.get_or_init(|| mask).bits() & existing.bits() != mask.bits() {
            let reason = "the instance has another affinity mask, and masks are immutable";
            return Err(Error::Refused(vk::Result::ERROR_NOT_PERMITTED_KHR, reason.into()));
        }
        Ok(())
    }

    pub fn describe(&self, handle: vk::PhysicalDevice, out: &mut GpuProperties) -> Result<()> {
        let physical = self.physical_device(handle)?;
        let facts = &physical.gpu.facts;
        let [pci_domain, pci_bus, pci_device, pci_function] =
            facts.pci.map_or([0; 4], |pci| [pci.domain, pci.bus, pci.device, pci.function]);
        *out = GpuProperties {
            gpu_id: physical.gpu.id.get(),
            has_pci_address: facts.pci.is_some().into(),
            pci_domain,
            pci_bus,
            pci_device,
            pci_function,
            drm_card: facts.drm_card.map_or(-1, |minor| minor as i32),
            drm_render: facts.drm_render.map_or(-1, |minor| minor as i32),
            memory_size: facts.memory_bytes,
            instance_mask: self.visible_mask()?.bits(),
            device_uuid: facts.device_uuid,
            driver_uuid: facts.driver_uuid,
            ..*out
        };
        ffi::copy_string(&facts.driver_name, &mut out.driver_name);
        ffi::copy_string(&facts.driver_info, &mut out.driver_info);
        Ok(())
    }
}
