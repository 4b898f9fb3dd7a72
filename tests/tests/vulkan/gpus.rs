//! GPU ids, properties, affinity masks and device groups.

use std::{ptr, thread};

use ash::vk;
use tandem_api::GpuProperties;
use tandem_tests::{
    Driver, Loader, Profile, Rig, Validation,
    simulator::{self, Census},
    vulkan::{Device, Instance},
};

const INVALID: vk::Result = vk::Result::ERROR_VALIDATION_FAILED_EXT;

fn sorted(mut ids: Vec<u32>) -> Vec<u32> {
    ids.sort();
    ids
}

fn groups(instance: &Instance) -> Vec<vk::PhysicalDeviceGroupProperties<'static>> {
    // SAFETY: the instance has Vulkan 1.1.
    unsafe {
        let mut groups = vec![Default::default(); instance.enumerate_physical_device_groups_len().unwrap()];
        instance.enumerate_physical_device_groups(&mut groups).unwrap();
        groups
    }
}

fn group_ids(instance: &Instance) -> Vec<Vec<u32>> {
    let ids = |members: &[_]| sorted(members.iter().map(|&physical| instance.gpu(physical).gpu_id).collect());
    let mut groups: Vec<_> = groups(instance).iter().map(|group| ids(group.physical_devices_as_slice())).collect();
    groups.sort();
    groups
}

fn with_id(instance: &Instance, id: u32) -> vk::PhysicalDevice {
    instance.physical_devices().into_iter().find(|&physical| instance.gpu(physical).gpu_id == id).unwrap()
}

fn group_device(instance: &Instance, members: &[vk::PhysicalDevice]) -> Result<Device, vk::Result> {
    let mut group = vk::DeviceGroupDeviceCreateInfo::default().physical_devices(members);
    Device::create(instance, members[0], vk::DeviceCreateInfo::default().push_next(&mut group))
}

fn mask_of(device: &Device) -> u64 {
    // SAFETY: the device is live.
    unsafe { device.tandem().affinity_mask() }.unwrap()
}

#[test]
fn ids_start_at_one_and_mean_the_same_gpu_in_every_instance() {
    let drivers = [Driver::SwiftShader, Driver::Lavapipe22, Driver::Lavapipe25, Driver::Lavapipe22];
    for loader in Loader::ALL {
        Rig::new().loader(loader).drivers(&drivers).validated().run(|| {
            let describe = |instance: Instance| {
                let gpus = instance.physical_devices().into_iter().map(|physical| instance.gpu(physical));
                let mut gpus: Vec<_> = gpus.map(|gpu| (gpu.gpu_id, gpu.device_uuid, gpu.driver_info)).collect();
                gpus.sort();
                gpus
            };
            let first = describe(Instance::new());
            assert_eq!(first.iter().map(|gpu| gpu.0).collect::<Vec<_>>(), [1, 2, 3, 4]);
            assert_eq!(describe(Instance::with_version(vk::API_VERSION_1_3)), first);
            assert_eq!(describe(Instance::with_mask(0b1100).unwrap()), first[2..]);
        });
    }
}

#[test]
fn properties_are_the_drivers_by_command_and_by_chain() {
    let rig = Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]);
    rig.profiles(&[Profile::Discrete, Profile::Plain]).validation(Validation::Recent).run(|| {
        let instance = Instance::with_version(vk::API_VERSION_1_2);
        for physical in instance.physical_devices() {
            let mut ids = vk::PhysicalDeviceIDProperties::default();
            let mut chained = GpuProperties::default();
            let mut driver = vk::PhysicalDeviceDriverProperties::default();
            let all = vk::PhysicalDeviceProperties2::default();
            let mut all = all.push_next(&mut ids).push_next(&mut chained).push_next(&mut driver);
            // SAFETY: the physical device is live and has Vulkan 1.2.
            let memory = unsafe {
                instance.get_physical_device_properties2(physical, &mut all);
                instance.get_physical_device_memory_properties(physical)
            };
            let is_card = all.properties.device_type == vk::PhysicalDeviceType::DISCRETE_GPU;
            assert_eq!([driver.p_next, chained.p_next], [(&raw mut chained).cast(), (&raw mut ids).cast()]);

            let gpu = instance.gpu(physical);
            assert_eq!(format!("{gpu:?}"), format!("{:?}", GpuProperties { p_next: ptr::null_mut(), ..chained }));
            assert_eq!((gpu.device_uuid, gpu.driver_uuid), (ids.device_uuid, ids.driver_uuid));
            assert_eq!((gpu.driver_name, gpu.driver_info), (driver.driver_name, driver.driver_info));
            assert_eq!((gpu.memory_size, gpu.instance_mask), (memory.memory_heaps[0].size, 0b11));
            let place = (gpu.gpu_id, gpu.has_pci_address, gpu.pci_bus, gpu.drm_card, gpu.drm_render);
            assert_eq!(place, if is_card { (1, vk::TRUE, 1, 0, 128) } else { (2, vk::FALSE, 0, -1, -1) });
        }
    });
}

/// The loader rebuilds its list of devices in each enumeration, and locks it only for those that come from above.
#[test]
fn threads_read_properties_and_masks_with_no_enumeration_behind_the_loaders_back() {
    Rig::new().profile(Profile::Plain).run(|| {
        let instance = Instance::new();
        let (physical, before) = (instance.physical_devices()[0], simulator::calls(c"vkEnumeratePhysicalDevices"));
        let read = || {
            for _ in 0..2000 {
                // SAFETY: the physical device is live.
                unsafe { instance.tandem.set_affinity_mask(physical, 0b11) }.unwrap();
                assert_eq!(instance.gpu(physical).instance_mask, 0b11);
            }
        };
        thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(read))));
        assert!(before > 0 && simulator::calls(c"vkEnumeratePhysicalDevices") == before);
    });
}

