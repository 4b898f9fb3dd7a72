//! The loader's interface: negotiation, and the tables from names to functions.

mod device;
mod enumerate;
mod features;
mod instance;
mod messengers;
pub mod pre_instance;
mod present;

use std::ffi::{CStr, c_char, c_void};

use ash::vk;
use tandem_api as api;
use tandem_bindgen::vk_layer::{LAYER_NEGOTIATE_INTERFACE_STRUCT, VkNegotiateLayerInterface};

use crate::{
    Device, commands,
    ffi::{self, guard, report, table},
    instance::Instance,
    process::{GlResolver, PROCESS},
    stack,
};

const INTERFACE_VERSION: u32 = 2;

/// # Safety
/// `interface` is NULL or the loader's negotiation structure.
pub unsafe fn negotiate(interface: *mut VkNegotiateLayerInterface, gl_resolver: GlResolver) -> vk::Result {
    // SAFETY: the loader lends its structure for this call alone, to be filled in.
    let Some(interface) = (unsafe { interface.as_mut() }) else { return vk::Result::ERROR_INITIALIZATION_FAILED };
    if crate::settings::disabled() {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    }
    if interface.sType != LAYER_NEGOTIATE_INTERFACE_STRUCT || interface.loaderLayerInterfaceVersion < INTERFACE_VERSION
    {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    }
    PROCESS.gl_resolver.get_or_init(|| gl_resolver);
    interface.loaderLayerInterfaceVersion = INTERFACE_VERSION;
    interface.pfnGetInstanceProcAddr = Some(get_instance_proc_addr);
    interface.pfnGetDeviceProcAddr = Some(get_device_proc_addr);
    interface.pfnGetPhysicalDeviceProcAddr = Some(get_physical_device_proc_addr);
    vk::Result::SUCCESS
}

table! {
    /// What a layer must answer before there is an instance.
    fn global_hook {
        "vkGetInstanceProcAddr" => get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
        // A layer above asks for this by name, and would skip us if we passed the question on.
        "vk_layerGetPhysicalDeviceProcAddr" => get_physical_device_proc_addr: unsafe extern "C" fn(_, _) -> _,
        "vkCreateInstance" => instance::create_instance: vk::PFN_vkCreateInstance,
        "vkCreateDevice" => device::create_device: vk::PFN_vkCreateDevice,
    }
}

table! {
    fn instance_hook {
        "vkDestroyInstance" => instance::destroy_instance: vk::PFN_vkDestroyInstance,
        "vkCreateDebugUtilsMessengerEXT" => messengers::create: vk::PFN_vkCreateDebugUtilsMessengerEXT,
        "vkDestroyDebugUtilsMessengerEXT" => messengers::destroy: vk::PFN_vkDestroyDebugUtilsMessengerEXT,
        "vkEnumeratePhysicalDevices" => enumerate::enumerate_physical_devices: vk::PFN_vkEnumeratePhysicalDevices,
        "vkEnumeratePhysicalDeviceGroups" => enumerate::enumerate_groups: vk::PFN_vkEnumeratePhysicalDeviceGroups,
        "vkEnumeratePhysicalDeviceGroupsKHR" => enumerate::enumerate_groups_khr: vk::PFN_vkEnumeratePhysicalDeviceGroups,
        "vkGetPhysicalDeviceProperties2" => enumerate::get_properties2: vk::PFN_vkGetPhysicalDeviceProperties2,
        "vkGetPhysicalDeviceProperties2KHR" => enumerate::get_properties2_khr: vk::PFN_vkGetPhysicalDeviceProperties2,
        "vkEnumerateDeviceExtensionProperties" => enumerate_extensions: vk::PFN_vkEnumerateDeviceExtensionProperties,
    }
}

fn device_hook(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    stack::device_hook(instance, name)
        .or_else(|| common_device_hook(name))
        .or_else(|| commands::wrapped_handles::hook(name))
        .or_else(|| commands::compile::hook(&instance.settings, name))
}

table! {
    fn common_device_hook {
        "vkGetDeviceProcAddr" => get_device_proc_addr: vk::PFN_vkGetDeviceProcAddr,
        "vkDestroyDevice" => device::destroy_device: vk::PFN_vkDestroyDevice,
        "vkQueuePresentKHR" => present::queue_present: vk::PFN_vkQueuePresentKHR,
    }
}

table! {
    fn physical_device_command {
        "vkGetPhysicalDeviceGpuPropertiesTANDEM" => commands::gpu::get_properties: api::PFN_vkGetPhysicalDeviceGpuPropertiesTANDEM,
        "vkSetAffinityMaskTANDEM" => commands::gpu::set_mask: api::PFN_vkSetAffinityMaskTANDEM,
        "vkGetGLProcAddressTANDEM" => get_gl_proc_address: api::PFN_vkGetGLProcAddressTANDEM,
    }
}

