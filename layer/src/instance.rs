//! An instance's state, creation and destruction.

use std::{
    ffi::{CStr, c_char},
    sync::{Arc, OnceLock},
};

use ash::{khr, vk};
use parking_lot::Mutex;
use tandem_api::{AffinityMaskCreateInfo, STRUCTURE_TYPE_AFFINITY_MASK_CREATE_INFO};
use tandem_bindgen::vk_layer::{PFN_GetPhysicalDeviceProcAddr, VK_LAYER_LINK_INFO, VkLayerInstanceCreateInfo};
use tandem_core::{
    gpu::{Gpu, MAX_GPUS},
    mask::GpuMask,
    settings::Settings,
};

use crate::{
    Error, Result,
    chain::{self, ChainCopy},
    dispatch::{DispatchKey, DispatchMap},
    ffi::{self, guard, report},
    physical::{self, PhysicalDevice},
    registry, settings,
    stack::Stack,
};

static INSTANCES: DispatchMap<Instance> = DispatchMap::new();

/// Enabled whatever the API version, so that one code path serves Vulkan 1.0 programs and drivers too. The loader
/// emulates them for a driver that has none.
const NEEDED_EXTENSIONS: [&CStr; 3] = [
    khr::get_physical_device_properties2::NAME,
    khr::external_memory_capabilities::NAME,
    khr::external_semaphore_capabilities::NAME,
];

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
    mask: OnceLock<GpuMask>,
    /// In the order of the next layer's last enumeration.
    physical_devices: Mutex<Vec<Arc<PhysicalDevice>>>,
}

impl Instance {
    /// # Safety
    /// `handle` is NULL, or a live instance or physical device.
    pub unsafe fn of(handle: impl vk::Handle) -> Result<Arc<Self>> {
        // SAFETY: the caller's contract.
        INSTANCES.get(unsafe { DispatchKey::of(handle) }?)
    }

