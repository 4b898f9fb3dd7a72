//! What blits hold, and what happens when memory runs out or a device goes.

use ash::vk;
use tandem_api::{BlitInfo, ProgressPoint};
use tandem_tests::{
    Profile, Rig,
    simulator::{self, Fault},
    vulkan::{Device, Image, Instance},
};

use super::{COLOR, MINUTE, fenced, forcing, new_point, noise, queue_wait, signal, submit, wait, whole};

const SIZE: [u32; 2] = [128, 64];
const FRAME: u64 = 128 * 64 * 4;

fn held_since(before: simulator::Census) -> u64 {
    simulator::census().memory_bytes - before.memory_bytes
}

/// Queues `count` blits with no wait between them, and returns when the last is done.
fn stream(src: &Device, info: BlitInfo, count: u64, mut between: impl FnMut()) {
    let done = new_point(src);
    for value in 1..=count {
        fenced(src, info, &[], &[ProgressPoint { value, ..done }]).unwrap();
        between();
    }
    assert_eq!(wait(src, ProgressPoint { value: count, ..done }, MINUTE), Ok(()));
}

#[test]
fn a_steady_stream_holds_at_most_four_frames() {
    for transport in ["opaque-fd", "staging"] {
        forcing(transport).profile(Profile::Plain).without_validation().run(|| {
            let [a, b] = Instance::new().devices();
            let ((src, pixels), (dst, _)) = (noise(&a, SIZE, 1), noise(&b, SIZE, 2));
            let (before, allocations) = (simulator::census(), simulator::calls(c"vkAllocateMemory"));
            for _ in 0..100 {
                stream(&a, whole(&src, &dst), 100, || assert!(held_since(before) <= 4 * FRAME));
            }
            // Two for the transport's trial, and two for each bridge.
            assert!(simulator::calls(c"vkAllocateMemory") - allocations <= 8);
            assert!(simulator::census().command_buffers <= 2 * 100);
            assert!(dst.colors() == pixels);
        });
    }
}

#[test]
fn the_bridge_of_one_large_blit_does_not_stay() {
    Rig::new().profile(Profile::Plain).run(|| {
        let [a, b] = Instance::new().devices();
        let [large, small] = [[1024, 512], SIZE].map(|size| [&a, &b].map(|device| noise(device, size, 1).0));
        let before = simulator::census();
        stream(&a, whole(&large[0], &large[1]), 1, || ());
        (0..30).for_each(|_| stream(&a, whole(&small[0], &small[1]), 10, || ()));
        assert!(held_since(before) <= 4 * FRAME);
    });
}

#[test]
fn growing_frames_do_not_get_a_bridge_each() {
    Rig::new().profile(Profile::Plain).run(|| {
        let [a, b] = Instance::new().devices();
        let ((src, pixels), (dst, _)) = (noise(&a, [64, 512], 1), noise(&b, [64, 512], 2));
        let (before, hold) = (simulator::census(), simulator::hold(1));
        for height in 256..=512 {
            let scissor = vk::Extent2D { width: 64, height }.into();
            submit(&a, &BlitInfo { p_scissor: &scissor, ..whole(&src, &dst) }).unwrap();
        }
        assert!(held_since(before) <= 16 * pixels.len() as u64);
        drop(hold);
        assert!(dst.colors() == pixels);
    });
}

#[test]
fn only_so_many_blits_may_wait_for_signals_that_nobody_has_issued() {
    Rig::new().profile(Profile::Plain).validated().run(|| {
        let [a, b] = Instance::new().devices();
        let ((src, pixels), (dst, _), start) = (noise(&a, SIZE, 1), noise(&b, SIZE, 2), new_point(&a));
        let before = simulator::census();
        (0..32).for_each(|_| fenced(&a, whole(&src, &dst), &[start], &[]).unwrap());
        assert_eq!(submit(&a, &whole(&src, &dst)), Err(vk::Result::ERROR_TOO_MANY_OBJECTS));
        signal(&a, start);
        (0..2).for_each(|_| stream(&a, whole(&src, &dst), 1, || ()));
        assert!(held_since(before) <= 4 * FRAME && dst.colors() == pixels);
    });
}

#[test]
fn the_source_may_go_before_the_destination_has_read() {
    for transport in ["opaque-fd", "host", "staging"] {
        forcing(transport).profile(Profile::Plain).validated().run(|| {
            let [a, b] = Instance::new().devices();
            let (dst, _) = noise(&b, SIZE, 2);
            let (before, (src, pixels), start) = (simulator::census(), noise(&a, SIZE, 1), new_point(&a));
            queue_wait(&b, start);
            (0..5).for_each(|_| submit(&a, &whole(&src, &dst)).unwrap());
            drop((src, a));
            signal(&b, start);
            assert!(dst.colors() == pixels);
            // The survivor lets go of its ends with the first work that the layer submits after those blits.
            for _ in 0..2 {
                let done = new_point(&b);
                b.gpu_signal(&[(done.fence, done.value)]).unwrap();
                assert_eq!(wait(&b, done, MINUTE), Ok(()));
            }
            assert_eq!(held_since(before), 0);
        });
    }
}

