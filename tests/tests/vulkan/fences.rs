//! Progress fences, and their hard cases.

use std::{fs, ptr, thread, time::Duration};

use ash::vk;
use tandem_api::ProgressFence;
use tandem_tests::{
    Driver, Loader, Profile, Rig, eventually, scratch, simulator,
    vulkan::{Device, Instance, PATIENCE},
};

const INVALID: Result<(), vk::Result> = Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);

/// Runs `test` on devices of two instances: on two vendors' drivers, with shared semaphores that work or fail, and
/// with sync files.
fn on_each_machine(test: impl Fn(&Device, &Device)) {
    let vendors = Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]);
    let [shared, failing] = [Profile::SharedSemaphores, Profile::FailingImports].map(|one| Rig::new().profile(one));
    for rig in [vendors, shared, failing, Rig::new().profiles(&[Profile::Radv, Profile::Nvidia])] {
        rig.validated().run(|| {
            let instances = [Instance::new(), Instance::new()];
            let [a, b] =
                [0, 1].map(|gpu| Device::new(&instances[gpu], instances[gpu].physical_devices()[gpu]).unwrap());
            test(&a, &b);
            test(&b, &a);
        });
    }
}

/// A wrong early signal may come later still, so this can miss a fault but never invents one.
#[track_caller]
fn assert_pending(device: &Device, fence: ProgressFence, value: u64) {
    assert_eq!(device.host_wait(&[(fence, value)], Duration::from_millis(20)), Err(vk::Result::TIMEOUT));
}

#[track_caller]
fn assert_reaches(device: &Device, fence: ProgressFence, value: u64) {
    assert_eq!(device.host_wait(&[(fence, value)], PATIENCE), Ok(()));
    assert_eq!(device.fence_value(fence), Ok(value));
}

#[test]
fn one_thread_waits_before_it_signals_across_gpus_and_instances() {
    on_each_machine(|a, b| {
        let (fence, done) = (a.new_fence(), b.new_fence());
        assert_eq!(b.fence_value(fence), Ok(0));
        b.gpu_wait(&[(fence, 2)]).unwrap();
        b.gpu_signal(&[(done, 1)]).unwrap();
        a.gpu_signal(&[(fence, 1)]).unwrap();
        assert_reaches(a, fence, 1);
        assert_pending(b, done, 1);
        a.gpu_signal(&[(fence, 2)]).unwrap();
        assert_reaches(a, done, 1);
    });
}

#[test]
fn a_fence_can_be_polled_with_any_timeout() {
    on_each_machine(|a, b| {
        let fence = a.new_fence();
        for nanoseconds in [0, 1, 100] {
            let point = [(fence, 1 + nanoseconds)];
            a.gpu_signal(&point).unwrap();
            tandem_tests::eventually("it is reached", || {
                b.host_wait(&point, Duration::from_nanos(nanoseconds)).is_ok()
            });
        }
    });
}

#[test]
fn a_wait_holds_the_programs_own_work() {
    on_each_machine(|a, b| {
        let fence = a.new_fence();
        b.gpu_wait(&[(fence, 1)]).unwrap();
        // SAFETY: the Vulkan fence is created here, and destroyed once it is signalled.
        unsafe {
            let done = b.create_fence(&Default::default(), None).unwrap();
            b.queue_submit(b.queue.handle, &[vk::SubmitInfo::default()], done).unwrap();
            assert_eq!(b.wait_for_fences(&[done], true, 20_000_000), Err(vk::Result::TIMEOUT));
            a.gpu_signal(&[(fence, 1)]).unwrap();
            b.wait_for_fences(&[done], true, u64::MAX).unwrap();
            b.destroy_fence(done, None);
        }
    });
}

#[test]
fn a_whole_rally_can_be_queued_before_its_first_signal() {
    on_each_machine(|a, b| {
        let ball = a.new_fence();
        for (device, first) in [(b, 2), (a, 1)] {
            for value in (first..=100).step_by(2) {
                device.gpu_wait(&[(ball, value)]).unwrap();
                device.gpu_signal(&[(ball, value + 1)]).unwrap();
            }
        }
        assert_pending(a, ball, 1);
        a.host_signal(ball, 1).unwrap();
        assert_reaches(b, ball, 101);
    });
}

