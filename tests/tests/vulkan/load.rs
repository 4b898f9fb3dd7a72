//! Eight GPUs and 16 threads. `make soak` runs this for minutes.

use std::{
    thread,
    time::{Duration, Instant},
};

use tandem_api::ProgressFence;
use tandem_tests::{
    Driver, Profile, Random, Rig, is_child,
    simulator::{self, Census},
    soak_time,
    vulkan::{Device, Image, Instance, PATIENCE},
};

use crate::job;

const THREADS: usize = 16;

/// Blits between ever new pairs of devices, each round after the neighbour's previous one. Returns its checked frames.
fn work(instance: &Instance, seed: usize, [ours, neighbours]: [ProgressFence; 2], end: Instant) -> u64 {
    let (mut random, physical, mut round) = (Random::new(seed as u64), instance.physical_devices(), 0);
    loop {
        let [a, b] = [(); 2].map(|()| Device::new(instance, random.pick(&physical)).unwrap());
        let shareable = Image::shareable(&a, &b, job::spec()).ok().filter(|_| random.one_in(2));
        let (source, target) = (shareable.unwrap_or_else(|| Image::new(&a, job::spec())), Image::new(&b, job::spec()));
        let back = Image::new(&a, job::spec());
        for _ in 0..random.range(3..=30) {
            let (bytes, fence, mirrors) = (job::noise(&mut random), a.new_fence(), [(); 2].map(|()| random.one_in(2)));
            source.upload(ash::vk::ImageAspectFlags::COLOR, &bytes);
            a.gpu_wait(&[(neighbours, round)]).unwrap();
            round += 1;
            job::blit(&source, &target, mirrors[0], (fence, 1)).unwrap();
            job::blit(&target, &back, mirrors[1], (ours, round)).unwrap();
            b.delete_fence(fence).unwrap();
            b.host_wait(&[(ours, round)], PATIENCE).unwrap();
            assert!(back.colors() == if mirrors[0] == mirrors[1] { bytes } else { job::mirrored(&bytes) });
        }
        if Instant::now() >= end {
            a.host_signal(ours, u64::MAX).unwrap();
            return round;
        }
    }
}

#[test]
fn soak_mixed_blits_fences_and_device_churn_keep_every_pixel() {
    use Profile::*;
    let time = soak_time().unwrap_or(Duration::from_secs(3));
    let drivers = [[Driver::Lavapipe22; 7].as_slice(), &[Driver::SwiftShader]].concat();
    let profiles =
        [DmaBuf, DmaBuf, SharedSemaphores, SharedSemaphores, StrictAlignment, NoExternalMemory, QueueFamilies, Plain];
    let outcome = Rig::new().drivers(&drivers).profiles(&profiles).timeout(time + 5 * PATIENCE).run(|| {
        let instances = [Instance::new(), Instance::new()];
        let fences = instances[0].devices().map(|device| [(); THREADS].map(|()| device.new_fence()));
        let ([fences], end) = (fences, Instant::now() + time);
        let rounds: u64 = thread::scope(|scope| {
            let start = |index: usize| {
                let (instance, ring) = (&instances[index % 2], [fences[index], fences[(index + 1) % THREADS]]);
                scope.spawn(move || work(instance, index, ring, end))
            };
            (0..THREADS).map(start).collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        assert_eq!(simulator::census(), Census { instances: 2, ..Census::default() });
        println!("{} blits in {time:?}, all with the right pixels", 2 * rounds);
    });
    if !is_child() {
        println!("{}", outcome.stdout.lines().last().unwrap());
    }
}
