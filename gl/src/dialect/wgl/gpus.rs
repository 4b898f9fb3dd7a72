//! The GPUs of WGL, and the EGL display on each.

use std::sync::Arc;

use tandem_core::{
    context_request::ContextRequest,
    gpu::Gpu,
    mask::GpuMask,
    wgl::outputs::{self, DisplayDevice},
};
use tandem_layer::Device;

use super::{
    connectors, desktop,
    error::{Code, Result},
    handles::Handle,
};
use crate::{
    backend::{self, egl},
    context::Context,
    ffi,
    services::association::{self, Home},
};

pub(super) const HOME: Home = Home { device, create };

/// In the order of the selection. No mask stands for all.
pub(super) fn in_mask(mask: Option<GpuMask>) -> Result<impl Iterator<Item = &'static Gpu>> {
    Ok(association::gpus()?.iter().filter(move |gpu| mask.is_none_or(|mask| mask.contains(gpu.id))))
}

/// Where the contexts and pbuffers of a mask are: a stack drives one GPU a context.
pub(super) fn first(mask: Option<GpuMask>) -> Result<&'static Gpu> {
    Ok(in_mask(mask)?.next().ok_or(Code::NoSystemResources)?)
}

pub(super) fn find(handle: Handle) -> Result<&'static Gpu> {
    Ok(in_mask(None)?.find(|gpu| Handle::of_gpu(gpu.id) == handle).ok_or(Code::InvalidHandle)?)
}

pub(super) fn display_devices(gpu: &Gpu) -> Result<Vec<DisplayDevice>> {
    let draws_windows = first(None)?.id == gpu.id;
    Ok(outputs::display_devices(&gpu.facts, draws_windows, &connectors::connected(), &desktop::outputs()))
}

/// Any context may come to draw to a window, so all are on an X11 display if there is one.
pub(super) fn display(gpu: &Gpu) -> crate::Result<ffi::Handle> {
    match desktop::exists().then(|| egl::surface::x11_display(gpu)).flatten() {
        Some(display) => Ok(display),
        None => Ok(egl::private::display(gpu)?.0),
    }
}

fn device(gpu: &Gpu) -> crate::Result<Arc<Device>> {
    backend::observe_display(display(gpu)?, || ()).1.ok_or_else(|| backend::no_stack_on(gpu))
}

pub(super) fn create(gpu: &Gpu, share: Option<&Context>, request: &ContextRequest) -> crate::Result<Arc<Context>> {
    association::created(
        gpu,
        request,
        egl::private::create_on(display(gpu)?, share.map(|share| &share.stack), request)?,
    )
}
