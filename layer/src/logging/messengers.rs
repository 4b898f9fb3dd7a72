//! Logging through `VK_EXT_debug_utils`.
//!
//! The layer calls the callbacks itself: `vkSubmitDebugUtilsMessageEXT` takes the lock that the loader already holds
//! around creation and enumeration.

use std::{
    ffi::{CString, c_void},
    sync::{Arc, Weak},
};

use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Type};
use log::Level;
use parking_lot::RwLock;

use crate::{
    chain,
    ffi::{guard, report},
    instance::Instance,
};

struct Callback {
    severities: Severity,
    types: Type,
    function: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: *mut c_void,
}

// SAFETY: the pointer is only handed back to the program, whose callback must be ready for any thread.
unsafe impl Send for Callback {}
// SAFETY: as above.
unsafe impl Sync for Callback {}

struct Messenger {
    instance: Weak<Instance>,
    handle: vk::DebugUtilsMessengerEXT,
    callback: Callback,
}

/// Read-locked during callbacks, so that none runs once its messenger is destroyed.
static MESSENGERS: RwLock<Vec<Messenger>> = RwLock::new(Vec::new());

impl Callback {
    fn new(info: &vk::DebugUtilsMessengerCreateInfoEXT<'_>) -> Self {
        let (severities, types) = (info.message_severity, info.message_type);
        Self { severities, types, function: info.pfn_user_callback, user_data: info.p_user_data }
    }

    /// # Safety
    /// The program still expects calls.
    unsafe fn call(&self, level: Level, message: &str) {
        let severity = match level {
            Level::Error => Severity::ERROR,
            Level::Warn => Severity::WARNING,
            Level::Info => Severity::INFO,
            Level::Debug | Level::Trace => Severity::VERBOSE,
        };
        let wanted = self.severities.contains(severity) && self.types.contains(Type::GENERAL);
        let Some(function) = self.function.filter(|_| wanted) else { return };
        let message = CString::new(message.replace('\0', "")).unwrap_or_default();
        let data = vk::DebugUtilsMessengerCallbackDataEXT::default().message_id_name(c"Tandem").message(&message);
        // SAFETY: the caller's contract.
        unsafe { function(severity, Type::GENERAL, &data, self.user_data) };
    }
}

/// Tandem's services belong to the process, so every instance's messengers hear of them.
pub(super) fn broadcast(level: Level, message: &str) {
    for messenger in MESSENGERS.read_recursive().iter().filter(|messenger| messenger.instance.strong_count() > 0) {
        // SAFETY: the messenger and its instance are live.
        unsafe { messenger.callback.call(level, message) };
    }
}

/// Tells the messengers that last only for `vkCreateInstance`.
///
/// # Safety
/// `info` is valid, and its call has not returned.
pub(crate) unsafe fn tell_creator(info: &vk::InstanceCreateInfo<'_>, level: Level, message: &str) {
    // SAFETY: the caller's contract, and each link has the type that it names.
    unsafe {
        for (kind, link) in chain::walk(info.p_next) {
            if kind == vk::StructureType::DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT {
                Callback::new(&*link.cast()).call(level, message);
            }
        }
    }
}

pub(crate) unsafe extern "system" fn create(
    instance: vk::Instance,
    info: *const vk::DebugUtilsMessengerCreateInfoEXT<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    handle: *mut vk::DebugUtilsMessengerEXT,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments.
    report("vkCreateDebugUtilsMessengerEXT", || unsafe {
        let state = Instance::of(instance)?;
        (state.debug_utils.create_debug_utils_messenger_ext)(instance, info, allocator, handle).result()?;
        let messenger =
            Messenger { instance: Arc::downgrade(&state), handle: *handle, callback: Callback::new(&*info) };
        MESSENGERS.write().push(messenger);
        Ok(())
    })
}

pub(crate) unsafe extern "system" fn destroy(
    instance: vk::Instance,
    handle: vk::DebugUtilsMessengerEXT,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the loader passes valid arguments.
    guard((), || unsafe {
        let Ok(state) = Instance::of(instance) else { return };
        let is_this =
            |messenger: &Messenger| messenger.handle == handle && messenger.instance.as_ptr() == Arc::as_ptr(&state);
        MESSENGERS.write().retain(|messenger| !is_this(messenger) && messenger.instance.strong_count() > 0);
        (state.debug_utils.destroy_debug_utils_messenger_ext)(instance, handle, allocator);
    });
}
