//! What the layer does for GL stacks that know nothing of it. No other program's commands are hooked.

mod capture;
mod descriptor_mode;
mod forward;
mod hook;
mod image_hooks;
mod observe;
mod one_queue;
mod queue_hooks;
mod staging;
mod start_hooks;
mod state;
mod steer;
#[cfg(windows)]
mod surfaces;
#[cfg(windows)]
mod swapchains;
mod wait_hook;

use std::{ffi::CStr, sync::Arc};

use ash::vk;
pub(crate) use {
    capture::forget,
    descriptor_mode::hidden_extension,
    forward::forwarded,
    steer::{narrow, note_properties2},
};
pub use {
    observe::{is_present, is_running, observe},
    staging::{Part, StagingImage, before_giving, give, take},
    state::{is_lost, queue},
    steer::{Progress, steered, zink_wants_cpu},
    wait_hook::SUBMIT_TIMEOUT,
};

pub use crate::instance::Stack;
use crate::{Device, instance::Instance, sys};

pub(crate) fn instance_hook(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    let stack = instance.stack?;
    #[cfg(windows)]
    if let Some(hook) = surfaces::hook(name) {
        return Some(hook);
    }
    match stack {
        Stack::Zink => steer::hook(name),
        Stack::Angle => one_queue::hook(name),
    }
}

pub(crate) fn device_hook(instance: &Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
    let tables = [
        queue_hooks::hook,
        image_hooks::hook,
        start_hooks::hook,
        wait_hook::hook,
        #[cfg(windows)]
        swapchains::hook,
    ];
    instance.stack.and_then(|_| tables.iter().find_map(|find| find(name)))
}

pub(crate) fn note_new_instance(stack: Option<Stack>) {
    if stack == Some(Stack::Zink) && sys::has_lost_glx_vendor() {
        log::warn!(
            "GLX runs without Tandem's extensions, since libGLX_tandem.so.0 is not on the library path. A launcher must \
             add to LD_LIBRARY_PATH and not replace it, or call `tandem run` itself"
        );
    }
}

pub(crate) fn note_new_device(device: &Arc<Device>) {
    descriptor_mode::note_device(device);
    observe::notice(device);
}

pub(crate) fn note_refused_device(code: vk::Result) {
    steer::note_progress(Progress::NoDevice(code));
}

pub(crate) fn note_refused_instance(code: vk::Result) {
    steer::note_progress(Progress::NoInstance(code));
}
