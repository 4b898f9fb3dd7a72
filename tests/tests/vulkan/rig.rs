//! The rig itself: a rig that quietly ran something else would make every other test worthless.

use std::{ffi::CStr, panic, time::Duration};

use ash::vk;
use tandem_tests::{
    Driver, Loader, Random, Rig, Stack, Validation,
    vulkan::{Device, Image, ImageSpec, Instance, entry},
};

#[test]
fn each_loader_shows_the_drivers_that_were_asked_for() {
    let drivers = [Driver::Lavapipe22, Driver::Lavapipe22, Driver::Lavapipe25, Driver::SwiftShader];
    for loader in Loader::ALL {
        Rig::new().without_tandem().loader(loader).drivers(&drivers).validated().run(|| {
            // SAFETY: the command has no preconditions.
            let version = unsafe { entry().try_enumerate_instance_version() }.unwrap().unwrap();
            assert_eq!(vk::api_version_minor(version) > 3, loader == Loader::Recent);

            let devices = Instance::new().devices::<4>();
            let properties = devices.each_ref().map(|device| device.instance.properties(device.physical));
            let names = properties.each_ref().map(|gpu| gpu.device_name_as_c_str().map(CStr::to_string_lossy).unwrap());
            assert_eq!(names.iter().filter(|name| name.starts_with("SwiftShader")).count(), 1);
            for device in devices {
                let bytes = Random::new(1).bytes(5 * 3 * 4);
                assert_eq!(Image::filled(&device, ImageSpec::rgba8(5, 3), &bytes).colors(), bytes);
            }
        });
    }
}

#[test]
fn the_parent_sees_each_childs_output_and_status() {
    let rig = Rig::new().without_tandem();
    assert_eq!(rig.program(["echo", "first"]).stdout, "first\n");
    assert_eq!(rig.run(|| eprint!("second")).stderr, "second");
    assert_eq!(rig.try_run(|| std::process::exit(3)).status.code(), Some(3));
    assert!(panic::catch_unwind(|| rig.run(|| panic!("a failure"))).is_err());
    let hasty = rig.timeout(Duration::from_millis(50));
    assert!(panic::catch_unwind(|| hasty.try_program(["sleep", "100"])).is_err());
}

#[test]
fn both_validation_layers_report_a_synchronization_hazard() {
    for validation in Validation::ALL {
        let outcome = Rig::new().without_tandem().gpus(1).validation(validation).try_run(|| {
            let [device] = Instance::new().devices();
            // SAFETY: the two writes race on the GPU, which harms nothing else.
            device.with_buffer(&mut [0; 4], |commands, buffer| unsafe {
                device.cmd_fill_buffer(commands, buffer, 0, 4, 1);
                device.cmd_fill_buffer(commands, buffer, 0, 4, 2);
            });
            println!("the program's own line");
        });
        let ids: Vec<&str> = outcome.validation.iter().map(|message| message.id.as_str()).collect();
        assert_eq!(ids, ["SYNC-HAZARD-WRITE-AFTER-WRITE"], "{outcome}");
        assert!(outcome.stdout.ends_with("running 1 test\nthe program's own line\n"), "{outcome}");
    }
}

/// The ground for `Message::doubts_reused_buffer`.
#[test]
fn without_tandem_the_recent_layer_forgets_a_fence_that_was_submitted_behind_a_wait() {
    for is_open_before in [true, false] {
        let outcome = Rig::new().without_tandem().profiles(&[]).gpus(1).validation(Validation::Recent).try_run(|| {
            let instance = Instance::with_version(vk::API_VERSION_1_2);
            let mut feature = vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
            let info = vk::DeviceCreateInfo::default().push_next(&mut feature);
            let device = Device::create(&instance, instance.physical_devices()[0], info).unwrap();
            // SAFETY: the buffer is live, and the function waits for its work.
            device.with_buffer(&mut [0; 4], |_, buffer| unsafe { fill_twice(&device, buffer, is_open_before) });
        });
        let ids: Vec<&str> = outcome.validation.iter().map(|message| message.id.as_str()).collect();
        assert!(outcome.status.success(), "{outcome}");
        assert_eq!(ids, ["SYNC-HAZARD-WRITE-AFTER-WRITE"][..usize::from(!is_open_before)], "{outcome}");
    }
}

/// Fills a buffer behind a timeline wait, waits for the submission's fence, and does so again. That is no hazard.
///
/// # Safety
/// The buffer is live, and the device has timeline semaphores.
unsafe fn fill_twice(device: &Device, buffer: vk::Buffer, is_open_before: bool) {
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    // SAFETY: the caller's contract. Each object is created here, and destroyed once its work is done.
    unsafe {
        let gate = [device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None).unwrap()];
        let fence = device.create_fence(&Default::default(), None).unwrap();
        let pool = device.create_command_pool(&Default::default(), None).unwrap();
        let allocation = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        let commands = device.allocate_command_buffers(&allocation).unwrap();
        device.begin_command_buffer(commands[0], &Default::default()).unwrap();
        device.cmd_fill_buffer(commands[0], buffer, 0, 4, 1);
        device.end_command_buffer(commands[0]).unwrap();
        for value in [[1], [2]] {
            let signal = vk::SemaphoreSignalInfo::default().semaphore(gate[0]).value(value[0]);
            let open = || device.signal_semaphore(&signal).unwrap();
            let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&value);
            let submit = vk::SubmitInfo::default().command_buffers(&commands).push_next(&mut values);
            let submit = submit.wait_semaphores(&gate).wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS]);
            is_open_before.then(open);
            device.queue_submit(device.queue.handle, &[submit], fence).unwrap();
            (!is_open_before).then(open);
            device.wait_for_fences(&[fence], true, u64::MAX).unwrap();
            device.reset_fences(&[fence]).unwrap();
        }
        device.destroy_command_pool(pool, None);
        device.destroy_fence(fence, None);
        device.destroy_semaphore(gate[0], None);
    }
}

#[test]
fn plain_zink_runs_on_an_x_server() {
    for (stack, version) in [(Stack::Zink22, "Mesa 22.3"), (Stack::Zink25, "Mesa 25.0")] {
        let rig = Rig::new().without_tandem().without_validation().gl(stack).x11();
        let info = rig.program(["glxinfo", "-B"]).stdout;
        assert!(info.contains("renderer string: zink") && info.contains(version), "{info}");
    }
}
