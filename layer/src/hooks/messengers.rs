//! Notes a program's debug messengers, so that the log reaches them.

use ash::vk;

use crate::{
    dispatch::DispatchKey,
    ffi::{guard, report},
    instance::Instance,
    process::PROCESS,
};

pub(super) unsafe extern "system" fn create(
    instance: vk::Instance,
    info: *const vk::DebugUtilsMessengerCreateInfoEXT<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    handle: *mut vk::DebugUtilsMessengerEXT,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments.
    report("vkCreateDebugUtilsMessengerEXT", || unsafe {
        let state = Instance::of(instance)?;
        (state.debug_utils.create_debug_utils_messenger_ext)(instance, info, allocator, handle).result()?;
        PROCESS.logger.messengers.add(DispatchKey::of(instance)?, *handle, &*info);
        Ok(())
    })
}

pub(super) unsafe extern "system" fn destroy(
    instance: vk::Instance,
    handle: vk::DebugUtilsMessengerEXT,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the loader passes valid arguments.
    guard((), || unsafe {
        let (Ok(key), Ok(state)) = (DispatchKey::of(instance), Instance::of(instance)) else { return };
        PROCESS.logger.messengers.remove(key, handle);
        (state.debug_utils.destroy_debug_utils_messenger_ext)(instance, handle, allocator);
    });
}
