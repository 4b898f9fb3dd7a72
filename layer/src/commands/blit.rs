//! Blits between devices.

use ash::vk;
use tandem_api as api;
use tandem_core::transport::Transport;

use crate::{
    Device,
    ffi::{output, report},
    transfer,
};

pub unsafe extern "system" fn get_transport(src: vk::Device, dst: vk::Device, out: *mut api::Transport) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkGetDeviceTransportTANDEM", || unsafe {
        *output(out)? = match transfer::transport(&Device::of(src)?, &Device::of(dst)?)? {
            Transport::DmaBuf => api::Transport::DMA_BUF,
            Transport::OpaqueFd => api::Transport::OPAQUE_FD,
            Transport::Host => api::Transport::HOST,
            Transport::Staging => api::Transport::STAGING,
        };
        Ok(())
    })
}