/// Vulkan forbids this, but a program that is shutting down does it all the same.
#[test]
fn either_device_may_go_while_its_half_still_waits() {
    for (transport, survivor) in ["opaque-fd", "host", "staging"].into_iter().flat_map(|name| [(name, 0), (name, 1)]) {
        forcing(transport).without_validation().allow_messages(&["SIMULATOR-leak"]).run(|| {
            let devices = Instance::new().devices::<2>();
            let mut images = Vec::from(devices.each_ref().map(|device| noise(device, SIZE, 1).0));
            let (start, done) = (new_point(&devices[0]), new_point(&devices[0]));
            (0..5).for_each(|_| fenced(&devices[0], whole(&images[0], &images[1]), &[start], &[done]).unwrap());
            let kept = images.swap_remove(survivor);
            // SAFETY: nothing uses the device again, or destroys it or its image.
            unsafe { images[0].device.destroy_device(None) };
            std::mem::forget(images);
            signal(&kept.device, start);
            assert_eq!(wait(&kept.device, done, MINUTE), Ok(()));
            kept.device.wait_idle().unwrap();
        });
    }
}

#[test]
fn the_pool_goes_with_either_device_and_a_shareable_image_outlives_its_reader() {
    for transport in ["opaque-fd", "host"] {
        forcing(transport).profile(Profile::Plain).validated().run(|| {
            let [a, b] = Instance::new().devices();
            let (own, pixels) = noise(&a, SIZE, 1);
            let before = simulator::census();
            let (shared, (other, _)) = (Image::shareable(&a, &b, own.spec).unwrap(), noise(&b, [50, 50], 2));
            shared.upload(COLOR, &pixels);
            for [src, dst] in [[&shared, &other], [&own, &other], [&other, &own]] {
                stream(&src.device, whole(src, dst), 5, || ());
            }
            a.wait_idle().unwrap();
            drop((other, b));
            assert!(shared.colors() == pixels);
            drop(shared);
            assert_eq!(held_since(before), 0);
        });
    }
}

#[test]
fn a_blit_whose_source_is_lost_does_not_pass_for_done() {
    for transport in ["host", "staging"] {
        forcing(transport).profile(Profile::Plain).without_validation().run(|| {
            let [a, b] = Instance::new().devices();
            let ((src, _), (dst, _), start, done) =
                (noise(&a, SIZE, 1), noise(&b, SIZE, 2), new_point(&a), new_point(&a));
            fenced(&a, whole(&src, &dst), &[start], &[done]).unwrap();
            simulator::lose(0);
            signal(&b, start);
            assert_eq!(wait(&b, done, MINUTE), Err(vk::Result::ERROR_DEVICE_LOST));
            b.wait_idle().unwrap();
        });
    }
}

/// Fails each driver call of a first, scaled blit in turn.
fn sweep(fault: Fault, shareable: bool) {
    let instance = Instance::new();
    for calls_before in 0.. {
        let [a, b] = instance.devices();
        let ((plain, _), (dst, _), done) = (noise(&a, [1, 1], 1), noise(&b, [3, 2], 2), new_point(&a));
        let src = if shareable { Image::shareable(&a, &b, plain.spec).unwrap() } else { plain };
        src.upload(COLOR, &[1, 2, 3, 4]);
        simulator::arm(fault, calls_before);
        let first = fenced(&a, whole(&src, &dst), &[], &[done]);
        let Some(call) = simulator::disarm() else { return assert!(calls_before > 1 && first.is_ok()) };
        if fault == Fault::DeviceLost || first == Err(vk::Result::ERROR_DEVICE_LOST) {
            assert_ne!(wait(&a, done, MINUTE), Err(vk::Result::TIMEOUT), "{call:?}");
            continue;
        }
        if first.is_err() {
            assert_eq!(wait(&a, done, 0), Err(vk::Result::TIMEOUT), "{call:?}");
            fenced(&a, whole(&src, &dst), &[], &[done]).unwrap();
        }
        assert_eq!(wait(&a, done, MINUTE), Ok(()), "{call:?}");
        assert_eq!(dst.colors(), [1, 2, 3, 4].repeat(6), "{call:?}");
    }
}

#[test]
fn a_failure_anywhere_leaves_no_waiter_hanging() {
    for fault in [Fault::OutOfMemory, Fault::DeviceLost] {
        let rig = |transport| forcing(transport).profile(Profile::Plain).without_validation();
        rig("auto").run(|| [false, true].into_iter().for_each(|shareable| sweep(fault, shareable)));
        rig("staging").run(|| sweep(fault, false));
    }
}
