//! vkQueueBlitImageTANDEM, shareable images and the choice of a transport.

#[cfg(unix)]
mod cards;
mod differential;
mod errors;
mod lifetime;
mod native;
mod oracle;
mod ordering;
mod transports;

use std::time::Duration;

use ash::{prelude::VkResult, vk};
use tandem_api::{BlitInfo, ProgressPoint};
use tandem_tests::{
    Random, Rig,
    vulkan::{Device, Image, ImageSpec},
};

const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;
const MINUTE: u64 = 60_000_000_000;

/// The suite's profile may lack the transport, so it does not apply.
fn forcing(transport: &str) -> Rig {
    Rig::new().profiles(&[]).transport(transport)
}

/// All of one image onto all of another.
fn whole(src: &Image, dst: &Image) -> BlitInfo {
    let (dst_queue, aspect_mask) = (dst.device.queue.handle, src.spec.aspects());
    BlitInfo { dst_queue, src: src.whole(), dst: dst.whole(), aspect_mask, ..BlitInfo::default() }
}

fn corners(x: [i32; 2], y: [i32; 2]) -> [vk::Offset2D; 2] {
    [0, 1].map(|index| vk::Offset2D { x: x[index], y: y[index] })
}

fn submit(src: &Device, info: &BlitInfo) -> VkResult<()> {
    // SAFETY: tests describe their images truly, but for faults that the command must catch.
    unsafe { src.tandem().queue_blit_image(src.queue.handle, info) }
}

fn fenced(src: &Device, info: BlitInfo, waits: &[ProgressPoint], signals: &[ProgressPoint]) -> VkResult<()> {
    let info = BlitInfo { wait_count: waits.len() as u32, p_waits: waits.as_ptr(), ..info };
    submit(src, &BlitInfo { signal_count: signals.len() as u32, p_signals: signals.as_ptr(), ..info })
}

/// An RGBA8 image of random bytes, and those bytes.
fn noise(device: &Device, [width, height]: [u32; 2], seed: u64) -> (Image, Vec<u8>) {
    let spec = ImageSpec::rgba8(width, height);
    let bytes = Random::new(seed).bytes(spec.byte_count(COLOR));
    (Image::filled(device, spec, &bytes), bytes)
}

/// The value 1 of a new progress fence.
fn new_point(device: &Device) -> ProgressPoint {
    ProgressPoint { fence: device.new_fence(), value: 1 }
}

fn signal(device: &Device, point: ProgressPoint) {
    device.host_signal(point.fence, point.value).unwrap();
}

fn wait(device: &Device, point: ProgressPoint, timeout: u64) -> VkResult<()> {
    device.host_wait(&[(point.fence, point.value)], Duration::from_nanos(timeout))
}

/// Holds the later work of the device's queue.
fn queue_wait(device: &Device, point: ProgressPoint) {
    device.gpu_wait(&[(point.fence, point.value)]).unwrap();
}
