//! Which device each of the stack's displays runs on, and how long Tandem's own displays stay open.

use std::sync::{Arc, Weak};

use tandem_layer::{Device, stack};

use crate::{ffi::Handle, gl::Restore, process::PROCESS};

/// Runs `open`, in which the stack may set `display` up, and remembers its device.
pub(crate) fn observe_display<T>(display: Handle, open: impl FnOnce() -> T) -> (T, Option<Arc<Device>>) {
    let (result, device) = stack::observe(open);
    let mut devices = PROCESS.display_devices.lock();
    devices.extend(device.iter().map(|device| (display.addr(), Arc::downgrade(device))));
    (result, devices.get(&display.addr()).and_then(Weak::upgrade))
}

/// Call this when a display closes, since another may get its address.
pub(crate) fn forget_display(display: Handle) {
    PROCESS.display_devices.lock().remove(&display.addr());
}

/// Runs `ask`, and closes the displays that were opened for it. They have threads, and a program that has only asked
/// about the GPUs may fork. Where a stack runs already they stay, since that gains nothing.
pub(crate) fn for_question<T>(ask: impl FnOnce() -> T) -> T {
    let opening = PROCESS.opening.lock();
    if stack::is_running() || opening.borrow().is_some() {
        drop(opening);
        return ask();
    }
    opening.replace(Some(Vec::new()));
    let _closing = Restore(|| {
        for close in opening.take().unwrap_or_default() {
            close();
        }
    });
    ask()
}

/// Call this for a new display of Tandem's own. Outside a question it stays for good, with all that `close` owns.
pub(super) fn close_after_question(close: impl FnOnce() + Send + 'static) {
    match PROCESS.opening.lock().borrow_mut().as_mut() {
        Some(opened) => opened.push(Box::new(close)),
        None => std::mem::forget(close),
    }
}
