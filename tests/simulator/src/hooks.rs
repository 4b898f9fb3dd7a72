//! The tables from names to hooks.

use std::ffi::{CStr, c_char};

use ash::vk;

use crate::{
    compile,
    device::{self, Device},
    external, formats, images,
    instance::{self, Instance},
    memory, objects, passes, physical, queue, semaphore,
};

/// Hooks take references where Vulkan passes valid pointers, so their types are not checked against ash's.
macro_rules! table {
    (fn $table:ident { $($name:literal => $hook:path,)* }) => {
        fn $table(name: &str) -> vk::PFN_vkVoidFunction {
            let hook = match name.trim_end_matches("KHR") {
                $($name => $hook as *const (),)*
                _ => return None,
            };
            // SAFETY: the pointer is a function's, and callers cast it back before calling it.
            Some(unsafe { std::mem::transmute::<*const (), unsafe extern "system" fn()>(hook) })
        }
    };
}

table! {
    fn global_hook {
        "vkGetInstanceProcAddr" => get_instance_proc_addr,
        "vkCreateInstance" => instance::create,
        "vkCreateDevice" => device::create,
    }
}

table! {
    fn instance_hook {
        "vkDestroyInstance" => instance::destroy,
        "vkEnumeratePhysicalDevices" => instance::enumerate,
        "vkEnumeratePhysicalDeviceGroups" => instance::enumerate_groups,
        "vkEnumerateDeviceExtensionProperties" => physical::extensions,
        "vkGetPhysicalDeviceProperties" => physical::properties,
        "vkGetPhysicalDeviceProperties2" => physical::properties2,
        "vkGetPhysicalDeviceFeatures2" => physical::features2,
        "vkGetPhysicalDeviceQueueFamilyProperties" => physical::families,
        "vkGetPhysicalDeviceQueueFamilyProperties2" => physical::families2,
        "vkGetPhysicalDeviceMemoryProperties" => memory::properties,
        "vkGetPhysicalDeviceMemoryProperties2" => memory::properties2,
        "vkGetPhysicalDeviceFormatProperties" => formats::properties,
        "vkGetPhysicalDeviceFormatProperties2" => formats::properties2,
        "vkGetPhysicalDeviceImageFormatProperties" => formats::image_properties,
        "vkGetPhysicalDeviceExternalBufferProperties" => external::buffer_properties,
        "vkGetPhysicalDeviceImageFormatProperties2" => external::image_properties,
        "vkGetPhysicalDeviceExternalSemaphoreProperties" => semaphore::external_properties,
    }
}

