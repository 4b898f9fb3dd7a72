//! Blits between devices.

use ash::vk;
use tandem_api as api;
use tandem_core::transport::Transport;

use super::{
    fence::points,
    report::report,
    wrapped_handles::{device_without_wrapping, refuse_wrapping},
};
use crate::{
    Device, Error, Queue,
    blit::{self, Request, Side, shareable},
    ffi::{input, output},
    transfer,
};

pub unsafe extern "system" fn queue_blit(src_queue: vk::Queue, info: *const api::BlitInfo) -> vk::Result {
    // SAFETY: each pointer and handle is NULL or valid, and the rest is the command's contract.
    report("vkQueueBlitImageTANDEM", || unsafe {
        let info = input(info)?;
        if info.s_type != api::STRUCTURE_TYPE_BLIT_INFO {
            return Err(Error::Invalid("the info has the wrong sType"));
        }
        let (src_queue, dst_queue) = (Queue::of(src_queue)?, Queue::of(info.dst_queue)?);
        refuse_wrapping(src_queue.device())?;
        refuse_wrapping(dst_queue.device())?;
        blit::submit(&Request {
            src: Side { queue: &src_queue, image: info.src },
            dst: Side { queue: &dst_queue, image: info.dst },
            aspects: info.aspect_mask,
            filter: info.filter,
            scissor: info.p_scissor.as_ref().copied(),
            waits: &points(info.wait_count, info.p_waits)?,
            signals: &points(info.signal_count, info.p_signals)?,
        })
    })
}

pub unsafe extern "system" fn create_shareable(
    src: vk::Device,
    dst: vk::Device,
    info: *const vk::ImageCreateInfo<'_>,
    out: *mut vk::Image,
) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkCreateShareableImageTANDEM", || unsafe {
        let out = output(out)?;
        *out = shareable::create(&device_without_wrapping(src)?, &device_without_wrapping(dst)?, input(info)?)?;
        Ok(())
    })
}

pub unsafe extern "system" fn destroy_shareable(device: vk::Device, image: vk::Image) -> vk::Result {
    report("vkDestroyShareableImageTANDEM", || {
        // SAFETY: the handle is NULL or valid.
        let device = unsafe { Device::of(device) }?;
        // As everywhere in Vulkan, destroying the null handle does nothing.
        if image == vk::Image::null() { Ok(()) } else { shareable::destroy(&device, image) }
    })
}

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