#[test]
fn an_array_is_waited_for_whole_and_signalled_whole() {
    on_each_machine(|a, b| {
        let points: Vec<_> = (1..=40).map(|value| (a.new_fence(), value)).collect();
        let (last, done) = (a.new_fence(), a.new_fence());
        let with_last = [&points[..], &[(last, 3), (last, 7), (last, 5)]].concat();
        b.gpu_wait(&with_last).unwrap();
        b.gpu_signal(&[(done, 1)]).unwrap();
        a.gpu_signal(&points).unwrap();
        a.gpu_signal(&[(last, 6), (last, 2)]).unwrap();
        points.iter().chain([&(last, 6)]).for_each(|&(fence, value)| assert_reaches(b, fence, value));
        assert_pending(b, done, 1);
        assert_eq!(a.host_wait(&with_last, Duration::ZERO), Err(vk::Result::TIMEOUT));
        a.gpu_signal(&[(last, 7)]).unwrap();
        assert_reaches(b, done, 1);
        assert_eq!([a.gpu_signal(&[]), a.gpu_wait(&[]), a.host_wait(&[], Duration::ZERO)], [Ok(()); 3]);
    });
}

#[test]
fn values_span_all_64_bits_and_never_go_down() {
    on_each_machine(|a, b| {
        let (fence, done) = (a.new_fence(), a.new_fence());
        b.gpu_wait(&[(fence, 0)]).unwrap();
        for value in [1 << 32, 1 << 63, u64::MAX] {
            b.gpu_wait(&[(fence, value)]).unwrap();
            b.gpu_signal(&[(done, value)]).unwrap();
            a.gpu_signal(&[(fence, value - 1)]).unwrap();
            a.gpu_signal(&[(fence, 5)]).unwrap();
            a.host_signal(fence, 4).unwrap();
            a.wait_idle().unwrap();
            assert_eq!(a.fence_value(fence), Ok(value - 1));
            assert_pending(b, done, value);
            a.gpu_signal(&[(fence, value)]).unwrap();
            assert_reaches(b, done, value);
        }
    });
}

#[test]
fn the_first_signal_below_a_fences_value_is_logged() {
    let outcome = Rig::new().profile(Profile::Plain).run(|| {
        let [a, b] = Instance::new().devices();
        let [queued, reached, innocent] = [(); 3].map(|()| a.new_fence());
        let hold = simulator::hold(0);
        for value in [7, 6, 5] {
            a.gpu_signal(&[(queued, value)]).unwrap();
        }
        // Another queue may well come first, and an equal value is not a lower one.
        a.gpu_signal(&[(innocent, 2), (innocent, 2)]).unwrap();
        b.gpu_signal(&[(innocent, 1)]).unwrap();
        drop(hold);
        for value in [9, 9, 3, 2] {
            a.host_signal(reached, value).unwrap();
        }
        assert_reaches(&a, queued, 7);
    });
    let warnings: Vec<_> = outcome.stderr.lines().filter_map(|line| line.split_once("was signalled with ")).collect();
    let values: Vec<_> = warnings.iter().filter_map(|(_, rest)| rest.split(';').next()).collect();
    assert_eq!(values, ["6 after 7", "3 after 9"], "{outcome}");
}

#[test]
fn destroying_a_fence_ends_the_waits_that_no_queued_signal_covers() {
    on_each_machine(|a, b| {
        let [gate, fence, done] = [(); 3].map(|()| a.new_fence());
        a.gpu_wait(&[(gate, 1)]).unwrap();
        a.gpu_signal(&[(fence, 1)]).unwrap();
        for (value, step) in [(2, 1), (1, 2)] {
            b.gpu_wait(&[(fence, value)]).unwrap();
            b.gpu_signal(&[(done, step)]).unwrap();
        }
        thread::scope(|scope| {
            let uncovered = scope.spawn(|| b.host_wait(&[(fence, 2)], Duration::MAX));
            assert_pending(b, done, 1);
            b.delete_fence(fence).unwrap();
            assert_eq!(uncovered.join().unwrap(), INVALID);
        });
        assert_reaches(b, done, 1);
        assert_pending(b, done, 2);
        a.host_signal(gate, 1).unwrap();
        assert_reaches(b, done, 2);
    });
}

