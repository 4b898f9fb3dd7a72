//! Creating and destroying a device.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use ash::vk;
use tandem_bindgen::vk_layer::{VK_LAYER_LINK_INFO, VK_LOADER_DATA_CALLBACK, VkLayerDeviceCreateInfo, VkLayerFunction};
use tandem_core::mask::GpuMask;

use super::features::Request;
use crate::{
    Device, Error, Result, blit, chain,
    compile::Compiler,
    dispatch::{DispatchKey, NextDevice},
    ffi::{self, guard, report},
    instance::Instance,
    physical::PhysicalDevice,
    process::PROCESS,
    queue::Queues,
    stack,
};

pub(super) unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    handle: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments.
    report("vkCreateDevice", || unsafe { create(physical, &*info, allocator, handle) })
}

/// # Safety
/// `info` is the create-info that the loader passed.
unsafe fn loader_info(
    info: &vk::DeviceCreateInfo<'_>,
    function: VkLayerFunction,
) -> Result<*mut VkLayerDeviceCreateInfo> {
    // SAFETY: the loader's chain is valid, and each link has the type that it names.
    unsafe {
        chain::walk(info.p_next)
            .filter(|&(kind, _)| kind == vk::StructureType::LOADER_DEVICE_CREATE_INFO)
            .map(|(_, link)| link.cast::<VkLayerDeviceCreateInfo>().cast_mut())
            .find(|&link| (*link).function == function)
            .ok_or(vk::Result::ERROR_INITIALIZATION_FAILED.into())
    }
}

/// The GPUs that the device would run on, if its instance may use them all.
///
/// # Safety
/// `info` is valid.
unsafe fn members(instance: &Instance, physical: &PhysicalDevice, info: &vk::DeviceCreateInfo<'_>) -> Result<GpuMask> {
    let kind = vk::StructureType::DEVICE_GROUP_DEVICE_CREATE_INFO;
    // SAFETY: the chain of a valid create-info is valid, and `kind` names this structure.
    let group = match unsafe { chain::find::<vk::DeviceGroupDeviceCreateInfo<'_>>(info.p_next, kind) } {
        // SAFETY: a valid group has as many devices as its count says.
        Some(group) => unsafe { ffi::array(group.physical_device_count, group.p_physical_devices) }?,
        None => &[],
    };
    let others = group.iter().map(|&member| Ok(instance.physical_device(member)?.gpu.id));
    let mask = others.chain([Ok(physical.gpu.id)]).collect::<Result<GpuMask>>()?;
    let allowed = instance.visible_mask()?;
    match mask.iter().find(|&gpu| !allowed.contains(gpu)) {
        Some(gpu) => Err(Error::Refused(
            vk::Result::ERROR_INITIALIZATION_FAILED,
            format!("GPU {gpu} is outside the instance's affinity mask"),
        )),
        None => Ok(mask),
    }
}

/// # Safety
/// The arguments are those of `vkCreateDevice`, from the loader.
unsafe fn create(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    handle: *mut vk::Device,
) -> Result<()> {
    // SAFETY: the loader passes a live physical device.
    let instance = unsafe { Instance::of(physical) }?;
    let physical = instance.physical_device(physical)?;
    // SAFETY: `info` is valid, the loader's structures are in its chain, and each layer advances its link.
    let (mask, link, next_link, set_loader_data) = unsafe {
        let link = loader_info(info, VK_LAYER_LINK_INFO)?;
        let set_loader_data = (*loader_info(info, VK_LOADER_DATA_CALLBACK)?).u.pfnSetDeviceLoaderData;
        (members(&instance, &physical, info)?, link, &*(*link).u.pLayerInfo, set_loader_data)
    };
    let next_proc_addr = next_link.pfnNextGetDeviceProcAddr.ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;

    // SAFETY: `info` is the program's valid create-info.
    let queues = unsafe { Queues::new(info) }?;

    // SAFETY: the arguments are the loader's. The link is advanced before the chain is copied, and anew for each attempt.
    let attempt = |extend: bool| unsafe {
        (*link).u.pLayerInfo = next_link.pNext;
        let request = Request::plain(info)?;
        let mut request = if extend { request.extended(&physical) } else { request };
        // Only a GL stack's blits have copies that its own queue need not wait for.
        if extend && instance.stack.is_some() && instance.visible()?.len() > 1 {
            request = request
                .with_spare_queue(&instance.next.get_physical_device_queue_family_properties(physical.handle))?;
        }
        (instance.next.fp_v1_0().create_device)(physical.handle, &request.info(), allocator, handle).result()?;
        Ok(request)
    };
    let request = attempt(true).or_else(|error| match error {
        // The program must get its device even from a driver that refuses what it advertises.
        Error::Vulkan(
            vk::Result::ERROR_EXTENSION_NOT_PRESENT
            | vk::Result::ERROR_FEATURE_NOT_PRESENT
            | vk::Result::ERROR_TOO_MANY_OBJECTS
            | vk::Result::ERROR_INITIALIZATION_FAILED,
        ) => attempt(false),
        error => Err(error),
    });
    let request = request.inspect_err(|error| stack::note_refused_device(error.code()))?;

    // SAFETY: the next layer has just created the device, which is live while its state is in use.
    let (key, next, next_destroy) = unsafe {
        let destroy =
            next_proc_addr(*handle, c"vkDestroyDevice".as_ptr()).ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
        let destroy = std::mem::transmute::<unsafe extern "system" fn(), vk::PFN_vkDestroyDevice>(destroy);
        (DispatchKey::of(*handle)?, NextDevice::new(*handle, next_proc_addr), destroy)
    };
    // SAFETY: `info` stays valid until `vkCreateDevice` returns.
    let compiler = unsafe { Compiler::new(info, instance.has_allocator || !allocator.is_null()) };
    let device = Arc::new(Device {
        next,
        next_destroy,
        set_loader_data,
        instance,
        physical,
        mask,
        extensions: request.extensions(),
        has_timeline: request.has_timeline(),
        program_has_timeline: request.program_has_timeline(),
        objects: Default::default(),
        is_lost: Default::default(),
        is_closing: Default::default(),
        attachments: Default::default(),
    });
    device.attachments.insert(compiler);
    device.attachments.insert(queues.with_spare(request.spare_family()));
    crate::exit::renew();
    crate::fork::add_device(device.instance.stack.is_some());
    stack::note_new_device(&device);
    PROCESS.devices.insert(key, device);
    Ok(())
}

pub(super) unsafe extern "system" fn destroy_device(handle: vk::Device, allocator: *const vk::AllocationCallbacks<'_>) {
    // SAFETY: the loader passes valid arguments.
    guard((), || unsafe {
        if let Some(device) = DispatchKey::of(handle).ok().and_then(|key| PROCESS.devices.remove::<Device>(key)) {
            device.is_closing.store(true, Relaxed);
            device.compiler().shut_down();
            device.queues().shut_down();
            blit::forget(&device);
            stack::forget(&device);
            device.objects.destroy_all(&device.next);
            (device.next_destroy)(handle, allocator);
            PROCESS.fork.remove_device(device.instance.stack.is_some());
        }
    });
}
