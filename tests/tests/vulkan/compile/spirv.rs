//! SPIR-V is checked before the driver sees it. The validation layer below would report any that slipped through.

use ash::{khr, vk};
use tandem_api::{CompileFlags, CompileJob};
use tandem_tests::{
    Driver, Random,
    vulkan::{Device, Instance},
};

use super::{COMPUTE, FRAGMENT, assemble, rig};

fn device(version: u32, info: vk::DeviceCreateInfo<'_>) -> Device {
    let instance = Instance::with_version(version);
    Device::create(&instance, instance.physical_devices()[0], info).unwrap()
}

fn plain(version: u32) -> Device {
    device(version, vk::DeviceCreateInfo::default())
}

fn start(device: &Device, flags: CompileFlags, code: &[u32], code_size: usize) -> CompileJob {
    let info = vk::ShaderModuleCreateInfo { code_size, p_code: code.as_ptr(), ..Default::default() };
    // SAFETY: the code is at least as long as its size says.
    unsafe { device.tandem().compile_shader_module(flags, &info) }.unwrap()
}

/// The log, if the job failed.
fn verdict(device: &Device, job: CompileJob) -> Result<(), String> {
    let tandem = device.tandem();
    // SAFETY: the device is live.
    unsafe {
        let (result, log) = (tandem.compile_job_result(job), tandem.compile_job_log(job).unwrap());
        assert_eq!(tandem.compile_job_status(job), Ok(true));
        assert_eq!(result.err(), (!log.is_empty()).then_some(vk::Result::ERROR_INVALID_SHADER_NV), "{log}");
        tandem.destroy_compile_job(job).unwrap();
        result.map(|result| device.destroy_shader_module(result.shader_module, None)).or(Err(log))
    }
}

fn check(device: &Device, code: &[u32]) -> Result<(), String> {
    verdict(device, start(device, CompileFlags::default(), code, size_of_val(code)))
}

#[track_caller]
fn assert_refused(device: &Device, code: &[u32], reason: &str) {
    let log = check(device, code).unwrap_err();
    assert!(log.contains(reason), "{log}");
}

fn compute_with(declaration: &str) -> Vec<u32> {
    assemble(&COMPUTE.replace("OpMemoryModel", &format!("{declaration}\nOpMemoryModel")))
}

#[test]
fn code_cut_at_any_byte_is_refused() {
    rig(Driver::Lavapipe22).validated().run(|| {
        let (device, code) = (plain(vk::API_VERSION_1_1), assemble(FRAGMENT));
        for size in 0..size_of_val(&code[..]) {
            assert!(verdict(&device, start(&device, CompileFlags::default(), &code, size)).is_err(), "{size} bytes");
        }
        assert_eq!(check(&device, &code), Ok(()));
    });
}

#[test]
fn the_log_names_the_fault() {
    rig(Driver::Lavapipe22).validated().run(|| {
        let device = plain(vk::API_VERSION_1_1);
        assert_refused(&device, &[0x6564_6F63; 8], "magic number");
        assert_refused(&device, &assemble(&COMPUTE.replace("OpFMul", "OpIMul")), "Expected int scalar or vector");
        assert_refused(&device, &assemble(&COMPUTE.replace("%seed %seed", "%seed %nothing")), "has not been defined");
        // Valid SPIR-V, but not for Vulkan.
        assert_refused(&device, &assemble(&FRAGMENT.replace("UpperLeft", "LowerLeft")), "OriginLowerLeft");
    });
}

#[test]
fn damaged_code_gets_a_verdict() {
    rig(Driver::Lavapipe22).without_validation().run(|| {
        let (device, code) = (plain(vk::API_VERSION_1_1), assemble(FRAGMENT));
        let damage = Random::new(5).bytes(3 * 1000);
        let damaged = damage.as_chunks().0.iter().map(|&[place, shift, bits]| {
            let mut damaged = code.clone();
            damaged[usize::from(place) % code.len()] ^= u32::from(bits | 1) << (shift % 25);
            damaged
        });
        let refused = damaged.filter(|damaged| check(&device, damaged).is_err()).count();
        assert!(refused > 800, "{refused}");
    });
}

#[test]
fn the_version_is_held_against_the_instances() {
    rig(Driver::Lavapipe22).validated().run(|| {
        let mut code = assemble(FRAGMENT);
        for (spirv_minor, vulkan_minor) in [(3, 1), (5, 2), (6, 3)] {
            code[1] = 0x1_0000 | spirv_minor << 8;
            let [older, enough] = [vulkan_minor - 1, vulkan_minor].map(|minor| vk::make_api_version(0, 1, minor, 0));
            assert_refused(&plain(older), &code, "Invalid SPIR-V binary version");
            assert_eq!(check(&plain(enough), &code), Ok(()));
        }
    });
}