#[test]
fn identical_cards_are_numbered_by_pci_address() {
    Rig::new().gpus(3).profile(Profile::IdenticalCards).validated().run(|| {
        let instance = Instance::new();
        assert_eq!([1, 2, 3].map(|id| instance.gpu(with_id(&instance, id)).pci_bus), [0xBE, 0xBF, 0xC0]);
    });
}

#[test]
fn a_mask_at_creation_narrows_both_enumerations_of_that_instance_alone() {
    for loader in Loader::ALL {
        Rig::new().gpus(3).loader(loader).validated().run(|| {
            let (masked, whole) = (Instance::with_mask(0b101 | 1 << 63).unwrap(), Instance::new());
            assert_eq!((sorted(masked.gpu_ids()), group_ids(&masked)), (vec![1, 3], vec![vec![1], vec![3]]));
            assert_eq!(masked.gpu(with_id(&masked, 3)).instance_mask, 0b101);
            assert_eq!(mask_of(&Device::new(&masked, with_id(&masked, 3)).unwrap()), 0b100);
            assert_eq!(sorted(whole.gpu_ids()), [1, 2, 3]);

            let (mut count, mut room) = (1, [vk::PhysicalDevice::null(); 2]);
            // SAFETY: the array is longer than the count.
            let code =
                unsafe { (masked.fp_v1_0().enumerate_physical_devices)(masked.handle(), &mut count, &mut room[0]) };
            assert_eq!((code, count, room[1]), (vk::Result::INCOMPLETE, 1, vk::PhysicalDevice::null()));
        });
    }
}

#[test]
fn an_empty_mask_is_refused_and_one_of_unknown_gpus_shows_none() {
    for loader in Loader::ALL {
        Rig::new().loader(loader).profile(Profile::Plain).validated().run(|| {
            assert_eq!(Instance::with_mask(0).err(), Some(INVALID));
            assert_eq!(Instance::with_mask(0b100).unwrap().physical_devices().len(), 0);
            assert_eq!(simulator::census(), Census::default());
            assert_eq!(Instance::with_mask(0b10).unwrap().gpu_ids(), [2]);
        });
    }
}

#[test]
fn a_mask_set_later_is_immutable_and_keeps_devices_off_other_gpus() {
    Rig::new().gpus(3).validated().run(|| {
        let instance = Instance::new();
        let [first, second] = [1, 2].map(|id| with_id(&instance, id));
        // SAFETY: the physical device is live.
        let set = |mask| unsafe { instance.tandem.set_affinity_mask(first, mask) };
        assert_eq!([set(0), set(0b1000)], [Err(INVALID); 2]);
        assert_eq!([set(0b110), set(0b110), set(0b010)], [Ok(()), Ok(()), Err(vk::Result::ERROR_NOT_PERMITTED_KHR)]);

        assert_eq!(Device::new(&instance, first).err(), Some(vk::Result::ERROR_INITIALIZATION_FAILED));
        assert_eq!(mask_of(&Device::new(&instance, second).unwrap()), 0b010);
        assert_eq!((sorted(instance.gpu_ids()), group_ids(&instance)), (vec![2, 3], vec![vec![2], vec![3]]));
    });
}

#[test]
fn a_native_group_stays_one_inside_a_mask_and_is_cut_by_it() {
    for loader in Loader::ALL {
        Rig::new().gpus(3).loader(loader).profile(Profile::DeviceGroup).validated().run(|| {
            assert_eq!(group_ids(&Instance::new()), [vec![1, 2], vec![3]]);

            let inside = Instance::with_mask(0b011).unwrap();
            assert_eq!(group_ids(&inside), [[1, 2]]);
            assert_eq!(groups(&inside)[0].subset_allocation, vk::TRUE);
            assert_eq!(mask_of(&group_device(&inside, groups(&inside)[0].physical_devices_as_slice()).unwrap()), 0b011);

            let cut = Instance::with_mask(0b110).unwrap();
            assert_eq!(group_ids(&cut), [[2], [3]]);
            assert!(groups(&cut).iter().all(|group| group.subset_allocation == vk::FALSE));
        });
    }
}

#[test]
fn a_group_device_with_a_member_outside_the_mask_is_refused() {
    Rig::new().profile(Profile::DeviceGroup).validated().run(|| {
        let instance = Instance::new();
        let members = [1, 2].map(|id| with_id(&instance, id));
        // SAFETY: the physical device is live.
        unsafe { instance.tandem.set_affinity_mask(members[0], 0b01) }.unwrap();
        assert_eq!(group_device(&instance, &members).err(), Some(vk::Result::ERROR_INITIALIZATION_FAILED));
    });
}

#[test]
fn a_null_result_pointer_is_refused() {
    Rig::new().run(|| {
        let [device] = Instance::new().devices();
        let properties = device.instance.tandem.fp().get_physical_device_gpu_properties.unwrap();
        // SAFETY: the handles are live, and the commands check for NULL.
        unsafe {
            assert_eq!(properties(device.physical, ptr::null_mut()), INVALID);
            assert_eq!((device.tandem().fp().get_device_affinity_mask)(device.handle(), ptr::null_mut()), INVALID);
        }
    });
}
