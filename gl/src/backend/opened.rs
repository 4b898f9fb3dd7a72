//! Which device each of the stack's displays runs on.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tandem_core::gpu::Gpu;
use tandem_layer::{Device, settings, stack};

use crate::{Error, ErrorKind, ffi::Handle};

/// The device that each display was last seen to use. A current context carries it over `eglTerminate`.
static DISPLAYS: Mutex<BTreeMap<usize, Weak<Device>>> = Mutex::new(BTreeMap::new());

/// Runs `open`, in which the stack may set `display` up, and remembers its device.
pub(crate) fn observe_display<T>(display: Handle, open: impl FnOnce() -> T) -> (T, Option<Arc<Device>>) {
    let (result, device) = stack::observe(open);
    let mut displays = DISPLAYS.lock();
    displays.extend(device.iter().map(|device| (display.addr(), Arc::downgrade(device))));
    (result, displays.get(&display.addr()).and_then(Weak::upgrade))
}

/// Call this when a display closes, since another may get its address.
pub(crate) fn forget_display(display: Handle) {
    DISPLAYS.lock().remove(&display.addr());
}

/// The reason why a stack has not opened a display on `gpu`.
pub(crate) fn no_stack_on(gpu: &Gpu) -> Error {
    let remedy = match settings::get().angle {
        Some(_) => "ANGLE does not run there; `tandem doctor` says more",
        None => "Zink is missing or does not run there; install libgl1-mesa-dri and use `tandem run`",
    };
    Error::new(ErrorKind::Unavailable, format!("no GL on GPU {} ({}): {remedy}", gpu.id, gpu.facts.name))
}