/// Finds one of Tandem's commands that takes a device or a queue first.
pub fn command(name: &CStr) -> vk::PFN_vkVoidFunction {
    device_command(name).or_else(|| commands::compile::command(name))
}

table! {
    fn device_command {
        "vkGetDeviceAffinityMaskTANDEM" => commands::gpu::get_device_mask: api::PFN_vkGetDeviceAffinityMaskTANDEM,
        "vkCreateProgressFenceTANDEM" => commands::fence::create: api::PFN_vkCreateProgressFenceTANDEM,
        "vkDestroyProgressFenceTANDEM" => commands::fence::destroy: api::PFN_vkDestroyProgressFenceTANDEM,
        "vkQueueSignalProgressFencesTANDEM" => commands::fence::queue_signal: api::PFN_vkQueueSignalProgressFencesTANDEM,
        "vkQueueWaitProgressFencesTANDEM" => commands::fence::queue_wait: api::PFN_vkQueueWaitProgressFencesTANDEM,
        "vkSignalProgressFenceTANDEM" => commands::fence::signal: api::PFN_vkSignalProgressFenceTANDEM,
        "vkGetProgressFenceValueTANDEM" => commands::fence::get_value: api::PFN_vkGetProgressFenceValueTANDEM,
        "vkWaitProgressFencesTANDEM" => commands::fence::wait: api::PFN_vkWaitProgressFencesTANDEM,
        "vkQueueBlitImageTANDEM" => commands::blit::queue_blit: api::PFN_vkQueueBlitImageTANDEM,
        "vkCreateShareableImageTANDEM" => commands::blit::create_shareable: api::PFN_vkCreateShareableImageTANDEM,
        "vkDestroyShareableImageTANDEM" => commands::blit::destroy_shareable: api::PFN_vkDestroyShareableImageTANDEM,
        "vkGetDeviceTransportTANDEM" => commands::blit::get_transport: api::PFN_vkGetDeviceTransportTANDEM,
    }
}

unsafe extern "system" fn get_instance_proc_addr(handle: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes valid arguments.
    guard(None, || unsafe {
        let wanted = CStr::from_ptr(name);
        if let Some(hook) = global_hook(wanted) {
            return Some(hook);
        }
        let instance = Instance::of(handle).ok()?;
        physical_device_command(wanted).or_else(|| command(wanted)).or_else(|| {
            // A hook stands in only for a command that exists below.
            let next = (instance.next_proc_addr)(handle, name)?;
            instance_hook(wanted)
                .or_else(|| stack::instance_hook(&instance, wanted))
                .or_else(|| device_hook(&instance, wanted))
                .or(Some(next))
        })
    })
}

unsafe extern "C" fn get_physical_device_proc_addr(
    handle: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes valid arguments.
    guard(None, || unsafe {
        physical_device_command(CStr::from_ptr(name))
            .or_else(|| Instance::of(handle).ok()?.next_physical_device_proc_addr?(handle, name))
    })
}

unsafe extern "system" fn get_device_proc_addr(handle: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes valid arguments.
    guard(None, || unsafe {
        let wanted = CStr::from_ptr(name);
        let device = Device::of(handle).ok()?;
        command(wanted).or_else(|| {
            let next = stack::forwarded(&device, wanted, (device.next.proc_addr)(handle, name))?;
            device_hook(&device.instance, wanted).or(Some(next))
        })
    })
}

unsafe extern "system" fn get_gl_proc_address(_: vk::PhysicalDevice, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the name is NULL or a C string, and the resolver returns NULL or a function.
    guard(None, || unsafe {
        let function = PROCESS.gl_resolver.get()?(CStr::from_ptr(name.as_ref()?));
        std::mem::transmute::<*mut c_void, vk::PFN_vkVoidFunction>(function)
    })
}

unsafe extern "system" fn enumerate_extensions(
    physical: vk::PhysicalDevice,
    layer: *const c_char,
    count: *mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments.
    report("vkEnumerateDeviceExtensionProperties", || unsafe {
        if layer.is_null() || CStr::from_ptr(layer) != api::LAYER_NAME {
            let instance = Instance::of(physical)?;
            if let Some(hidden) = stack::hidden_extension(&instance, physical).filter(|_| layer.is_null()) {
                let mut extensions = crate::physical::list_extensions(&instance.next, physical)?;
                extensions.retain(|extension| extension.extension_name_as_c_str() != Ok(hidden));
                return ffi::count_then_fill(&extensions, count, out, |extension, out| *out = *extension);
            }
            let next = instance.next.fp_v1_0().enumerate_device_extension_properties;
            return Ok(next(physical, layer, count, out).result()?);
        }
        ffi::count_then_fill(&[api::EXTENSION_NAME], count, out, |name, out| {
            ffi::copy_string(&name.to_string_lossy(), &mut out.extension_name);
            out.spec_version = api::SPEC_VERSION;
        })
    })
}
