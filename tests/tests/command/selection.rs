//! What a Vulkan program sees of a choice of GPUs.

use std::ptr;

use ash::vk;
use tandem_tests::{Driver, Loader, Profile, Rig, paths, vulkan::Instance};

use crate::{assert_fails, assert_mentions, mixed_rig};

/// From the driver's own answer, with no help from Tandem.
fn driver_of(instance: &Instance, physical: vk::PhysicalDevice) -> Driver {
    let properties = instance.properties(physical);
    match (properties.vendor_id, vk::api_version_minor(properties.api_version)) {
        (0x1AE0, _) => Driver::SwiftShader,
        (_, 3) => Driver::Lavapipe22,
        _ => Driver::Lavapipe25,
    }
}

/// Calls an enumeration with every count from 0 to one more than is needed.
fn check_counts<T: Clone + Default>(
    expected: &[vk::PhysicalDevice],
    enumerate: impl Fn(&mut u32, *mut T) -> vk::Result,
    handles: impl Fn(&T) -> Vec<vk::PhysicalDevice>,
) {
    let mut count = 99;
    assert_eq!((enumerate(&mut count, ptr::null_mut()), count as usize), (vk::Result::SUCCESS, expected.len()));
    for room in 0..=expected.len() + 1 {
        let (mut out, mut count) = (vec![T::default(); expected.len() + 2], room as u32);
        let result = enumerate(&mut count, out.as_mut_ptr());
        let written = room.min(expected.len());
        let code = if room < expected.len() { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS };
        assert_eq!((result, count as usize), (code, written), "with room for {room}");
        assert_eq!(out.iter().flat_map(&handles).collect::<Vec<_>>(), expected[..written], "with room for {room}");
    }
}

#[test]
fn both_enumerations_show_the_choice_in_its_order() {
    use Driver::{Lavapipe22, Lavapipe25, SwiftShader};
    let cases: [(&str, &[Driver]); 4] = [
        ("SWIFTshader", &[SwiftShader]),
        ("3,1ae0:*,2", &[Lavapipe25, SwiftShader, Lavapipe22]),
        ("!driver:swiftshader", &[Lavapipe22, Lavapipe25]),
        ("uuid:6d657361-3235,cpu,!2", &[Lavapipe25, SwiftShader]),
    ];
    for loader in Loader::ALL {
        for (selectors, expected) in cases {
            mixed_rig().loader(loader).run_options(&["--gpu", selectors]).run(|| {
                let instance = Instance::new();
                let devices = instance.physical_devices();
                assert_eq!(devices.iter().map(|&it| driver_of(&instance, it)).collect::<Vec<_>>(), expected);

                let (handle, v1_0, v1_1) = (instance.handle(), instance.fp_v1_0(), instance.fp_v1_1());
                check_counts(
                    &devices,
                    // SAFETY: the array is longer than the count.
                    |count, out| unsafe { (v1_0.enumerate_physical_devices)(handle, count, out) },
                    |&device| Vec::from_iter(Some(device).filter(|&it| it != vk::PhysicalDevice::null())),
                );
                check_counts(
                    &devices,
                    // SAFETY: as above.
                    |count, out| unsafe { (v1_1.enumerate_physical_device_groups)(handle, count, out) },
                    |group: &vk::PhysicalDeviceGroupProperties<'_>| group.physical_devices_as_slice().to_vec(),
                );
            });
        }
    }
}

#[test]
fn ids_ignore_the_loaders_order() {
    let mut drivers = [Driver::SwiftShader, Driver::Lavapipe22, Driver::Lavapipe25];
    let by_id = drivers;
    for _ in 0..drivers.len() {
        drivers.rotate_left(1);
        crate::unsimulated_rig().drivers(&drivers).env("VK_LOADER_DISABLE_SELECT", "1").run(|| {
            let instance = Instance::new();
            for physical in instance.physical_devices() {
                assert_eq!(driver_of(&instance, physical), by_id[instance.gpu(physical).gpu_id as usize - 1]);
            }
        });
    }
}

