//! The paths that blits take on the simulator's likenesses of real drivers.

use tandem_api::Transport;
use tandem_tests::{
    Profile::{self, *},
    Rig, simulator,
    vulkan::{Device, Image, Instance},
};

use super::{COLOR, forcing, noise, submit, transports::transport, whole};

/// Checks the pixels of a blit from `from`, and returns how many passes it took on both GPUs.
fn passes_of_a_blit(from: &Image, pixels: &[u8], dst: &Device) -> u64 {
    let (to, _) = noise(dst, [from.spec.width, from.spec.height], 2);
    let passes = || simulator::passes(0) + simulator::passes(1);
    let before = (passes(), simulator::uncached_reads());
    submit(&from.device, &whole(from, &to)).unwrap();
    dst.wait_idle().unwrap();
    let taken = passes() - before.0;
    assert_eq!(simulator::uncached_reads(), before.1, "the CPU read memory that it does not cache");
    assert!(to.colors() == pixels);
    taken
}

fn check(src: &Device, dst: &Device, expected: Transport) {
    assert_eq!(transport(src, dst), Ok(expected));
    for width in [320, 301] {
        let (from, pixels) = noise(src, [width, 20], 1);
        assert_eq!(passes_of_a_blit(&from, &pixels, dst), 2);
        if expected != Transport::STAGING {
            let shareable = Image::shareable(src, dst, from.spec).unwrap();
            shareable.upload(COLOR, &pixels);
            assert_eq!(passes_of_a_blit(&shareable, &pixels, dst), 1);
        }
    }
}

#[test]
fn a_blit_takes_two_passes_and_amdgpu_imports_no_dma_buf_unasked() {
    for pair in [[Radv, Radv], [Radv, Anv], [Nvidia, Radv], [Anv, Nvidia]] {
        Rig::new().profiles(&pair).validated().run(|| {
            let [a, b] = Instance::new().devices();
            let into = |profile: Profile| if profile == Radv { Transport::HOST } else { Transport::DMA_BUF };
            check(&a, &b, into(pair[1]));
            check(&b, &a, into(pair[0]));
        });
    }
}

#[test]
fn forced_transports_work_on_radv() {
    for (name, expected) in [("dma-buf", Transport::DMA_BUF), ("staging", Transport::STAGING)] {
        forcing(name).profile(Radv).validated().run(|| {
            let [a, b] = Instance::new().devices();
            check(&a, &b, expected);
        });
    }
}

#[test]
fn a_failed_trial_leaves_the_programs_devices_whole() {
    for (profile, reason) in [(UnreachableImports, "lost a device"), (UnsharedDmaBufs, "did not reach")] {
        let outcome = Rig::new().profiles(&[Anv, profile]).env("VK_TANDEM_AFFINITY_LOG_LEVEL", "info").run(|| {
            let [a, b] = Instance::new().devices();
            check(&a, &b, Transport::HOST);
            assert_eq!((simulator::census().instances, simulator::census().devices), (1, 2));
        });
        let logged = |line: &str| line.contains("dma-buf transport from GPU") && line.contains(reason);
        assert!(outcome.stderr.lines().any(logged), "{outcome}");
    }
}

#[test]
fn video_memory_is_not_exported_to_another_card() {
    Rig::new().profiles(&[VideoMemoryImages, Anv]).validated().run(|| {
        let [a, b] = Instance::new().devices();
        let (from, pixels) = noise(&a, [64, 64], 1);
        assert_eq!(Image::shareable(&a, &b, from.spec).err(), Some(ash::vk::Result::ERROR_FORMAT_NOT_SUPPORTED));
        assert_eq!(transport(&a, &b), Ok(Transport::DMA_BUF));
        assert_eq!(passes_of_a_blit(&from, &pixels, &b), 2);
    });
}

#[test]
fn a_shortage_during_the_trial_of_a_forced_transport_is_no_verdict() {
    forcing("dma-buf").profile(Nvidia).without_validation().run(|| {
        let [a, b] = Instance::new().devices();
        simulator::arm(simulator::Fault::OutOfMemory, 0);
        assert_eq!(transport(&a, &b), Err(ash::vk::Result::ERROR_OUT_OF_HOST_MEMORY));
        assert_eq!(transport(&a, &b), Ok(Transport::DMA_BUF));
    });
}
