//! The rig itself: a rig that quietly ran something else would make every other test worthless.

use std::{ffi::CStr, panic, time::Duration};

use ash::vk;
use tandem_tests::{
    Driver, Loader, Random, Rig, Stack, Validation,
    vulkan::{Image, ImageSpec, Instance, entry},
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

#[test]
fn plain_zink_runs_on_an_x_server() {
    for (stack, version) in [(Stack::Zink22, "Mesa 22.3"), (Stack::Zink25, "Mesa 25.0")] {
        let rig = Rig::new().without_tandem().without_validation().gl(stack).x11();
        let info = rig.program(["glxinfo", "-B"]).stdout;
        assert!(info.contains("renderer string: zink") && info.contains(version), "{info}");
    }
}
