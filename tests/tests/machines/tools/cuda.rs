//! CUDA's numbers for GPUs, from a stand-in for its driver.

use std::process::Command;

use tandem_tests::{
    Driver, Rig, Stack,
    gl::egl::{self, Device},
    is_child, paths, scratch,
    vulkan::Instance,
};

use super::assert_says;

const CUDA_DEVICE: i32 = 0x323A;
const SWIFTSHADER: [u8; 16] = *b"SwiftShaderUUID\0";
const LAVAPIPE: [u8; 16] = *b"mesa22.3.6\0\0\0\0\0\0";

fn rig() -> Rig {
    if !is_child() {
        let source = paths::root().join("tests/tests/machines/tools/cuda.c");
        let library = scratch().join("libcuda.so.1");
        paths::check(Command::new("cc").args(["-shared", "-fPIC", "-Wall", "-Werror", "-o"]).args([library, source]));
    }
    let drivers = [Driver::Lavapipe22, Driver::Lavapipe25, Driver::SwiftShader];
    Rig::new().drivers(&drivers).profiles(&[]).libraries(scratch())
}

/// CUDA would not work in the children of this process otherwise.
fn assert_cuda_is_untouched() {
    // SAFETY: the stand-in runs no code when it is loaded, and has this variable.
    let initialised =
        unsafe { **libloading::Library::new("libcuda.so.1").unwrap().get::<*const i32>(b"initialised").unwrap() };
    assert_eq!(initialised, 0);
}

#[test]
fn a_schedulers_indexes_choose_the_gpus_that_cuda_means() {
    let rig = rig().env("VK_TANDEM_AFFINITY_CUDA_VISIBLE_DEVICES", "true");
    let with = |list: &str| rig.clone().env("CUDA_VISIBLE_DEVICES", list);
    // For CUDA an index that it lacks ends the list.
    for (list, expected) in [("0", &[SWIFTSHADER][..]), ("2,0", &[LAVAPIPE, SWIFTSHADER]), ("2,7,0", &[LAVAPIPE])] {
        with(list).run(|| {
            let instance = Instance::new();
            let uuids = instance.physical_devices().into_iter().map(|physical| instance.gpu(physical).device_uuid);
            assert_eq!(uuids.collect::<Vec<_>>(), expected);
            assert_cuda_is_untouched();
        });
    }
    assert_says(&with("1").try_program(["true"]), 1, &["which for CUDA is GPU-6e6f7420", "matches no GPU"]);
    assert_says(&with("3").try_program(["true"]), 1, &["past CUDA's 3 devices"]);
    let broken = with("0").env("TANDEM_TEST_CUDA_ERROR", "100");
    assert_says(&broken.try_program(["true"]), 1, &["cuInit failed with error 100"]);
}

#[test]
fn egl_devices_give_the_numbers_that_cuda_has_in_the_program() {
    type Query = unsafe extern "C" fn(tandem_tests::gl::Handle, i32, *mut isize) -> u32;
    let rig = rig().gl(Stack::Zink22);
    let cases = [
        (rig.clone(), [Some(0), Some(2)]),
        (rig.clone().env("CUDA_VISIBLE_DEVICES", "2"), [None, Some(0)]),
        (rig.env("TANDEM_TEST_CUDA_ERROR", "100"), [None, None]),
    ];
    for (rig, [swiftshader, lavapipe]) in cases {
        rig.run(|| {
            // SAFETY: that is the function's type.
            let query = unsafe { std::mem::transmute::<*mut _, Query>(egl::address("eglQueryDeviceAttribEXT")) };
            assert_eq!(Device::all().len(), 3);
            for device in Device::all() {
                let expected = match device.uuid(egl::DEVICE_UUID) {
                    SWIFTSHADER => swiftshader,
                    LAVAPIPE => lavapipe,
                    _ => None,
                };
                let mut ordinal = -1;
                // SAFETY: the device is EGL's own.
                let answer = unsafe { query(device.0, CUDA_DEVICE, &mut ordinal) };
                let answer = if answer == 1 { Ok(ordinal) } else { Err(egl::error()) };
                assert_eq!(answer, expected.ok_or(egl::BAD_ATTRIBUTE));
                assert_eq!(device.string(egl::EXTENSIONS).contains("EGL_NV_device_cuda"), expected.is_some());
            }
            assert_cuda_is_untouched();
        });
    }
}
