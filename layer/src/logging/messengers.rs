//! Logging through `VK_EXT_debug_utils`.
//!
//! The layer calls the callbacks itself: `vkSubmitDebugUtilsMessageEXT` takes the lock that the loader already holds
//! around creation and enumeration.

use std::ffi::{CString, c_void};

use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Type};
use log::Level;
use parking_lot::RwLock;

use crate::{chain, dispatch::DispatchKey};

struct Callback {
    severities: Severity,
    types: Type,
    function: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: *mut c_void,
}

// SAFETY: the pointer is only handed back to the program, whose callback must be ready for any thread.
unsafe impl Send for Callback {}
// SAFETY: the layer never reads through the pointer.
unsafe impl Sync for Callback {}

struct Messenger {
    instance: DispatchKey,
    handle: vk::DebugUtilsMessengerEXT,
    callback: Callback,
}

/// Read-locked during callbacks, so that none runs once its messenger is destroyed.
#[derive(Default)]
pub(crate) struct Messengers(RwLock<Vec<Messenger>>);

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
        // SAFETY: the callback and its user data are still valid, and `data` outlives the call.
        unsafe { function(severity, Type::GENERAL, &data, self.user_data) };
    }
}

impl Messengers {
    /// # Safety
    /// The callback may be called until the messenger or its instance is removed.
    pub unsafe fn add(
        &self,
        instance: DispatchKey,
        handle: vk::DebugUtilsMessengerEXT,
        info: &vk::DebugUtilsMessengerCreateInfoEXT<'_>,
    ) {
        self.0.write().push(Messenger { instance, handle, callback: Callback::new(info) });
    }

    pub fn remove(&self, instance: DispatchKey, handle: vk::DebugUtilsMessengerEXT) {
        self.0.write().retain(|messenger| (messenger.instance, messenger.handle) != (instance, handle));
    }

    /// Forgets the messengers that a program has left on an instance.
    pub fn remove_all(&self, instance: DispatchKey) {
        self.0.write().retain(|messenger| messenger.instance != instance);
    }

    /// Tandem's services belong to the process, so every instance's messengers hear of them.
    pub(super) fn broadcast(&self, level: Level, message: &str) {
        for messenger in self.0.read_recursive().iter() {
            // SAFETY: a messenger is listed only while it and its instance are live.
            unsafe { messenger.callback.call(level, message) };
        }
    }
}

/// Tells the messengers that last only for `vkCreateInstance`.
///
/// # Safety
/// `info` is valid, and its call has not returned.
pub(crate) unsafe fn tell_creator(info: &vk::InstanceCreateInfo<'_>, level: Level, message: &str) {
    // SAFETY: the chain and its callbacks last until the call returns, and each link has the type that it names.
    unsafe {
        for (kind, link) in chain::walk(info.p_next) {
            if kind == vk::StructureType::DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT {
                Callback::new(&*link.cast()).call(level, message);
            }
        }
    }
}
