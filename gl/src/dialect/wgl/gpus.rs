//! The GPUs of WGL.

use tandem_core::{gpu::Gpu, mask::GpuMask};

use super::{
    error::{Code, Result},
    handles::Handle,
    platform::Platform,
};

/// In the order of the selection. No mask stands for all that the extensions list.
pub(super) fn in_mask(platform: &Platform, mask: Option<GpuMask>) -> Result<impl Iterator<Item = &'static Gpu>> {
    let gpus = platform.gpus()?;
    let mask = mask.unwrap_or_else(|| tandem_layer::settings::get().offered(gpus));
    Ok(gpus.iter().filter(move |gpu| mask.contains(gpu.id)))
}

/// Where the contexts and pbuffers of a mask are: a stack drives one GPU a context.
pub(super) fn first(platform: &Platform, mask: Option<GpuMask>) -> Result<&'static Gpu> {
    Ok(in_mask(platform, mask)?.next().ok_or(Code::NoSystemResources)?)
}

pub(super) fn find(platform: &Platform, handle: Handle) -> Result<&'static Gpu> {
    Ok(platform.gpus()?.iter().find(|gpu| Handle::of_gpu(gpu.id) == handle).ok_or(Code::InvalidHandle)?)
}
