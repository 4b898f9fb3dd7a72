//! Initialises the stack's displays, each on the GPU that it must have.

use tandem_core::gpu::Gpu;
use tandem_layer::{fork, is_inside_vulkan, registry, settings, stack};

use super::{drivers, vendor::vendor};
use crate::{
    Error, ErrorKind, Result,
    backend::{failure, opened},
    ffi::Handle,
    process::{PROCESS, egl::Origin},
};

pub(crate) fn set_origin(display: Handle, origin: Origin) {
    if !display.is_null() {
        PROCESS.egl.origins.lock().insert(display.addr(), origin);
    }
}

pub(crate) fn origin(display: Handle) -> Option<Origin> {
    PROCESS.egl.origins.lock().get(&display.addr()).copied()
}

/// Runs `call`, the stack's `eglInitialize`, and returns its result. After an error the caller must terminate the
/// display if it is a GPU's, since Mesa falls back to other drivers.
pub(crate) fn initialize(display: Handle, mut call: impl FnMut() -> u32) -> Result<u32> {
    let mut call = || drivers::loading(&mut call);
    match origin(display) {
        Some(Origin::Gpu(gpu, platform)) => on_gpu(display, gpu, platform, &mut call).map(|()| 1),
        Some(Origin::Platform(platform)) if settings::get().selects_gpus() => {
            // Where the selection fails the layer shows the stack no GPU, and says why.
            let first = drivers::loading(registry::gpus).ok().and_then(<[Gpu]>::first);
            let open = || match first {
                Some(gpu) => vendor().stack.initialize_on(gpu, platform, &mut call),
                None => call(),
            };
            Ok(opened::observe_display(display, open).0)
        }
        _ => Ok(opened::observe_display(display, call).0),
    }
}

/// Fails where opening a display would hang. The stack would call the loader, which holds its lock around a driver's
/// start-up, or use a device whose threads stayed with the parent.
pub(crate) fn check_may_open(display: Handle) -> Result<()> {
    if matches!(origin(display), Some(Origin::Gpu(..))) {
        fork::check()?;
    }
    if opened::observe_display(display, || ()).1.is_none() && is_inside_vulkan() {
        return Err(Error::new(
            ErrorKind::Unavailable,
            "GL on Vulkan cannot start inside the Vulkan loader or a driver",
        ));
    }
    Ok(())
}

fn on_gpu(display: Handle, gpu: &Gpu, platform: u32, call: &mut dyn FnMut() -> u32) -> Result<()> {
    let open = || stack::steered(gpu.id, || vendor().stack.initialize_on(gpu, platform, call));
    let ((result, progress), device) = opened::observe_display(display, open);
    if result != 0 && device.is_some_and(|device| device.gpu().id == gpu.id) {
        return Ok(());
    }
    let cause = failure::headless_cause(progress, result != 0);
    // SAFETY: it takes no argument.
    let code = unsafe { (vendor().functions.eglGetError)() };
    Err(match result {
        0 => failure::no_gl_on(gpu, format!("eglInitialize failed with error {code:#x}, since {cause}")),
        _ => failure::no_gl_on(gpu, format!("eglInitialize took another driver, since {cause}")),
    })
}