#[test]
fn a_capability_needs_its_feature_wherever_that_is_enabled() {
    rig(Driver::Lavapipe22).validated().run(|| {
        let (version, info) = (vk::API_VERSION_1_2, vk::DeviceCreateInfo::default());
        let [doubles, bytes] = ["OpCapability Float64", "OpCapability Int8"].map(compute_with);
        assert_refused(&plain(version), &doubles, "the SPIR-V capability Float64 needs the feature shaderFloat64");
        assert_refused(&plain(version), &bytes, "shaderInt8");

        let core = vk::PhysicalDeviceFeatures::default().shader_float64(true);
        let mut chained = vk::PhysicalDeviceFeatures2::default().features(core);
        let mut by_version = vk::PhysicalDeviceVulkan12Features::default().shader_int8(true);
        let mut by_extension = vk::PhysicalDeviceShaderFloat16Int8Features::default().shader_int8(true);
        for (info, allowed, refused) in [
            (info.enabled_features(&core), &doubles, &bytes),
            (info.push_next(&mut chained), &doubles, &bytes),
            (info.push_next(&mut by_version), &bytes, &doubles),
            (info.push_next(&mut by_extension), &bytes, &doubles),
        ] {
            let device = device(version, info);
            assert_eq!(check(&device, allowed), Ok(()));
            assert_refused(&device, refused, "needs the feature");
        }
    });
}

#[test]
fn a_spirv_extension_needs_its_vulkan_extension_or_version() {
    rig(Driver::Lavapipe22).validated().run(|| {
        let code = compute_with("OpExtension \"SPV_KHR_storage_buffer_storage_class\"");
        assert_refused(&plain(vk::API_VERSION_1_0), &code, "Vulkan 1.1 or VK_KHR_storage_buffer_storage_class");
        assert_eq!(check(&plain(vk::API_VERSION_1_1), &code), Ok(()));
        let names = [khr::storage_buffer_storage_class::NAME.as_ptr()];
        let info = vk::DeviceCreateInfo::default().enabled_extension_names(&names);
        assert_eq!(check(&device(vk::API_VERSION_1_0, info), &code), Ok(()));
    });
}

#[test]
fn a_layout_feature_relaxes_the_rules() {
    rig(Driver::Lavapipe22).validated().run(|| {
        // The vector straddles a 16-byte boundary.
        let text = COMPUTE
            .replace(
                "%block = OpTypeStruct %float",
                "%vec4 = OpTypeVector %float 4\n%block = OpTypeStruct %float %vec4",
            )
            .replace("0 Offset 0", "0 Offset 0\nOpMemberDecorate %block 1 Offset 4");
        assert_refused(&plain(vk::API_VERSION_1_2), &assemble(&text), "straddling");
        let mut scalar = vk::PhysicalDeviceVulkan12Features::default().scalar_block_layout(true);
        let device = device(vk::API_VERSION_1_2, vk::DeviceCreateInfo::default().push_next(&mut scalar));
        assert_eq!(check(&device, &assemble(&text)), Ok(()));
    });
}

#[test]
fn the_check_can_be_skipped() {
    rig(Driver::Lavapipe22).without_validation().run(|| {
        let (device, code) = (plain(vk::API_VERSION_1_1), compute_with("OpCapability Float64"));
        let job = start(&device, CompileFlags::SKIP_VALIDATION_BIT, &code, size_of_val(&code[..]));
        assert_eq!(verdict(&device, job), Ok(()));
    });
}

#[test]
fn a_log_that_does_not_fit_is_cut_and_terminated() {
    // SAFETY: the buffer is longer than each size.
    rig(Driver::Lavapipe22).run(|| unsafe {
        let device = plain(vk::API_VERSION_1_1);
        let job = start(&device, CompileFlags::default(), &[], 0);
        for (room, expected) in [(0, b"########"), (1, b"\0#######"), (6, b"inval\0##")] {
            let (mut size, mut log) = (room, [b'#'; 8]);
            let get = device.tandem().fp().get_compile_job_log;
            assert_eq!(get(device.handle(), job, &mut size, log.as_mut_ptr().cast()), vk::Result::INCOMPLETE);
            assert_eq!((size, &log), (room, expected));
        }
    });
}
