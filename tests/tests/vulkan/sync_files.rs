//! Fences and blits between cards, which wait for each other through sync files.

use std::{fs, thread, time::Duration};

use ash::vk;
use tandem_tests::{
    Profile, Random, Rig, eventually, open_descriptors, simulator,
    vulkan::{Device, Image, Instance, PATIENCE},
};

use crate::job;

const PAIRS: [[Profile; 2]; 3] =
    [[Profile::Radv, Profile::Anv], [Profile::Anv, Profile::Nvidia], [Profile::Nvidia, Profile::Radv]];

/// How often each of the layer's threads has gone to sleep, once all of them are asleep.
fn sleeps() -> Vec<String> {
    let read = || -> Vec<String> {
        let statuses = fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().path().join("status"));
        let ours = statuses.filter_map(|path| fs::read_to_string(path).ok()).filter(|text| text.contains("\ttandem-"));
        let is_wanted = |line: &&str| line.starts_with("State:") || line.starts_with("voluntary");
        ours.map(|text| text.lines().filter(is_wanted).collect()).collect()
    };
    eventually("both relays sleep", || {
        let before = read();
        thread::sleep(Duration::from_millis(20));
        before.len() == 2 && before.iter().all(|status| status.contains("sleeping")) && read() == before
    });
    read()
}

#[test]
fn a_fence_or_a_blit_between_cards_wakes_no_thread() {
    for pair in PAIRS {
        Rig::new().profiles(&pair).validated().run(|| {
            let [a, b] = Instance::new().devices();
            let [there, back, arrived] = [(); 3].map(|()| a.new_fence());
            let (source, target) = (Image::new(&a, job::spec()), Image::new(&b, job::spec()));
            job::blit(&source, &target, false, (arrived, 1)).unwrap();
            b.host_wait(&[(arrived, 1)], PATIENCE).unwrap();
            let (before, host_signals) = (sleeps(), simulator::calls(c"vkSignalSemaphore"));

            for round in 2..6 {
                let bytes = job::noise(&mut Random::new(round));
                source.upload(vk::ImageAspectFlags::COLOR, &bytes);
                let hold = simulator::hold(0);
                a.gpu_signal(&[(there, round)]).unwrap();
                b.gpu_wait(&[(there, round)]).unwrap();
                b.gpu_signal(&[(back, round)]).unwrap();
                a.gpu_wait(&[(back, round)]).unwrap();
                job::blit(&source, &target, false, (arrived, round)).unwrap();
                thread::sleep(Duration::from_millis(10));
                assert!(b.fence_value(back).unwrap() < round, "the second card did not wait for the first");
                drop(hold);
                assert!(target.colors() == bytes);
                assert_eq!([there, back, arrived].map(|fence| a.fence_value(fence)), [Ok(round); 3]);
            }
            assert_eq!(simulator::calls(c"vkSignalSemaphore"), host_signals);
            assert_eq!(sleeps(), before);
        });
    }
}

#[test]
fn a_queue_that_only_waits_keeps_few_semaphores_and_descriptors() {
    Rig::new().profiles(&PAIRS[0]).without_validation().run(|| {
        let [a, b] = Instance::new().devices();
        let (fence, objects, descriptors) = (a.new_fence(), simulator::census().objects, open_descriptors());
        for value in 1..=100 {
            let hold = simulator::hold(0);
            a.gpu_signal(&[(fence, value)]).unwrap();
            b.gpu_wait(&[(fence, value)]).unwrap();
            drop(hold);
            b.wait_idle().unwrap();
        }
        assert_eq!(simulator::calls(c"vkImportSemaphoreFdKHR"), 100);
        assert!(simulator::census().objects - objects < 24 && open_descriptors() - descriptors < 4);
    });
}

/// The simulator complains of an export that depends on a signal that nobody has submitted. Mesa would block in it.
#[test]
fn the_relay_carries_a_signal_that_may_be_behind_the_programs_own_timeline() {
    Rig::new().profiles(&PAIRS[0]).run(|| {
        let instance = Instance::with_version(vk::API_VERSION_1_2);
        let mut feature = vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let info = vk::DeviceCreateInfo::default().push_next(&mut feature);
        let [a, b] = [0, 1].map(|gpu| Device::create(&instance, instance.physical_devices()[gpu], info).unwrap());
        let (points, done) = ([(a.new_fence(), 1)], [(a.new_fence(), 1)]);
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&[1]);
        // SAFETY: the semaphore is made here, and destroyed once its queue is idle.
        unsafe {
            let own = [a.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None).unwrap()];
            let wait = vk::SubmitInfo::default().wait_semaphores(&own).push_next(&mut values);
            let wait = wait.wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS]);
            a.queue_submit(a.queue.handle, &[wait], vk::Fence::null()).unwrap();
            a.gpu_signal(&points).unwrap();
            b.gpu_wait(&points).unwrap();
            b.gpu_signal(&done).unwrap();
            a.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(own[0]).value(1)).unwrap();
            assert_eq!(b.host_wait(&done, PATIENCE), Ok(()));
            a.wait_idle().unwrap();
            a.destroy_semaphore(own[0], None);
        }
    });
}
