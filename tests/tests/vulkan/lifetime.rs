//! What programs do around the layer: destroy, unload, exit and fork, and create again and again.

use std::{
    process,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    thread,
};

use ash::vk;
use tandem_tests::{
    Loader, Profile, Random, Rig, assert_flat, inherited_descriptors, is_loaded, paths,
    simulator::{self, Census},
    soak_time,
    vulkan::{Device, Image, Instance, PATIENCE},
};

use crate::job::{self, assert_a_frame_crosses};

#[test]
fn a_device_may_go_with_waits_and_signals_still_queued() {
    for profile in [Profile::Plain, Profile::SharedSemaphores] {
        Rig::new().profile(profile).validated().run(|| {
            let [leaving, staying] = Instance::new().devices();
            let [never, passed, done] = [(); 3].map(|()| staying.new_fence());
            leaving.gpu_signal(&[(passed, 1)]).unwrap();
            leaving.gpu_wait(&[(never, 1)]).unwrap();
            leaving.gpu_signal(&[(passed, 2)]).unwrap();
            for value in [1, 2] {
                staying.gpu_wait(&[(passed, value)]).unwrap();
                staying.gpu_signal(&[(done, value)]).unwrap();
            }
            drop(leaving);
            assert_eq!(staying.host_wait(&[(done, 2)], PATIENCE), Ok(()));
            staying.gpu_wait(&[(never, 1)]).unwrap();
            drop(staying);
            assert_eq!(simulator::census(), Census::default());
        });
    }
}

#[test]
fn a_process_may_exit_while_queues_and_threads_wait() {
    let outcome = Rig::new().without_validation().try_run(|| {
        let [a, b] = Instance::new().devices();
        let (source, target, fence) = (Image::new(&a, job::spec()), Image::new(&b, job::spec()), a.new_fence());
        a.gpu_wait(&[(fence, 1)]).unwrap();
        job::blit(&source, &target, false, (fence, 2)).unwrap();
        thread::spawn(move || b.host_wait(&[(fence, 2)], PATIENCE));
        process::exit(7);
    });
    assert_eq!((outcome.status.code(), outcome.stderr.as_str()), (Some(7), ""));
}

#[test]
fn fences_and_commands_outlast_dlclose_of_the_loader_and_the_layer() {
    for loader in Loader::ALL {
        Rig::new().loader(loader).without_validation().profiles(&[]).run(|| {
            let names = if cfg!(unix) { ["libvulkan.so", "libtandem.so"] } else { ["vulkan-1.dll", "tandem.dll"] };
            let mut first = None;
            for value in 1..=3 {
                let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
                // SAFETY: each object is destroyed before its parent, and the libraries are closed last.
                unsafe {
                    let library = libloading::Library::new(paths::library()).unwrap();
                    let entry = ash::Entry::load().unwrap();
                    let instance = entry.create_instance(&Default::default(), None).unwrap();
                    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
                    let device =
                        instance.create_device(instance.enumerate_physical_devices().unwrap()[0], &info, None).unwrap();
                    let tandem = tandem_api::Device::load(&instance, &device).unwrap();

                    let (commands, fence) =
                        *first.get_or_insert((*tandem.fp(), tandem.create_progress_fence().unwrap()));
                    assert_eq!(tandem.progress_fence_value(fence), Ok(value - 1));
                    let point = tandem_api::ProgressPoint { fence, value };
                    (commands.queue_signal_progress_fences)(device.get_device_queue(0, 0), 1, &point).result().unwrap();
                    device.destroy_device(None);
                    instance.destroy_instance(None);
                    drop((entry, library));
                }
                assert_eq!(names.map(is_loaded), [false, true]);
            }
        });
    }
}

#[test]
fn fork_then_exec_disturbs_no_blit_and_inherits_no_descriptor() {
    for transport in ["opaque-fd", "host", "staging"] {
        Rig::new().profiles(&[]).transport(transport).run(|| {
            let before = inherited_descriptors();
            let ([a, b], stop) = (Instance::new().devices(), AtomicBool::new(false));
            thread::scope(|scope| {
                scope.spawn(|| {
                    (0..20).for_each(|_| drop(inherited_descriptors()));
                    stop.store(true, SeqCst);
                });
                let mut random = Random::new(1);
                while !stop.load(SeqCst) {
                    assert_a_frame_crosses(&a, &b, &mut random);
                }
            });
            assert_a_frame_crosses(&a, &b, &mut Random::new(2));
            assert_eq!(inherited_descriptors(), before);
        });
    }
}

#[test]
fn ten_thousand_fences_and_shareable_images_leave_nothing() {
    for profile in [Profile::Discrete, Profile::SharedSemaphores] {
        Rig::new().profile(profile).without_validation().timeout(10 * PATIENCE).run(|| {
            let [a, b] = Instance::new().devices();
            let (source, target) = (Image::new(&a, job::spec()), Image::new(&b, job::spec()));
            let mut counts = Vec::new();
            assert_flat(10_000, 16, |cycle| {
                let fence = a.new_fence();
                // SAFETY: both devices are live, and the image is never used.
                unsafe {
                    let image = a.tandem().create_shareable_image(b.handle(), &job::spec().create_info()).unwrap();
                    a.tandem().destroy_shareable_image(image).unwrap();
                }
                b.gpu_wait(&[(fence, 1)]).unwrap();
                a.gpu_signal(&[(fence, 1)]).unwrap();
                if cycle % 10 == 0 {
                    job::blit(&source, &target, false, (fence, 2)).unwrap();
                    b.host_wait(&[(fence, 2)], PATIENCE).unwrap();
                }
                b.delete_fence(fence).unwrap();
                counts.extend((cycle % 5000 == 4990).then(|| simulator::census().objects));
            });
            assert_eq!(counts[0], counts[1]);
        });
    }
}

#[test]
fn soak_devices_that_come_and_go_leave_nothing_on_one_that_stays() {
    // The drivers' caches are still filling in the short run.
    let (cycles, bytes_a_cycle) = if soak_time().is_some() { (10_000, 16) } else { (100, 512) };
    for profile in [Profile::NoExternalMemory, Profile::SharedSemaphores] {
        Rig::new().profile(profile).without_validation().timeout(60 * PATIENCE).run(|| {
            let (instance, mut random) = (Instance::new(), Random::new(1));
            let [stays] = instance.devices();
            assert_flat(cycles, bytes_a_cycle, |_| {
                let visitor = Device::new(&instance, instance.physical_devices()[1]).unwrap();
                assert_a_frame_crosses(&stays, &visitor, &mut random);
                assert_a_frame_crosses(&visitor, &stays, &mut random);
            });
            assert!(simulator::census().objects <= 6, "{:?}", simulator::census());
        });
    }
}

#[test]
fn instances_come_and_go_on_several_threads() {
    for loader in Loader::ALL {
        Rig::new().loader(loader).without_validation().run(|| {
            let cycle = |seed| {
                let instance = Instance::new();
                let [a, b] = instance.devices();
                assert_eq!(instance.gpu(a.physical).instance_mask, 0b11);
                assert_a_frame_crosses(&a, &b, &mut Random::new(seed));
            };
            // The drivers' own leaks are not ours to count.
            assert_flat(8, usize::MAX, |_| {
                thread::scope(|scope| (0..3).for_each(|seed| drop(scope.spawn(move || cycle(seed)))));
            });
        });
    }
}
