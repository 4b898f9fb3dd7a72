//! The main job, in small: a frame goes from one GPU to another under a fence.

use ash::{prelude::VkResult, vk};
use tandem_api::{BlitInfo, ProgressFence, ProgressPoint};
use tandem_tests::{
    Random,
    vulkan::{Device, Image, ImageSpec, PATIENCE},
};

pub const WIDTH: u32 = 24;

pub fn spec() -> ImageSpec {
    ImageSpec::rgba8(WIDTH, 10)
}

pub fn noise(random: &mut Random) -> Vec<u8> {
    random.bytes(spec().byte_count(vk::ImageAspectFlags::COLOR))
}

pub fn mirrored(bytes: &[u8]) -> Vec<u8> {
    bytes.chunks(4 * WIDTH as usize).flat_map(|row| row.chunks(4).rev().flatten()).copied().collect()
}

pub fn blit(src: &Image, dst: &Image, mirror: bool, (fence, value): (ProgressFence, u64)) -> VkResult<()> {
    let done = ProgressPoint { fence, value };
    let mut info = BlitInfo {
        dst_queue: dst.device.queue.handle,
        src: src.whole(),
        dst: dst.whole(),
        signal_count: 1,
        p_signals: &done,
        ..Default::default()
    };
    if mirror {
        (info.dst.corners[0].x, info.dst.corners[1].x) = (WIDTH as i32, 0);
    }
    // SAFETY: each device is for one thread at a time, and the images are as described.
    unsafe { src.device.tandem().queue_blit_image(src.device.queue.handle, &info) }
}

#[track_caller]
pub fn assert_a_frame_crosses(src: &Device, dst: &Device, random: &mut Random) {
    let (bytes, fence) = (noise(random), src.new_fence());
    let (from, to) = (Image::filled(src, spec(), &bytes), Image::new(dst, spec()));
    blit(&from, &to, false, (fence, 1)).unwrap();
    dst.host_wait(&[(fence, 1)], PATIENCE).unwrap();
    assert!(to.colors() == bytes, "the pixels are wrong");
    dst.delete_fence(fence).unwrap();
}