#[test]
fn a_chosen_gpu_keeps_its_id_and_a_child_may_choose_again() {
    let rig = Rig::new().gpus(3).run_options(&["--gpu", "3"]);
    rig.run(|| assert_eq!(Instance::new().gpu_ids(), [3]));
    let tandem = paths::tandem();
    let ids = |options: &[&str]| {
        let listed = rig.program([&[tandem.to_str().unwrap(), "list", "--json"], options].concat()).stdout;
        let listed: serde_json::Value = serde_json::from_str(&listed).unwrap();
        listed["gpus"].as_array().unwrap().iter().map(|gpu| gpu["id"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(ids(&[]), [3]);
    assert_eq!(ids(&["--gpu", "2", "--gpu", "1"]), [2, 1]);
}

#[test]
fn a_choice_that_cannot_be_honoured_starts_nothing() {
    let cases: [(&str, &[&str]); 4] = [
        ("4", &["\"4\" matches no GPU", "1  SwiftShader", "2  llvmpipe", "3  llvmpipe"]),
        ("1,geforce", &["\"geforce\" matches no GPU"]),
        ("LLVM 1", &["matches several GPUs", "2  llvmpipe", "3  llvmpipe"]),
        ("!cpu", &["leave no GPU"]),
    ];
    for (selectors, message) in cases {
        let outcome = mixed_rig().run_options(&["--gpu", selectors]).try_program(["echo", "started"]);
        assert_fails(&outcome, 1, message);
        assert_eq!(outcome.stdout, "");
    }
    for selectors in ["", "0", "pci:x"] {
        assert_fails(&mixed_rig().run_options(&["--gpu", selectors]).try_program(["true"]), 2, &["no GPU selector"]);
    }
}

#[test]
fn a_choice_that_cannot_be_honoured_fails_both_enumerations() {
    for loader in Loader::ALL {
        let outcome = Rig::new().loader(loader).run(|| {
            // SAFETY: no other thread is at work yet. `tandem run` would have refused this value.
            unsafe { std::env::set_var("VK_TANDEM_AFFINITY_GPUS", "radeon") };
            let instance = Instance::new();
            // SAFETY: the instance is live.
            unsafe {
                assert_eq!(instance.enumerate_physical_devices(), Err(vk::Result::ERROR_INITIALIZATION_FAILED));
                let groups = instance.enumerate_physical_device_groups_len();
                assert_eq!(groups, Err(vk::Result::ERROR_INITIALIZATION_FAILED));
            }
        });
        assert_mentions(&outcome.stderr, &["VK_TANDEM_AFFINITY_GPUS: \"radeon\" matches no GPU", "2  llvmpipe"]);
    }
}

#[test]
fn cuda_visible_devices_counts_only_when_asked() {
    let rig = mixed_rig().env("CUDA_VISIBLE_DEVICES", "GPU-0123");
    rig.run(|| assert_eq!(Instance::new().physical_devices().len(), 3));

    let rig = mixed_rig().env("VK_TANDEM_AFFINITY_CUDA_VISIBLE_DEVICES", "true");
    let swiftshader: String = b"SwiftShaderUUID\0".iter().map(|byte| format!("{byte:02x}")).collect();
    rig.clone().env("CUDA_VISIBLE_DEVICES", format!("GPU-{swiftshader}")).run(|| {
        let instance = Instance::new();
        let [physical] = instance.physical_devices()[..] else { panic!("expected one GPU") };
        assert_eq!(driver_of(&instance, physical), Driver::SwiftShader);
    });
    assert_fails(&rig.clone().env("CUDA_VISIBLE_DEVICES", "0").try_program(["true"]), 1, &["nvidia-smi -L"]);
    assert_fails(&rig.env("CUDA_VISIBLE_DEVICES", "").try_program(["true"]), 1, &["hides every GPU"]);
}

/// From the answer of the simulated driver.
fn pci_bus(instance: &Instance, physical: vk::PhysicalDevice) -> u32 {
    let mut pci = vk::PhysicalDevicePCIBusInfoPropertiesEXT::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut pci);
    // SAFETY: the device is the instance's, and has the extension.
    unsafe { instance.get_physical_device_properties2(physical, &mut all) };
    pci.pci_bus
}

#[test]
fn identical_cards_are_told_apart_by_each_hardware_fact() {
    let rig = Rig::new().gpus(3).profile(Profile::IdenticalCards);
    let listed: serde_json::Value = serde_json::from_str(&rig.tandem(&["list", "--json"]).stdout).unwrap();
    let field = |name: &str| listed["gpus"][2][name].as_str().unwrap().to_owned();
    assert_eq!(field("pci_address"), "0000:c0:00.0");
    let as_nvidia_smi_prints = [format!("GPU-{}", field("uuid")), "00000000:C0:00.0".into()];
    let facts = ["pci_address", "uuid", "drm_card", "drm_render"].map(field);
    for selector in facts.into_iter().chain(as_nvidia_smi_prints).chain(["3".into(), "!be:00.0,!2".into()]) {
        rig.clone().run_options(&["--gpu", &selector]).run(|| {
            let instance = Instance::new();
            let buses = instance.physical_devices().into_iter().map(|physical| pci_bus(&instance, physical));
            assert_eq!(buses.collect::<Vec<_>>(), [0xC0]);
        });
    }
    let by_name = rig.run_options(&["--gpu", &field("name")]).try_program(["true"]);
    assert_fails(&by_name, 1, &["matches several GPUs", "0000:be:00.0", "0000:bf:00.0", "0000:c0:00.0"]);
}

#[test]
fn a_native_group_keeps_only_its_chosen_members() {
    for (selectors, expected) in [("3,2,1", vec![vec![3], vec![2, 1]]), ("2,3", vec![vec![2], vec![3]])] {
        Rig::new().gpus(3).profile(Profile::DeviceGroup).run_options(&["--gpu", selectors]).run(|| {
            let instance = Instance::new();
            let mut groups = [vk::PhysicalDeviceGroupProperties::default(); 2];
            // SAFETY: the instance is live.
            unsafe {
                assert_eq!(instance.enumerate_physical_device_groups_len(), Ok(2));
                instance.enumerate_physical_device_groups(&mut groups).unwrap();
            }
            let id = |physical: &vk::PhysicalDevice| instance.gpu(*physical).gpu_id;
            let ids = groups.map(|group| group.physical_devices_as_slice().iter().map(id).collect::<Vec<_>>());
            assert_eq!(ids[..], expected);
        });
    }
}