    /// Asks the next layer anew, since GPUs may come and go. Devices past the registry's limit are left out.
    ///
    /// # Safety
    /// The loader rebuilds its own list meanwhile. So it must hold its lock, as it does around an enumeration from above,
    /// or no other thread may know the instance.
    pub unsafe fn enumerate(&self) -> Result<()> {
        let next = self.next.fp_v1_0().enumerate_physical_devices;
        // SAFETY: the caller's contract, and the instance is live while its state can be found.
        let handles = ffi::list(MAX_GPUS as u32, |count, out| unsafe { next(self.next.handle(), count, out) })?;
        let mut known = self.physical_devices.lock();
        if !known.iter().map(|physical| physical.handle).eq(handles.iter().copied()) {
            // SAFETY: the handles come from this instance.
            let described = handles.iter().map(|&handle| unsafe { physical::describe(self, handle) });
            let (facts, extensions): (Vec<_>, Vec<_>) = described.collect::<Result<_>>()?;
            let gpus =
                registry::identify(&facts).into_iter().zip(facts).map(|(id, facts)| Some(Gpu { id: id?, facts }));
            let devices = handles.into_iter().zip(gpus).zip(extensions);
            *known = devices
                .filter_map(|((handle, gpu), extensions)| {
                    Some(Arc::new(PhysicalDevice { handle, gpu: gpu?, extensions }))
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
}

pub(crate) unsafe extern "system" fn create_instance(
    info: *const vk::InstanceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    handle: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments.
    report("vkCreateInstance", || unsafe { create(&*info, allocator, handle) })
}

/// # Safety
/// The arguments are those of `vkCreateInstance`, from the loader.
unsafe fn create(
    info: &vk::InstanceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    handle: *mut vk::Instance,
) -> Result<()> {
    let broken_chain = || Error::from(vk::Result::ERROR_INITIALIZATION_FAILED);
    // SAFETY: the loader puts its link into the chain, and expects each layer to advance it.
    let (next_proc_addr, next_physical_device_proc_addr) = unsafe {
        let link = chain::walk(info.p_next)
            .filter(|&(kind, _)| kind == vk::StructureType::LOADER_INSTANCE_CREATE_INFO)
            .map(|(_, link)| link.cast::<VkLayerInstanceCreateInfo>().cast_mut())
            .find(|&link| (*link).function == VK_LAYER_LINK_INFO)
            .ok_or_else(broken_chain)?;
        let next = &*(*link).u.pLayerInfo;
        (*link).u.pLayerInfo = next.pNext;
        (next.pfnNextGetInstanceProcAddr.ok_or_else(broken_chain)?, next.pfnNextGetPhysicalDeviceProcAddr)
    };

    // SAFETY: the create-info is valid.
    let (settings, application, mut extensions, mask, mut copy) = unsafe {
        (
            settings::for_instance(info),
            info.p_application_info.as_ref(),
            ffi::names(info.enabled_extension_count, info.pp_enabled_extension_names)?,
            chain::find::<AffinityMaskCreateInfo>(info.p_next, STRUCTURE_TYPE_AFFINITY_MASK_CREATE_INFO),
            ChainCopy::through(info.p_next, STRUCTURE_TYPE_AFFINITY_MASK_CREATE_INFO),
        )
    };
    // Nothing may fail once the instance exists: Debian's loader would free it twice.
    let mask = mask.map(|info| GpuMask::from_bits(info.mask));
    if mask.is_some_and(GpuMask::is_empty) {
        return Err(Error::Invalid("the affinity mask is empty"));
    }
    extensions.retain(|name| !NEEDED_EXTENSIONS.contains(name));
    let extensions: Vec<*const c_char> =
        extensions.iter().chain(&NEEDED_EXTENSIONS).map(|name| name.as_ptr()).collect();
    let mut info = info.enabled_extension_names(&extensions);
    if let Some(copy) = &mut copy {
        info.p_next = copy.head_without_last();
    }

    // SAFETY: the next layer's function has this type, and takes the arguments that we were given.
    let instance = unsafe {
        let create = next_proc_addr(vk::Instance::null(), c"vkCreateInstance".as_ptr()).ok_or_else(broken_chain)?;
        let create = std::mem::transmute::<unsafe extern "system" fn(), vk::PFN_vkCreateInstance>(create);
        create(&info, allocator, handle).result()?;
        *handle
    };

    // The loader's terminator answers for the next layer only during this call, so every pointer is fetched here.
    // SAFETY: the instance is live.
    let load = |name: &CStr| unsafe { ffi::address(next_proc_addr(instance, name.as_ptr())) };
    let static_fn = ash::StaticFn { get_instance_proc_addr: next_proc_addr };
    // SAFETY: `static_fn` resolves the commands of `instance`.
    let next = unsafe { ash::Instance::load(&static_fn, instance) };
    let state = Arc::new(Instance {
        properties2: khr::get_physical_device_properties2::InstanceFn::load(load),
        external_memory: khr::external_memory_capabilities::InstanceFn::load(load),
        external_semaphore: khr::external_semaphore_capabilities::InstanceFn::load(load),
        device_groups: khr::device_group_creation::InstanceFn::load(load),
        debug_utils: ash::ext::debug_utils::InstanceFn::load(load),
        next,
        next_proc_addr,
        next_physical_device_proc_addr,
        api_version: application.map_or(0, |application| application.api_version).max(vk::API_VERSION_1_0),
        has_allocator: !allocator.is_null(),
        // SAFETY: the application info is valid.
        stack: application.and_then(|application| Stack::named(unsafe { application.engine_name_as_c_str() }?)),
        settings,
        mask: mask.map_or_else(OnceLock::new, OnceLock::from),
        physical_devices: Mutex::default(),
    });
    // SAFETY: the instance is live.
    INSTANCES.insert(unsafe { DispatchKey::of(instance) }?, state);
    Ok(())
}

pub(crate) unsafe extern "system" fn destroy_instance(
    handle: vk::Instance,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the loader passes valid arguments.
    guard((), || unsafe {
        if let Some(instance) = DispatchKey::of(handle).ok().and_then(|key| INSTANCES.remove(key)) {
            (instance.next.fp_v1_0().destroy_instance)(handle, allocator);
        }
    });
}
