//! Creating and destroying an instance.

use std::{
    ffi::{CStr, c_char},
    sync::{Arc, OnceLock},
};

use ash::{khr, vk};
use parking_lot::Mutex;
use tandem_api::{AffinityMaskCreateInfo, STRUCTURE_TYPE_AFFINITY_MASK_CREATE_INFO};
use tandem_bindgen::vk_layer::{VK_LAYER_LINK_INFO, VkLayerInstanceCreateInfo};
use tandem_core::mask::GpuMask;

use crate::{
    Error, Result,
    chain::{self, ChainCopy},
    dispatch::DispatchKey,
    ffi::{self, guard, report},
    instance::{Instance, Stack},
    process::PROCESS,
    settings,
};

/// Enabled whatever the API version, so that one code path serves Vulkan 1.0 programs and drivers too. The loader
/// emulates them for a driver that has none.
const NEEDED_EXTENSIONS: [&CStr; 3] = [
    khr::get_physical_device_properties2::NAME,
    khr::external_memory_capabilities::NAME,
    khr::external_semaphore_capabilities::NAME,
];

pub(super) unsafe extern "system" fn create_instance(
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
        create(&info, allocator, handle).result().inspect_err(|&code| crate::stack::note_refused_instance(code))?;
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
    crate::stack::note_new_instance(state.stack);
    // SAFETY: the instance is live.
    PROCESS.instances.insert(unsafe { DispatchKey::of(instance) }?, state);
    Ok(())
}

pub(super) unsafe extern "system" fn destroy_instance(
    handle: vk::Instance,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the loader passes valid arguments.
    guard((), || unsafe {
        let Ok(key) = DispatchKey::of(handle) else { return };
        if let Some(instance) = PROCESS.instances.remove::<Instance>(key) {
            PROCESS.logger.messengers.remove_all(key);
            (instance.next.fp_v1_0().destroy_instance)(handle, allocator);
        }
    });
}
