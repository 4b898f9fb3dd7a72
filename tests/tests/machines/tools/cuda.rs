//! CUDA's numbers for GPUs, from a stand-in for its driver.

use std::process::Command;

use tandem_tests::{Driver, Rig, is_child, paths, scratch, vulkan::Instance};

use super::assert_says;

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
