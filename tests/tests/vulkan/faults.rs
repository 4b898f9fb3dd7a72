//! Drivers that run out of memory or lose their device, at every point of the main job.

use std::{collections::BTreeSet, ffi::CStr, thread};

use ash::{prelude::VkResult, vk};
use tandem_tests::{
    Loader, Profile, Random, Rig, eventually, is_child, open_descriptors,
    simulator::{self, Census, Fault},
    thread_names,
    vulkan::{Device, Image, Instance, PATIENCE},
};

use crate::job::{self, assert_a_frame_crosses};

const LOST: vk::Result = vk::Result::ERROR_DEVICE_LOST;

fn is_shortage(code: vk::Result) -> bool {
    [vk::Result::ERROR_OUT_OF_HOST_MEMORY, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY].contains(&code)
}

/// Runs `job` with a fault at its first driver call, then at its second, and so on to its end. The job arms the fault by
/// calling its argument, and disarms it. Returns the commands that failed.
fn at_every_call(fault: Fault, in_a_row: u64, mut job: impl FnMut(&dyn Fn()) -> Option<&'static CStr>) -> Vec<String> {
    let before = (simulator::census(), open_descriptors());
    let attempt = |calls_before| {
        eprintln!("{fault:?} after {calls_before} calls");
        let command = job(&|| simulator::arm_repeatedly(fault, calls_before, in_a_row));
        assert_eq!((simulator::census(), open_descriptors()), before, "something leaked after {command:?} failed");
        eventually("the relays end", || !thread_names().iter().any(|name| name.starts_with("tandem")));
        command.map(|command| command.to_string_lossy().into_owned())
    };
    (0..).map_while(attempt).collect()
}

/// The most calls that one shortage of a sweep fails.
const IN_A_ROW: u64 = 4;

/// A shortage ends, so the call must work when it is made again.
#[track_caller]
fn retried<T>(call: impl Fn() -> VkResult<T>) -> VkResult<T> {
    (0..IN_A_ROW).fold(call(), |outcome, _| outcome.or_else(|code| if is_shortage(code) { call() } else { Err(code) }))
}

/// Three blits and a fence each way, by a program that goes on whatever happens. Each blit has pixels of its own, and the
/// last lends a shareable image where the transport allows.
fn main_job(instance: &Instance, fault: Fault, mirror: bool, arm: &dyn Fn()) -> Option<&'static CStr> {
    let ([a, b], frames) = (instance.devices(), [1, 2, 3].map(|seed| job::noise(&mut Random::new(seed))));
    let mut sources = frames.each_ref().map(|bytes| Image::filled(&a, job::spec(), bytes));
    let targets = [(); 3].map(|()| Image::new(&b, job::spec()));
    let (fence, answer) = (a.new_fence(), a.new_fence());

    arm();
    // SAFETY: both devices are live.
    let shareable = retried(|| unsafe { a.tandem().create_shareable_image(b.handle(), &job::spec().create_info()) });
    // SAFETY: the image was never used.
    unsafe { a.tandem().destroy_shareable_image(shareable.unwrap_or_default()) }.unwrap();
    let mut outcomes = vec![shareable.map(drop).or_else(|code| match code {
        vk::Result::ERROR_FORMAT_NOT_SUPPORTED => Ok(()),
        code => Err(code),
    })];
    // This comes late, so that the transport's trial is part of the sweep.
    simulator::spared(|| {
        if !(simulator::is_lost(0) || simulator::is_lost(1))
            && let Ok(image) = Image::shareable(&a, &b, job::spec())
        {
            image.upload(vk::ImageAspectFlags::COLOR, &frames[2]);
            sources[2] = image;
        }
    });
    let arrivals = thread::scope(|scope| {
        let waiter = scope.spawn(|| a.host_wait(&[(answer, 1)], PATIENCE));
        let arrivals = [0, 1, 2].map(|index| {
            let done = (fence, index as u64 + 1);
            outcomes.push(retried(|| job::blit(&sources[index], &targets[index], mirror && index == 1, done)));
            b.host_wait(&[done], PATIENCE)
        });
        outcomes.push(retried(|| a.gpu_wait(&[(fence, 4)])));
        outcomes.push(retried(|| a.gpu_signal(&[(answer, 1)])));
        outcomes.push(retried(|| b.gpu_signal(&[(fence, 4)])));
        outcomes.push(waiter.join().unwrap());
        arrivals
    });
    for outcome in outcomes.into_iter().chain(arrivals) {
        assert!(outcome.is_ok() || fault == Fault::DeviceLost && outcome == Err(LOST), "{outcome:?}");
    }

    let command = simulator::disarm();
    for (index, target) in targets.iter().enumerate().filter(|&(index, _)| arrivals[index].is_ok()) {
        let expected = if mirror && index == 1 { job::mirrored(&frames[1]) } else { frames[index].clone() };
        assert!(b.wait_idle().is_err() || target.colors() == expected, "blit {index} said it was done, and was not");
    }
    for fence in [fence, answer] {
        a.delete_fence(fence).unwrap();
    }
    command
}

