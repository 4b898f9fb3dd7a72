//! The frame of a command that uses a service.

use ash::vk;

use crate::{Result, ffi, fork};

/// Like [`ffi::report`], but `body` does not run where it could wait on a thread that a `fork` has left behind.
pub(super) fn report(command: &str, body: impl FnOnce() -> Result<()>) -> vk::Result {
    ffi::report(command, || fork::check().and_then(|()| body()))
}
