//! `glXGetGPUIDsAMD` and `glXGetGPUInfoAMD`.

use std::ptr::null_mut;

use tandem_tests::{
    gl::{self, Setup, glx::*},
    on_each_setup,
    vulkan::Instance,
};

const STRINGS: [i32; 3] = [GPU_VENDOR, GPU_RENDERER_STRING, GPU_OPENGL_VERSION_STRING];
const UNKNOWN_TO_VULKAN: [i32; 5] = [GPU_CLOCK, GPU_NUM_PIPES, GPU_NUM_SIMD, GPU_NUM_RB, GPU_NUM_SPI];

/// The values written, or `None` for -1. It fails the test if more was written than the result says.
#[track_caller]
fn info<T: Copy + From<u8> + PartialEq>(id: u32, property: i32, kind: u32, capacity: u32) -> Option<Vec<T>> {
    let untouched = T::from(0xAA);
    let mut values = vec![untouched; capacity as usize + 8];
    // SAFETY: `T` is as large as `kind`, and there is room for more than the capacity.
    let written = unsafe { glXGetGPUInfoAMD(id, property, kind, capacity, values.as_mut_ptr().cast()) };
    assert!((-1..=capacity as i32).contains(&written), "{written} values in room for {capacity}");
    assert!(values.split_off(written.max(0) as usize).iter().all(|value| *value == untouched));
    (written >= 0).then_some(values)
}

#[track_caller]
pub fn string(id: u32, property: i32) -> String {
    let mut bytes = info::<u8>(id, property, gl::UNSIGNED_BYTE, 1000).unwrap();
    assert_eq!(bytes.pop(), Some(0));
    String::from_utf8(bytes).unwrap()
}

#[track_caller]
fn numbers(id: u32, property: i32, capacity: u32) -> Vec<u32> {
    let unsigned = info::<u32>(id, property, gl::UNSIGNED_INT, capacity).unwrap();
    assert_eq!(info(id, property, gl::INT, capacity), Some(unsigned.iter().map(|&value| value as i32).collect()));
    assert_eq!(info(id, property, gl::FLOAT, capacity), Some(unsigned.iter().map(|&value| value as f32).collect()));
    unsigned
}

#[test]
fn ids_are_those_of_vulkan_and_fill_only_the_room_given() {
    Setup::ZINK22_GLX.rig().gpus(3).run(|| {
        assert_eq!(gpu_ids(), [1, 2, 3]);
        assert_eq!(Instance::new().gpu_ids(), [1, 2, 3]);
        for (capacity, expected) in [(0, [9, 9, 9, 9]), (2, [1, 2, 9, 9]), (4, [1, 2, 3, 9])] {
            let mut ids = [9; 4];
            // SAFETY: no capacity exceeds the array.
            let counts =
                unsafe { [glXGetGPUIDsAMD(capacity, ids.as_mut_ptr()), glXGetGPUIDsAMD(capacity, null_mut())] };
            assert_eq!((counts, ids), ([3, 3], expected));
        }
    });
}

fn every_property_has_its_real_value(setup: Setup) {
    setup.on_both_lavapipes().rig().run(|| {
        let instance = Instance::new();
        for physical in instance.physical_devices() {
            let gpu = instance.gpu(physical);
            let [vendor, renderer, version] = STRINGS.map(|property| string(gpu.gpu_id, property));
            let context = setup.context(gpu.gpu_id as usize - 1);
            context.make_current();
            let name = instance.properties(physical).device_name_as_c_str().unwrap().to_str().unwrap().to_owned();
            assert!(!vendor.is_empty() && renderer.contains(&name), "{vendor}, {renderer}");
            assert_eq!(version, gl::string(gl::VERSION));

            assert_eq!(numbers(gpu.gpu_id, GPU_RAM, 1), [(gpu.memory_size >> 20) as u32]);
            for property in UNKNOWN_TO_VULKAN {
                assert_eq!(numbers(gpu.gpu_id, property, 1), [0]);
            }
            assert_eq!(string(gpu.gpu_id, GPU_OPENGL_VERSION_STRING), version);
            assert!(context.is_current());
        }
    });
}
on_each_setup!([zink22_glx, zink26_glx] every_property_has_its_real_value);

#[test]
fn fastest_targets_follow_the_transports() {
    use tandem_tests::Profile::{NoExternalMemory, Plain};
    Setup::ZINK22_GLX.rig().gpus(3).profiles(&[Plain, NoExternalMemory, Plain]).run_options(&["--gpu", "all"]).run(
        || {
            // The one that can only stage is a discrete card, which makes it GPU 1.
            assert_eq!(numbers(2, GPU_FASTEST_TARGET_GPUS, 8), [3, 1]);
            assert_eq!(numbers(2, GPU_FASTEST_TARGET_GPUS, 1), [3]);
        },
    );
}

#[test]
fn sizes_cut_values_short_and_never_pad_them() {
    Setup::ZINK22_GLX.rig().run(|| {
        // Real programs give the size of one value in bytes.
        assert_eq!(numbers(1, GPU_RAM, 4).len(), 1);
        for property in STRINGS {
            let whole = string(1, property).into_bytes();
            for capacity in [1, 3, whole.len(), whole.len() + 1] {
                let expected = [&whole[..capacity - 1], &[0]].concat();
                assert_eq!(info(1, property, gl::UNSIGNED_BYTE, capacity as u32), Some(expected));
            }
            assert!(info::<u8>(1, property, gl::UNSIGNED_BYTE, 0).is_none_or(|bytes| bytes.is_empty()));
        }
    });
}

#[test]
fn bad_queries_fail_and_write_nothing() {
    Setup::ZINK22_GLX.rig().run(|| {
        for id in [0, 3, 65, u32::MAX] {
            assert_eq!(info::<u32>(id, GPU_RAM, gl::UNSIGNED_INT, 4), None);
            assert_eq!(info::<u8>(id, GPU_RENDERER_STRING, gl::UNSIGNED_BYTE, 4), None);
        }
        for property in [0, -1, 0x1F03, 0x21A1, 0x21A9] {
            assert_eq!(info::<u32>(1, property, gl::UNSIGNED_INT, 4), None);
        }
        for kind in [gl::UNSIGNED_INT, gl::INT, gl::FLOAT] {
            STRINGS.iter().for_each(|&property| assert_eq!(info::<u32>(1, property, kind, 64), None));
        }
        for kind in [gl::UNSIGNED_BYTE, gl::SHORT, gl::DOUBLE, 0] {
            assert_eq!(info::<u64>(1, GPU_RAM, kind, 4), None);
        }
        // SAFETY: NULL is bad input, which must not crash.
        assert_eq!(unsafe { glXGetGPUInfoAMD(1, GPU_RAM, gl::UNSIGNED_INT, 1, null_mut()) }, -1);
    });
}