fn sweep(profile: Profile, expected: &[&str]) {
    for fault in [Fault::OutOfMemory, Fault::DeviceLost] {
        let outcome = Rig::new().profile(profile).without_validation().run(|| {
            let instance = Instance::new();
            if fault == Fault::DeviceLost {
                // A loss during a transport's trial would rule the transport out.
                main_job(&instance, fault, false, &|| ());
            }
            // Lavapipe compiles a shader on each device that mirrors, so few sweeps do.
            let mirrors = (profile, fault) == (Profile::DmaBuf, Fault::OutOfMemory);
            let mut sweeps = at_every_call(fault, 1, |arm| main_job(&instance, fault, false, arm));
            // A transport's trial passes during the first sweep, which moves every later call forward.
            sweeps.extend(at_every_call(fault, IN_A_ROW, |arm| main_job(&instance, fault, mirrors, arm)));
            let commands: BTreeSet<&str> = sweeps.iter().map(String::as_str).collect();
            let usual = ["vkAllocateMemory", "vkCreateSemaphore", "vkQueueSubmit", "vkWaitSemaphores"];
            assert!(usual.iter().chain(expected).all(|command| commands.contains(command)), "{commands:?}");
            println!("{profile:?}, {fault:?}: survived {} faults in {} commands", sweeps.len(), commands.len());
        });
        if !is_child() {
            println!("{}", outcome.stdout.lines().last().unwrap());
        }
    }
}

#[cfg(unix)]
#[test]
fn through_a_dma_buf() {
    sweep(Profile::DmaBuf, &["vkGetMemoryFdPropertiesKHR"]);
}

#[test]
fn through_an_opaque_fd_with_shared_semaphores() {
    sweep(Profile::SharedSemaphores, &["vkGetMemoryFdKHR"]);
}

#[test]
fn through_host_memory() {
    sweep(Profile::StrictAlignment, &["vkGetMemoryHostPointerPropertiesEXT"]);
}

#[cfg(unix)]
#[test]
fn between_cards_with_sync_files() {
    sweep(Profile::Radv, &["vkGetSemaphoreFdKHR"]);
}

#[test]
fn through_staging() {
    sweep(Profile::NoExternalMemory, &["vkMapMemory", "vkInvalidateMappedMemoryRanges"]);
}

