//! The choice of a transport for each pair of GPUs.

use std::sync::Arc;

use ash::vk;
use tandem_core::transport::{self, Transport};

use super::{
    route::{Route, offers},
    trial,
};
use crate::{Device, Error, Result, process::PROCESS};

/// Whether both drivers report the transport, and it has passed a trial. An error leaves that open.
fn works(src: &Arc<Device>, dst: &Arc<Device>, transport: Transport) -> Result<bool> {
    let allowed = transport != Transport::OpaqueFd || src.is_twin_of(dst);
    let is_offered = || Ok(offers(src, transport, true) && offers(dst, transport, false));
    if !allowed || !dst.while_alive(is_offered)? {
        return Ok(false);
    }
    if transport == Transport::Staging {
        return Ok(true);
    }
    let key = (src.gpu().id, dst.gpu().id, transport);
    if let Some(&verdict) = PROCESS.trials.lock().get(&key) {
        return Ok(verdict);
    }
    let is_software = src.is_cpu() && dst.is_cpu();
    let outcome = if is_software {
        dst.while_alive(|| trial::by_mapping(src, dst, transport))
    } else {
        trial::by_copying([key.0, key.1], transport)
    };
    if let Err(error) = &outcome {
        log::info!("the {transport} transport from GPU {} to GPU {} failed its trial: {error}", key.0, key.1);
    }
    let verdict = outcome.map(|()| true).or_else(|error| if error.is_passing() { Err(error) } else { Ok(false) })?;
    PROCESS.trials.lock().insert(key, verdict);
    Ok(verdict)
}

/// The transports that work, best first, with an error for each of which that is not known.
fn candidates(src: &Arc<Device>, dst: &Arc<Device>) -> impl Iterator<Item = Result<Transport>> {
    let forced = src.instance.settings.transport;
    let order = transport::preference(&src.gpu().facts, &dst.gpu().facts);
    let wanted = order.into_iter().filter(move |&transport| forced.is_none_or(|forced| forced == transport));
    wanted.filter_map(|transport| works(src, dst, transport).map(|works| works.then_some(transport)).transpose())
}

/// Why there is no candidate. Staging works between any two devices, so the settings must have ruled it out.
fn unavailable(src: &Device, dst: &Device) -> Error {
    let (from, to, name) = (src.gpu().id, dst.gpu().id, src.instance.settings.transport.unwrap_or(Transport::Staging));
    let reason = format!("the settings force the {name} transport, which does not work from GPU {from} to GPU {to}");
    Error::Refused(vk::Result::ERROR_FEATURE_NOT_PRESENT, reason)
}

/// The best transport from one device to another.
pub fn transport(src: &Arc<Device>, dst: &Arc<Device>) -> Result<Transport> {
    first_that_works(src, dst, candidates(src, dst), Ok)
}

/// Runs `attempt` on the best route, and on each next one for as long as it fails. `dst` stays alive during each.
///
/// A trial takes the loader's lock, under which a device is destroyed. So the caller must not be keeping one alive.
pub(crate) fn connect<T>(src: &Arc<Device>, dst: &Arc<Device>, attempt: impl Fn(Route) -> Result<T>) -> Result<T> {
    if Arc::ptr_eq(src, dst) {
        return attempt(Route::Local);
    }
    first_that_works(src, dst, candidates(src, dst), |transport| attempt(Route::Across(transport)))
}

/// Like [`connect`], for the routes on which both devices see one memory and that rank above staging.
pub(crate) fn connect_directly<T>(
    src: &Arc<Device>,
    dst: &Arc<Device>,
    attempt: impl Fn(Route) -> Result<T>,
) -> Result<T> {
    if Arc::ptr_eq(src, dst) {
        return attempt(Route::Local);
    }
    let mut direct = candidates(src, dst).take_while(|transport| *transport != Ok(Transport::Staging)).peekable();
    direct.peek().ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
    first_that_works(src, dst, direct, |transport| attempt(Route::Across(transport)))
}

/// A shortage is reported before any other failure, since the caller may try again after it.
fn first_that_works<T>(
    src: &Arc<Device>,
    dst: &Arc<Device>,
    transports: impl Iterator<Item = Result<Transport>>,
    attempt: impl Fn(Transport) -> Result<T>,
) -> Result<T> {
    let mut failure = None;
    for transport in transports {
        match transport.and_then(|transport| dst.while_alive(|| attempt(transport))) {
            Err(error) if error.code() != vk::Result::ERROR_DEVICE_LOST => {
                log::debug!("a transport failed: {error}");
                failure = failure.filter(Error::is_shortage).or(Some(error));
            }
            outcome => return outcome,
        }
    }
    Err(failure.unwrap_or_else(|| unavailable(src, dst)))
}