#[test]
fn many_threads_wait_while_two_queues_signal() {
    on_each_machine(|a, b| {
        let (fence, steps) = (a.new_fence(), 100);
        thread::scope(|scope| {
            for stride in 1..=4 {
                scope.spawn(move || {
                    for value in (1..=steps).step_by(stride) {
                        a.host_wait(&[(fence, value)], PATIENCE).unwrap();
                        assert!(b.fence_value(fence).unwrap() >= value);
                    }
                });
            }
            for device in [a, b] {
                scope.spawn(move || (1..=steps).for_each(|value| device.gpu_signal(&[(fence, value)]).unwrap()));
            }
        });
        assert_reaches(a, fence, steps);
    });
}

#[test]
fn a_signal_comes_after_the_queues_earlier_work_and_shared_semaphores_carry_it() {
    for (profile, imports) in [(Profile::SharedSemaphores, 1), (Profile::FailingImports, 1), (Profile::Plain, 0)] {
        Rig::new().profile(profile).validated().run(|| {
            let [a, b] = Instance::new().devices();
            let (fence, done) = (a.new_fence(), a.new_fence());
            for value in 1..=3 {
                let hold = simulator::hold(0);
                a.gpu_signal(&[(fence, value)]).unwrap();
                b.gpu_wait(&[(fence, value)]).unwrap();
                b.gpu_signal(&[(done, value)]).unwrap();
                assert_pending(&b, done, value);
                assert_eq!(a.fence_value(fence), Ok(value - 1));
                drop(hold);
                assert_reaches(&b, done, value);
            }
            assert_eq!(simulator::calls(c"vkImportSemaphoreFdKHR"), imports);
            assert_eq!(simulator::calls(c"vkSignalSemaphore") == 0, profile == Profile::SharedSemaphores);
        });
    }
}

#[test]
fn a_wait_is_not_tied_to_a_later_signal_of_a_higher_value() {
    Rig::new().profile(Profile::SharedSemaphores).run(|| {
        let [a, b] = Instance::new().devices();
        let (fence, done, _hold) = (a.new_fence(), a.new_fence(), simulator::hold(0));
        a.gpu_signal(&[(fence, 2)]).unwrap();
        b.gpu_wait(&[(fence, 1)]).unwrap();
        b.gpu_signal(&[(done, 1)]).unwrap();
        b.host_signal(fence, 1).unwrap();
        assert_reaches(&b, done, 1);
    });
}

#[test]
fn queues_of_one_device_wait_for_each_other() {
    Rig::new().gpus(1).profile(Profile::QueueFamilies).validated().run(|| {
        let [device] = Instance::new().devices();
        let fence = device.new_fence();
        for (index, &queue) in device.queues.iter().enumerate().rev() {
            device.on(queue).gpu_wait(&[(fence, index as u64 + 1)]).unwrap();
            device.on(queue).gpu_signal(&[(fence, index as u64 + 2)]).unwrap();
        }
        assert_pending(&device, fence, 1);
        device.host_signal(fence, 1).unwrap();
        assert_reaches(&device, fence, 4);
    });
}

#[test]
fn a_queues_semaphore_outlives_the_waits_of_the_other_queues() {
    Rig::new().gpus(1).profile(Profile::QueueFamilies).validated().run(|| {
        let [device] = Instance::new().devices();
        let (points, hold) = ([(device.new_fence(), 1)], simulator::hold(0));
        device.on(device.queues[0]).gpu_signal(&points).unwrap();
        device.on(device.queues[1]).gpu_wait(&points).unwrap();
        drop(hold);
    });
}

#[test]
fn a_fence_outlives_its_device_and_instance() {
    for loader in Loader::ALL {
        Rig::new().loader(loader).validated().run(|| {
            let [maker] = Instance::new().devices();
            let fence = maker.new_fence();
            maker.gpu_signal(&[(fence, 9)]).unwrap();
            drop(maker);
            let [_, heir] = Instance::new().devices();
            assert_eq!(heir.fence_value(fence), Ok(9));
            heir.gpu_signal(&[(fence, 10)]).unwrap();
            assert_reaches(&heir, fence, 10);
        });
    }
}

