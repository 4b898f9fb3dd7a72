//! Which transport a pair of GPUs gets, and queues of every family.

use ash::{prelude::VkResult, vk};
use tandem_api::{BlitImage, BlitInfo, Transport};
use tandem_tests::{
    Driver, Profile, Rig, simulator,
    vulkan::{Device, Image, ImageSpec, Instance},
};

use super::{COLOR, corners, forcing, noise, submit, whole};

pub fn transport(src: &Device, dst: &Device) -> VkResult<Transport> {
    // SAFETY: both devices are live.
    unsafe { src.tandem().transport(dst.handle()) }
}

/// The transport is reported both ways, carries a frame, and allows shareable images unless it is staging.
fn expect(rig: Rig, expected: Transport) {
    rig.run(|| {
        let [a, b] = Instance::new().devices();
        for [src, dst] in [[&a, &b], [&b, &a]] {
            assert_eq!(transport(src, dst), Ok(expected));
            let ((from, pixels), (to, _), (other, _)) =
                (noise(src, [301, 200], 1), noise(dst, [301, 200], 2), noise(dst, [301, 200], 3));
            submit(src, &whole(&from, &to)).unwrap();
            assert!(to.colors() == pixels);
            match Image::shareable(src, dst, from.spec) {
                Ok(shared) => {
                    shared.upload(COLOR, &pixels);
                    submit(src, &whole(&shared, &other)).unwrap();
                    assert!(other.colors() == pixels && expected != Transport::STAGING);
                }
                Err(code) => assert_eq!((code, expected), (vk::Result::ERROR_FORMAT_NOT_SUPPORTED, Transport::STAGING)),
            }
        }
    });
}

#[test]
fn real_drivers_get_the_best_that_vulkan_allows() {
    let real = Rig::new().profiles(&[]);
    expect(real.clone(), Transport::HOST);
    expect(real.clone().drivers(&[Driver::Lavapipe22, Driver::Lavapipe25]), Transport::HOST);
    expect(real.drivers(&[Driver::Lavapipe22, Driver::SwiftShader]), Transport::HOST);
}

#[test]
fn simulated_cards_get_the_best_that_passes_its_trial() {
    use Profile::*;
    for (profiles, expected) in [
        ([DmaBuf, DmaBuf], if cfg!(unix) { Transport::DMA_BUF } else { Transport::HOST }),
        ([DmaBuf, Discrete], Transport::HOST),
        ([StrictAlignment, Discrete], Transport::HOST),
        ([IdenticalCards, IdenticalCards], Transport::HOST),
        ([NoExternalMemory, DmaBuf], Transport::STAGING),
        ([FailingImports, FailingImports], Transport::STAGING),
        ([UnsharedImports, UnsharedImports], Transport::STAGING),
        ([Captured, Captured], Transport::STAGING),
    ] {
        expect(Rig::new().profiles(&profiles), expected);
    }
}

#[test]
fn two_devices_on_one_card_share_its_memory() {
    Rig::new().profile(Profile::Discrete).run(|| {
        let [[a], [b]] = [(); 2].map(|()| Instance::new().devices());
        assert_eq!(transport(&a, &b), Ok(Transport::OPAQUE_FD));
    });
}

#[test]
fn a_setting_forces_a_transport() {
    expect(forcing("opaque-fd"), Transport::OPAQUE_FD);
    expect(forcing("staging"), Transport::STAGING);
}

#[test]
fn a_forced_transport_that_does_not_work_is_an_error() {
    let outcome = forcing("opaque-fd").drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).run(|| {
        let [a, b] = Instance::new().devices();
        let ((src, _), (dst, _)) = (noise(&a, [4, 4], 1), noise(&b, [4, 4], 2));
        assert_eq!(transport(&a, &b), Err(vk::Result::ERROR_FEATURE_NOT_PRESENT));
        assert_eq!(submit(&a, &whole(&src, &dst)), Err(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    });
    assert!(outcome.stderr.contains("force the opaque-fd transport"), "{outcome}");
}

#[test]
fn only_the_needed_rectangle_moves_and_a_shareable_image_needs_no_bridge() {
    // The census leaves imports out.
    forcing("opaque-fd").profile(Profile::Plain).run(|| {
        let [a, b] = Instance::new().devices();
        let ((src, _), (dst, _)) = (noise(&a, [1024, 1024], 1), noise(&b, [1024, 1024], 2));
        let shared = Image::shareable(&a, &b, src.spec).unwrap();
        let before = simulator::census().memory_bytes;
        submit(&a, &whole(&shared, &dst)).unwrap();
        assert_eq!(simulator::census().memory_bytes, before);

        let scissor =
            vk::Rect2D { offset: vk::Offset2D { x: 500, y: 600 }, extent: vk::Extent2D { width: 64, height: 64 } };
        submit(&a, &BlitInfo { p_scissor: &scissor, ..whole(&src, &dst) }).unwrap();
        let moved = simulator::census().memory_bytes - before;
        assert!((64 * 64 * 4..2 * 64 * 64 * 4).contains(&moved), "{moved}");
    });
}

#[test]
fn a_plain_copy_works_between_queues_of_any_family() {
    Rig::new().profile(Profile::QueueFamilies).validated().run(|| {
        let [a, b] = Instance::new().devices();
        for other in [&a, &b] {
            for (&from, &to) in a.queues.iter().flat_map(|from| other.queues.iter().map(move |to| (from, to))) {
                let ((src, pixels), (dst, mut expected)) =
                    (noise(&a.on(from), [50, 40], 1), noise(&other.on(to), [40, 40], 2));
                // The source's rectangle is off the transfer family's grid, and the destination's is on it.
                let mut info = whole(&src, &dst);
                [info.src.corners, info.dst.corners] = [corners([19, 43], [5, 21]), corners([16, 40], [16, 32])];
                submit(&src.device, &info).unwrap();
                for row in 0..16 {
                    expected[((16 + row) * 40 + 16) * 4..][..24 * 4]
                        .copy_from_slice(&pixels[((5 + row) * 50 + 19) * 4..][..24 * 4]);
                }
                assert!(dst.colors() == expected, "from {from:?} to {to:?}");
            }
        }
    });
}

#[test]
fn a_transfer_queue_refuses_what_it_cannot_do() {
    Rig::new().profile(Profile::QueueFamilies).validated().run(|| {
        let drawing = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
        let on_transfer =
            |device: Device| device.on(*device.queues.iter().find(|q| !q.flags.intersects(drawing)).unwrap());
        let [a, b] = Instance::new().devices().map(on_transfer);
        let [src, dst] = [&a, &b].map(|device| Image::new(device, ImageSpec::new(vk::Format::R8_UNORM, 32, 32)));
        let blit = |from: [i32; 2], to: [i32; 2]| {
            let part = |image: &Image, x| BlitImage { corners: corners(x, [0, 32]), ..image.whole() };
            submit(&a, &BlitInfo { src: part(&src, from), dst: part(&dst, to), ..whole(&src, &dst) })
        };
        assert_eq!(blit([4, 20], [0, 16]), Ok(()));
        for (from, to) in [([0, 32], [0, 16]), ([32, 0], [0, 32]), ([0, 16], [4, 20]), ([1, 17], [0, 16])] {
            assert_eq!(blit(from, to), Err(vk::Result::ERROR_VALIDATION_FAILED_EXT), "{from:?} to {to:?}");
        }
    });
}