/// Fails every call from the held GPU's next signal on, so the relay can neither copy nor release the destination.
#[test]
fn a_lasting_shortage_is_reported_and_holds_the_destination_until_it_ends() {
    // The relay's calls are its wait, the invalidations and flushes of a staged copy, and the release.
    for (profile, relay_calls) in [(Profile::Discrete, 0..1), (Profile::NoExternalMemory, 0..2)] {
        let outcome = Rig::new().profile(profile).without_validation().run(|| {
            let [a, b] = Instance::new().devices();
            let (source, target, fence) = (Image::new(&a, job::spec()), Image::new(&b, job::spec()), a.new_fence());
            for calls_before in relay_calls {
                let (bytes, done) = (job::noise(&mut Random::new(calls_before)), (fence, calls_before + 1));
                source.upload(vk::ImageAspectFlags::COLOR, &bytes);
                let (hold, waits) = (simulator::hold(0), simulator::calls(c"vkWaitSemaphores"));
                job::blit(&source, &target, false, done).unwrap();
                eventually("the relay waits for the source", || simulator::calls(c"vkWaitSemaphores") > waits);
                simulator::arm_repeatedly(Fault::OutOfMemory, calls_before, u64::MAX);
                drop(hold);
                assert_eq!(b.host_wait(&[done], PATIENCE), Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
                println!("{:?}", simulator::disarm().unwrap());
                // Reading is ordered by the queue alone.
                assert!(target.colors() == bytes, "the destination went on with old pixels");
                assert_eq!(retried(|| b.host_wait(&[done], PATIENCE)), Ok(()));
            }
        });
        if !is_child() {
            let first = if profile == Profile::Discrete { "vkSignalSemaphore" } else { "vkInvalidateMapped" };
            assert!(outcome.stdout.contains(first) && outcome.stderr.contains("is out of memory"), "{outcome}");
        }
    }
}

#[test]
fn while_an_instance_and_a_device_are_made() {
    for loader in Loader::ALL {
        // Mesa's device_select layer crashes when an enumeration below it fails.
        let rig = Rig::new().loader(loader).env("NODEVICE_SELECT", "1");
        rig.profile(Profile::Plain).without_validation().run(|| {
            drop(Instance::new());
            let open = || {
                let instance = Instance::with_mask(0b10)?;
                // SAFETY: the instance is live.
                let physical = unsafe { instance.enumerate_physical_devices() }?;
                Device::new(&instance, *physical.first().ok_or(vk::Result::ERROR_UNKNOWN)?)
            };
            let commands = at_every_call(Fault::OutOfMemory, 1, |arm| {
                arm();
                let device = retried(open).unwrap();
                let command = simulator::disarm();
                assert_eq!(device.instance.gpu(device.physical).gpu_id, 2);
                command
            });
            assert!(commands.iter().any(|command| command == "vkCreateDevice"), "{commands:?}");
            assert_eq!(simulator::census(), Census::default());
        });
    }
}

#[test]
fn a_lost_gpu_wakes_its_waiters_and_the_others_carry_on() {
    for profile in [Profile::Discrete, Profile::SharedSemaphores, Profile::NoExternalMemory] {
        Rig::new().gpus(3).profile(profile).without_validation().run(|| {
            let [doomed, b, c] = Instance::new().devices();
            let (source, target) = (Image::new(&doomed, job::spec()), Image::new(&b, job::spec()));
            let [frame, signal, onward] = [(); 3].map(|()| b.new_fence());

            let _hold = simulator::hold(0);
            job::blit(&source, &target, false, (frame, 1)).unwrap();
            doomed.gpu_signal(&[(signal, 1)]).unwrap();
            c.gpu_wait(&[(signal, 1)]).unwrap();
            c.gpu_signal(&[(onward, 1)]).unwrap();
            thread::scope(|scope| {
                let c = &c;
                let waiters =
                    [frame, signal, onward].map(|fence| scope.spawn(move || c.host_wait(&[(fence, 1)], PATIENCE)));
                simulator::lose(0);
                assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [Err(LOST), Err(LOST), Ok(())]);
            });

            assert_eq!([doomed.gpu_signal(&[(signal, 2)]), b.host_wait(&[(signal, 2)], PATIENCE)], [Err(LOST); 2]);
            assert_eq!(job::blit(&target, &source, false, (frame, 2)), Err(LOST));
            assert_a_frame_crosses(&b, &c, &mut Random::new(1));
            assert_a_frame_crosses(&c, &b, &mut Random::new(2));
        });
    }
}