#[test]
fn a_bad_argument_is_refused_and_nothing_happens() {
    let outcome = Rig::new().gpus(1).validated().run(|| {
        let [device] = Instance::new().devices();
        let (good, gone) = (device.new_fence(), device.new_fence());
        device.delete_fence(gone).unwrap();
        assert_ne!(device.new_fence(), gone);
        for bad in [gone, ProgressFence(0), ProgressFence(good.0 | 1 << 32), ProgressFence(u64::MAX)] {
            let both = [(good, 1), (bad, 1)];
            assert_eq!(
                [device.gpu_signal(&both), device.gpu_wait(&both), device.host_wait(&both, PATIENCE)],
                [INVALID; 3]
            );
            assert_eq!([device.host_signal(bad, 1), device.fence_value(bad).map(drop)], [INVALID; 2]);
            assert_eq!(device.delete_fence(bad), if bad.0 == 0 { Ok(()) } else { INVALID });
        }
        let (commands, handle, queue) = (*device.tandem().fp(), device.handle(), device.queue.handle);
        // SAFETY: the handles are live or NULL, and the commands check for NULL.
        let codes = unsafe {
            [
                (commands.create_progress_fence)(handle, ptr::null_mut()),
                (commands.get_progress_fence_value)(handle, good, ptr::null_mut()),
                (commands.queue_signal_progress_fences)(queue, 1, ptr::null()),
                (commands.queue_wait_progress_fences)(queue, 1, ptr::null()),
                (commands.queue_wait_progress_fences)(vk::Queue::null(), 0, ptr::null()),
                (commands.wait_progress_fences)(handle, 1, ptr::null(), 0),
            ]
        };
        assert_eq!(codes.map(vk::Result::result), [INVALID; 6]);
        device.wait_idle().unwrap();
        assert_eq!(device.fence_value(good), Ok(0));
    });
    assert!(outcome.stderr.contains("vkQueueWaitProgressFencesTANDEM: there is no such progress fence"), "{outcome}");
}

#[test]
fn past_the_limit_a_fence_is_refused_until_one_is_destroyed() {
    let outcome = Rig::new().gpus(1).run(|| {
        let [device] = Instance::new().devices();
        let last = (0..1 << 20).map(|_| device.new_fence()).max_by_key(|fence| fence.0).unwrap();
        // SAFETY: the device is live.
        assert_eq!(unsafe { device.tandem().create_progress_fence() }, Err(vk::Result::ERROR_TOO_MANY_OBJECTS));
        device.delete_fence(last).unwrap();
        device.new_fence();
    });
    assert!(outcome.stderr.contains("at most 1048576 progress fences"), "{outcome}");
}

/// How often the layer's threads have gone to sleep or been preempted.
fn context_switches() -> Vec<String> {
    let statuses = fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().path().join("status"));
    let ours = statuses.filter_map(|path| fs::read_to_string(path).ok()).filter(|text| text.contains("Name:\ttandem"));
    ours.map(|text| text.lines().filter(|line| line.contains("ctxt_switches")).collect()).collect()
}

#[cfg(unix)]
#[test]
fn a_wait_with_no_signal_polls_nothing_and_is_logged_with_its_fence_and_value() {
    let log = scratch().join("log");
    Rig::new().profiles(&[]).env("VK_TANDEM_AFFINITY_LOG_FILE", &log).run(|| {
        let [a, b] = Instance::new().devices();
        let fence = a.new_fence();
        a.gpu_signal(&[(fence, 3)]).unwrap();
        b.gpu_wait(&[(fence, 77)]).unwrap();
        thread::scope(|scope| {
            scope.spawn(|| a.host_wait(&[(fence, 78)], Duration::MAX).unwrap());
            eventually("both relays sleep for half a second", || {
                let before = context_switches();
                thread::sleep(Duration::from_millis(500));
                before.len() == 2 && context_switches() == before
            });
            let gpu = format!("GPU {}", b.instance.gpu(b.physical).gpu_id);
            for (waiter, value) in [(gpu.as_str(), 77), ("a thread", 78)] {
                let line =
                    format!("{waiter} has waited 5s for progress fence {} to reach {value} (it is at 3)", fence.0);
                eventually(&line, || fs::read_to_string(&log).is_ok_and(|text| text.contains(&line)));
            }
            a.host_signal(fence, 78).unwrap();
        });
        b.wait_idle().unwrap();
    });
}
