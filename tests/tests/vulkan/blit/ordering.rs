//! When a blit reads and writes.

use std::thread;

use ash::vk;
use tandem_api::{BlitImage, BlitInfo, ProgressPoint};
use tandem_tests::{
    Profile, Rig, Validation, simulator,
    vulkan::{Device, Image, ImageSpec, Instance},
};

use super::{COLOR, MINUTE, corners, fenced, forcing, new_point, noise, queue_wait, signal, submit, wait, whole};

const SIZE: [u32; 2] = [33, 17];
/// Long enough for a blit that was not held back to finish, most of the time. No result depends on it.
const MOMENT: u64 = 30_000_000;

fn on_each_transport(test: impl Fn()) {
    for transport in ["opaque-fd", "host", "staging"] {
        forcing(transport).profile(Profile::Plain).validated().run(&test);
    }
    Rig::new().profile(Profile::SharedSemaphores).run(&test);
}

fn frames(device: &Device, seeds: std::ops::Range<u64>) -> Vec<(Image, Vec<u8>)> {
    seeds.map(|seed| noise(device, SIZE, seed)).collect()
}

#[test]
fn a_blit_may_wait_before_the_signal_is_issued() {
    on_each_transport(|| {
        let [a, b] = Instance::new().devices();
        let ((src, pixels), (dst, _)) = (noise(&a, SIZE, 1), noise(&b, SIZE, 2));
        let [first, second, done, also_done] = [(); 4].map(|()| new_point(&a));
        fenced(&a, whole(&src, &dst), &[first, second], &[done, also_done]).unwrap();
        signal(&a, first);
        assert_eq!(wait(&a, done, MOMENT), Err(vk::Result::TIMEOUT));
        signal(&a, second);
        assert_eq!([done, also_done].map(|point| wait(&a, point, MINUTE)), [Ok(()); 2]);
        assert!(dst.colors() == pixels);
    });
}

#[test]
fn a_blit_that_changes_no_pixel_still_waits_and_signals() {
    Rig::new().validated().run(|| {
        let [a, b] = Instance::new().devices();
        let ((src, _), (dst, pixels)) = (noise(&a, SIZE, 1), noise(&b, SIZE, 2));
        let (start, done) = (new_point(&a), new_point(&a));
        let outside = BlitImage { corners: corners([-9, 0], [0, 9]), ..dst.whole() };
        fenced(&a, BlitInfo { dst: outside, ..whole(&src, &dst) }, &[start], &[done]).unwrap();
        assert_eq!(wait(&a, done, MOMENT), Err(vk::Result::TIMEOUT));
        signal(&a, start);
        assert_eq!(wait(&a, done, MINUTE), Ok(()));
        assert!(dst.colors() == pixels);
    });
}

#[test]
fn an_undefined_destination_is_left_in_the_general_layout() {
    Rig::new().validated().run(|| {
        let [a, b] = Instance::new().devices();
        let (src, pixels) = noise(&a, SIZE, 1);
        for is_empty in [false, true] {
            let mut dst = Image::new(&b, ImageSpec { layout: vk::ImageLayout::TRANSFER_SRC_OPTIMAL, ..src.spec });
            let mut info = whole(&src, &dst);
            info.dst.layout = vk::ImageLayout::UNDEFINED;
            info.dst.corners[1].x *= i32::from(!is_empty);
            submit(&a, &info).unwrap();
            dst.spec.layout = vk::ImageLayout::GENERAL;
            // The validation layer checks the layout in which this reads.
            assert!(dst.colors() == pixels || is_empty);
        }
    });
}

#[test]
fn no_frame_overwrites_one_that_a_slow_destination_has_yet_to_read() {
    on_each_transport(|| {
        let [a, b] = Instance::new().devices();
        let (sources, targets, done) = (frames(&a, 0..10), frames(&b, 10..20), new_point(&a));
        let hold = simulator::hold(1);
        for ((src, _), (dst, _)) in sources.iter().zip(&targets) {
            fenced(&a, whole(src, dst), &[], &[done]).unwrap();
        }
        assert_eq!(wait(&a, done, MOMENT), Err(vk::Result::TIMEOUT));
        drop(hold);
        assert!(sources.iter().zip(&targets).all(|((_, pixels), (dst, _))| dst.colors() == *pixels));
    });
}

/// Were the source to wait for a bridge here, it would wait for itself.
#[test]
fn the_destination_may_wait_for_what_the_source_does_after_many_blits() {
    on_each_transport(|| {
        let [a, b] = Instance::new().devices();
        let (sources, targets, later) = (frames(&a, 0..8), frames(&b, 10..18), new_point(&a));
        queue_wait(&b, later);
        sources.iter().zip(&targets).for_each(|((src, _), (dst, _))| submit(&a, &whole(src, dst)).unwrap());
        a.gpu_signal(&[(later.fence, later.value)]).unwrap();
        assert_eq!(wait(&a, later, MINUTE), Ok(()));
        assert!(sources.iter().zip(&targets).all(|((_, pixels), (dst, _))| dst.colors() == *pixels));
    });
}

