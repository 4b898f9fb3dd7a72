//! Finds the device behind a stack's display or context.

use std::{
    cell::RefCell,
    mem::ManuallyDrop,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use crate::{Device, process::PROCESS};

/// A thread's variable that is filled only during a call. It has no destructor, so it works in the program's destructors.
pub(super) type CallScoped<T> = ManuallyDrop<RefCell<Option<T>>>;

thread_local! {
    static OBSERVED: CallScoped<Option<Arc<Device>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

/// Runs `create`, and finds the device on which a stack set up a display or a context meanwhile.
pub fn observe<T>(create: impl FnOnce() -> T) -> (T, Option<Arc<Device>>) {
    let outer = OBSERVED.with(|observed| observed.replace(Some(None)));
    let created = create();
    let device = OBSERVED.with(|observed| observed.replace(outer)).flatten();
    if let Some(device) = &device {
        notice(device);
    }
    (created, device)
}

/// Whether a stack has ever run on the layer.
pub fn is_present() -> bool {
    PROCESS.has_gl_stack.load(Relaxed)
}

/// Whether a stack has a device now.
pub fn is_running() -> bool {
    PROCESS.fork.has_stack_devices()
}

pub(super) fn notice(device: &Arc<Device>) {
    if device.instance.stack.is_none() {
        return;
    }
    PROCESS.has_gl_stack.store(true, Relaxed);
    OBSERVED.with(|observed| {
        if let Some(seen) = observed.borrow_mut().as_mut() {
            *seen = Some(device.clone());
        }
    });
}
