//! The choice of a transport for each pair of GPUs.

use std::sync::Arc;

use ash::{ext, vk};
use tandem_core::{gpu::GpuKind, transport::Transport};

use super::{Bridge, bridge::BUFFER_USAGE};
use crate::{Device, Error, Result, process::PROCESS, sys};

type HandleType = vk::ExternalMemoryHandleTypeFlags;

const TRIAL_BYTES: u64 = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// Both ends are on one `VkDevice`.
    Local,
    Across(Transport),
}

impl Route {
    pub fn handle_type(self) -> Option<HandleType> {
        match self {
            Self::Across(Transport::DmaBuf) => Some(HandleType::DMA_BUF_EXT),
            Self::Across(Transport::OpaqueFd) => Some(sys::opaque::MEMORY),
            Self::Across(Transport::Host) => Some(HandleType::HOST_ALLOCATION_EXT),
            Self::Across(Transport::Staging) | Self::Local => None,
        }
    }

    /// Whether a driver's answer about a buffer or an image allows this route at the source or the destination.
    pub(super) fn is_allowed_by(
        self,
        device: &Device,
        properties: &vk::ExternalMemoryProperties,
        is_source: bool,
    ) -> bool {
        use vk::ExternalMemoryFeatureFlags as Features;
        if self == Self::Across(Transport::Host) && conceals_host_import(device) {
            return true;
        }
        let exports = is_source && self != Self::Across(Transport::Host);
        let features = properties.external_memory_features;
        // A dedicated allocation could not hold both a buffer and an image.
        features.contains(if exports { Features::EXPORTABLE } else { Features::IMPORTABLE })
            && !features.contains(Features::DEDICATED_ONLY)
    }
}

/// SwiftShader imports host allocations, and has the extension, but its queries know nothing of the handle type.
fn conceals_host_import(device: &Device) -> bool {
    const SWIFTSHADER: (u32, u32) = (0x1AE0, 0xC0DE);
    (device.gpu().facts.vendor_id, device.gpu().facts.device_id) == SWIFTSHADER || sys::conceals_host_import()
}

fn offers(device: &Device, transport: Transport, is_source: bool) -> bool {
    let route = Route::Across(transport);
    let Some(handle_type) = route.handle_type() else { return true };
    let extension = match transport {
        Transport::DmaBuf => ext::external_memory_dma_buf::NAME,
        Transport::Host => ext::external_memory_host::NAME,
        _ => sys::opaque::MEMORY_EXTENSION,
    };
    device.extensions.has(extension) && {
        let info = vk::PhysicalDeviceExternalBufferInfo::default().usage(BUFFER_USAGE).handle_type(handle_type);
        let mut answer = vk::ExternalBufferProperties::default();
        let query = device.instance.external_memory.get_physical_device_external_buffer_properties_khr;
        // SAFETY: the layer enabled this command's extension.
        unsafe { query(device.physical.handle, &info, &mut answer) };
        route.is_allowed_by(device, &answer.external_memory_properties, is_source)
    }
}

/// Whether both drivers report the transport, and it has passed a trial.
fn works(src: &Arc<Device>, dst: &Arc<Device>, transport: Transport) -> bool {
    let allowed = transport != Transport::OpaqueFd || src.is_twin_of(dst);
    if !(allowed && offers(src, transport, true) && offers(dst, transport, false)) {
        return false;
    }
    let key = (src.gpu().id, dst.gpu().id, transport);
    let known = PROCESS.trials.lock().get(&key).copied();
    transport == Transport::Staging
        || known.unwrap_or_else(|| {
            let bridge = Bridge::new(src, dst, Route::Across(transport), TRIAL_BYTES);
            let trial = bridge.and_then(|bridge| bridge.check_shared());
            if let Err(error) = &trial {
                log::info!("the {transport} transport from GPU {} to GPU {} failed its trial: {error}", key.0, key.1);
            }
            if !trial.as_ref().is_err_and(Error::is_passing) {
                PROCESS.trials.lock().insert(key, trial.is_ok());
            }
            trial.is_ok()
        })
}

fn candidates(src: &Arc<Device>, dst: &Arc<Device>) -> impl Iterator<Item = Transport> {
    let forced = src.instance.settings.transport;
    let mut order = Transport::ALL;
    // Software drivers have only host memory, and Tandem's comes in huge pages.
    if [src, dst].iter().all(|device| device.gpu().facts.kind == GpuKind::Cpu) {
        order.sort_by_key(|&transport| transport != Transport::Host);
    }
    let wanted = order.into_iter().filter(move |&transport| forced.is_none_or(|forced| forced == transport));
    wanted.filter(|&transport| works(src, dst, transport))
}

fn unavailable(src: &Device, dst: &Device) -> Error {
    let (from, to) = (src.gpu().id, dst.gpu().id);
    let name = src.instance.settings.transport.unwrap_or(Transport::Staging);
    let reason = format!("the settings force the {name} transport, which does not work from GPU {from} to GPU {to}");
    Error::Refused(vk::Result::ERROR_FEATURE_NOT_PRESENT, reason)
}

/// The best transport from one device to another.
pub fn transport(src: &Arc<Device>, dst: &Arc<Device>) -> Result<Transport> {
    candidates(src, dst).next().ok_or_else(|| unavailable(src, dst))
}

/// Runs `attempt` on the best route, and on each next one for as long as it fails.
pub(crate) fn connect<T>(src: &Arc<Device>, dst: &Arc<Device>, attempt: impl Fn(Route) -> Result<T>) -> Result<T> {
    if Arc::ptr_eq(src, dst) {
        return attempt(Route::Local);
    }
    let mut failure = None;
    for transport in candidates(src, dst) {
        match attempt(Route::Across(transport)) {
            Err(error) if error.code() != vk::Result::ERROR_DEVICE_LOST => {
                log::debug!("the {transport} transport failed: {error}");
                failure = Some(error);
            }
            outcome => return outcome,
        }
    }
    Err(failure.unwrap_or_else(|| unavailable(src, dst)))
}