table! {
    fn device_hook {
        "vkGetDeviceProcAddr" => get_device_proc_addr,
        "vkDestroyDevice" => device::destroy,
        "vkCreateBuffer" => objects::create_buffer,
        "vkDestroyBuffer" => objects::destroy_buffer,
        "vkCreateImage" => objects::create_image,
        "vkDestroyImage" => objects::destroy_image,
        "vkGetImageSubresourceLayout" => images::subresource_layout,
        "vkCreateImageView" => objects::create_image_view,
        "vkDestroyImageView" => objects::destroy_image_view,
        "vkCreateShaderModule" => compile::create_shader_module,
        "vkCreateGraphicsPipelines" => compile::create_graphics_pipelines,
        "vkCreateComputePipelines" => compile::create_compute_pipelines,
        "vkCreateFence" => objects::create_fence,
        "vkDestroyFence" => objects::destroy_fence,
        "vkCreateCommandPool" => objects::create_command_pool,
        "vkDestroyCommandPool" => objects::destroy_command_pool,
        "vkAllocateCommandBuffers" => objects::allocate_command_buffers,
        "vkFreeCommandBuffers" => objects::free_command_buffers,
        "vkBeginCommandBuffer" => objects::begin_command_buffer,
        "vkEndCommandBuffer" => objects::end_command_buffer,
        "vkCmdCopyBuffer" => passes::cmd_copy_buffer,
        "vkCmdCopyBuffer2" => passes::cmd_copy_buffer2,
        "vkCmdCopyImage" => passes::cmd_copy_image,
        "vkCmdCopyImage2" => passes::cmd_copy_image2,
        "vkCmdResolveImage" => passes::cmd_resolve_image,
        "vkCmdResolveImage2" => passes::cmd_resolve_image2,
        "vkCmdBlitImage" => passes::cmd_blit_image,
        "vkCmdBlitImage2" => passes::cmd_blit_image2,
        "vkCmdCopyBufferToImage" => passes::cmd_copy_buffer_to_image,
        "vkCmdCopyBufferToImage2" => passes::cmd_copy_buffer_to_image2,
        "vkCmdCopyImageToBuffer" => passes::cmd_copy_image_to_buffer,
        "vkCmdCopyImageToBuffer2" => passes::cmd_copy_image_to_buffer2,
        "vkCmdDraw" => passes::cmd_draw,
        "vkCmdDrawIndexed" => passes::cmd_draw_indexed,
        "vkBindBufferMemory" => objects::bind_buffer,
        "vkBindImageMemory" => objects::bind_image,
        "vkGetBufferMemoryRequirements" => objects::buffer_needs,
        "vkGetBufferMemoryRequirements2" => objects::buffer_needs2,
        "vkGetImageMemoryRequirements" => objects::image_needs,
        "vkGetImageMemoryRequirements2" => objects::image_needs2,
        "vkAllocateMemory" => memory::allocate,
        "vkFreeMemory" => memory::free,
        "vkMapMemory" => memory::map,
        "vkFlushMappedMemoryRanges" => memory::flush,
        "vkInvalidateMappedMemoryRanges" => memory::invalidate,
        "vkGetMemoryFd" => external::get_fd,
        "vkGetMemoryFdProperties" => external::fd_properties,
        "vkGetMemoryHostPointerPropertiesEXT" => external::host_pointer_properties,
        "vkCreateSemaphore" => semaphore::create,
        "vkDestroySemaphore" => semaphore::destroy,
        "vkSignalSemaphore" => semaphore::signal,
        "vkGetSemaphoreCounterValue" => semaphore::counter_value,
        "vkWaitSemaphores" => semaphore::wait,
        "vkWaitForFences" => queue::wait_for_fences,
        "vkGetFenceStatus" => queue::fence_status,
        "vkGetDeviceQueue" => queue::get,
        "vkGetDeviceQueue2" => queue::get2,
        "vkQueueSubmit" => queue::submit,
        "vkQueueSubmit2" => queue::submit2,
        "vkQueueWaitIdle" => queue::wait_idle,
        "vkDeviceWaitIdle" => queue::device_wait_idle,
        "vkQueuePresent" => queue::present,
        "vkQueueBindSparse" => queue::bind_sparse,
        "vkQueueBeginDebugUtilsLabelEXT" => queue::ignore_label,
        "vkQueueInsertDebugUtilsLabelEXT" => queue::ignore_label,
        "vkQueueEndDebugUtilsLabelEXT" => queue::ignore_label_end,
    }
}

table! {
    fn semaphore_fd_command {
        "vkGetSemaphoreFd" => semaphore::get_fd,
        "vkImportSemaphoreFd" => semaphore::import_fd,
    }
}

#[cfg(windows)]
table! {
    fn win32_command {
        "vkGetMemoryWin32Handle" => crate::win32::get_memory_handle,
        "vkGetSemaphoreWin32Handle" => crate::win32::get_semaphore_handle,
        "vkImportSemaphoreWin32Handle" => crate::win32::import_semaphore_handle,
    }
}

table! {
    fn modifier_command {
        "vkGetImageDrmFormatModifierPropertiesEXT" => images::modifier_properties,
    }
}

pub unsafe extern "system" fn get_instance_proc_addr(
    handle: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the arguments are valid.
    unsafe {
        let wanted = CStr::from_ptr(name).to_str().ok()?;
        global_hook(wanted).or_else(|| {
            let instance = (handle != vk::Instance::null()).then(|| Instance::of(handle))?;
            let next = (instance.next_proc_addr)(handle, name)?;
            instance_hook(wanted).or(Some(next))
        })
    }
}

pub unsafe extern "system" fn get_device_proc_addr(handle: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: the arguments are valid.
    unsafe {
        let (device, wanted) = (Device::of(handle), CStr::from_ptr(name).to_str().ok()?);
        if device.missing_commands.iter().any(|missing| missing == wanted) {
            return None;
        }
        #[cfg(windows)]
        if let Some(command) = win32_command(wanted) {
            return Some(command);
        }
        let added = semaphore_fd_command(wanted).filter(|_| device.hardware.has_semaphore_fds());
        added.or(modifier_command(wanted).filter(|_| device.hardware.vendor.is_some())).or_else(|| {
            let next = (device.next_proc_addr)(handle, name)?;
            device_hook(wanted).or(Some(next))
        })
    }
}