/// Debian's layer follows neither a signal that opens several waits nor a host wait on an exported semaphore.
#[test]
fn a_backlog_of_blits_is_clean_under_debians_validation() {
    for profile in [Profile::Plain, Profile::SharedSemaphores] {
        Rig::new().profile(profile).validation(Validation::Debian).run(|| {
            let [a, b] = Instance::new().devices();
            let ((src, pixels), (dst, _), fence) = (noise(&a, SIZE, 1), noise(&b, SIZE, 2), a.new_fence());
            for value in [1, 3, 5] {
                let [start, done] = [value, value + 1].map(|value| ProgressPoint { fence, value });
                (0..3).for_each(|_| fenced(&a, whole(&src, &dst), &[start], &[]).unwrap());
                fenced(&a, whole(&src, &dst), &[], &[done]).unwrap();
                signal(&a, start);
                assert_eq!(wait(&a, done, MINUTE), Ok(()));
            }
            assert!(dst.colors() == pixels);
        });
    }
}

#[test]
fn a_shareable_image_is_not_overwritten_before_it_is_read() {
    for transport in ["opaque-fd", "host"] {
        forcing(transport).profile(Profile::Plain).validated().run(|| {
            let [a, b] = Instance::new().devices();
            let ((next, next_pixels), (dst, _), (_, pixels)) =
                (noise(&a, SIZE, 1), noise(&b, SIZE, 2), noise(&a, SIZE, 3));
            let shared = Image::shareable(&a, &b, dst.spec).unwrap();
            shared.upload(COLOR, &pixels);
            let (hold, overwritten) = (simulator::hold(1), new_point(&a));
            submit(&a, &whole(&shared, &dst)).unwrap();
            fenced(&a, whole(&next, &shared), &[], &[overwritten]).unwrap();
            assert_eq!(wait(&a, overwritten, MOMENT), Err(vk::Result::TIMEOUT));
            drop(hold);
            assert!(dst.colors() == pixels && shared.colors() == next_pixels);
        });
    }
}

#[test]
fn the_destination_may_wait_for_what_follows_a_blit_from_a_shareable_image() {
    Rig::new().profiles(&[]).validated().run(|| {
        let [a, b] = Instance::new().devices();
        let ((dst, old), (_, pixels), later) = (noise(&b, SIZE, 1), noise(&a, SIZE, 2), new_point(&a));
        let shared = Image::shareable(&a, &b, dst.spec).unwrap();
        shared.upload(COLOR, &pixels);
        queue_wait(&b, later);
        submit(&a, &whole(&shared, &dst)).unwrap();
        shared.upload(COLOR, &old);
        a.gpu_signal(&[(later.fence, later.value)]).unwrap();
        assert_eq!(wait(&a, later, MINUTE), Ok(()));
        assert!(dst.colors() == pixels);
    });
}

#[test]
fn a_frame_goes_round_three_gpus_with_no_wait_on_the_host() {
    Rig::new().profiles(&[]).gpus(3).validated().run(|| {
        let [a, b, c] = Instance::new().devices();
        let [(first, pixels), (second, _), (third, _), (last, _)] =
            [(&a, 1), (&b, 2), (&c, 3), (&a, 4)].map(|(device, seed)| noise(device, SIZE, seed));
        // A shareable image serves as an ordinary one for every device but its reader.
        let shared = Image::shareable(&b, &a, second.spec).unwrap();
        for pair in [&first, &second, &shared, &third, &last].windows(2) {
            submit(&pair[0].device, &whole(pair[0], pair[1])).unwrap();
        }
        assert!(last.colors() == pixels);
    });
}

#[test]
fn an_image_may_be_blitted_onto_itself() {
    Rig::new().validated().run(|| {
        let [a] = Instance::new().devices();
        let (plain, pixels) = noise(&a, SIZE, 1);
        let flipped = pixels.chunks(SIZE[0] as usize * 4).rev().collect::<Vec<_>>().concat();
        for image in [Image::shareable(&a, &a, plain.spec).unwrap(), plain] {
            image.upload(COLOR, &pixels);
            let dst = BlitImage { corners: corners([0, SIZE[0] as i32], [SIZE[1] as i32, 0]), ..image.whole() };
            submit(&a, &BlitInfo { dst, ..whole(&image, &image) }).unwrap();
            assert!(image.colors() == flipped);
        }
    });
}

#[test]
fn threads_with_their_own_queues_share_one_pool() {
    Rig::new().profile(Profile::QueueFamilies).run(|| {
        let [a, b] = Instance::new().devices();
        thread::scope(|scope| {
            for (index, (&from, &to)) in (0..).zip(a.queues.iter().zip(&b.queues)) {
                let (a, b) = (a.on(from), b.on(to));
                scope.spawn(move || {
                    let (sources, (dst, _), done) =
                        (frames(&a, 9 * index..9 * index + 3), noise(&b, SIZE, 99), new_point(&a));
                    for (value, (src, pixels)) in (1..=150).zip(sources.iter().cycle()) {
                        fenced(&a, whole(src, &dst), &[], &[ProgressPoint { value, ..done }]).unwrap();
                        assert!(value % 5 != 0 || dst.colors() == *pixels);
                    }
                    assert_eq!(wait(&a, ProgressPoint { value: 150, ..done }, MINUTE), Ok(()));
                });
            }
        });
    });
}
