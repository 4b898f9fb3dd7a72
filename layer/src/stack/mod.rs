//! What the layer does for GL stacks that know nothing of it. No other program's commands are hooked.

mod capture;
mod forward;
mod hook;
mod image_hooks;
mod observe;
mod one_queue;
mod queue_hooks;
mod staging;
mod state;
mod steer;

use std::ffi::CStr;

use ash::vk;
pub(crate) use {
    capture::forget,
    forward::forwarded,
    observe::notice,
    steer::{hidden_extension, narrow},
};
pub use {
    observe::{is_present, observe},
    staging::{Part, StagingImage, give, take},
    state::{is_lost, queue},
    steer::steered,
};

use crate::instance::Instance;
pub use crate::instance::Stack;

pub(crate) fn instance_hook(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    match instance.stack? {
        Stack::Zink => steer::hook(name),
        Stack::Angle => one_queue::hook(name),
    }
}

pub(crate) fn device_hook(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    instance.stack.and_then(|_| queue_hooks::hook(name).or_else(|| image_hooks::hook(name)))
}
