//! Device creation, to which the layer adds extensions and a feature.

use std::{ffi::c_void, ptr};

use ash::{amd, ext, khr, vk};
use tandem_tests::{
    Driver, Loader, Profile, Rig, Validation, frozen,
    vulkan::{Device, Instance, PATIENCE},
};

fn create(
    instance: &Instance,
    physical: vk::PhysicalDevice,
    chain: *mut c_void,
    extensions: &[&std::ffi::CStr],
) -> Device {
    let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
    let info = vk::DeviceCreateInfo { p_next: chain, ..Default::default() }.enabled_extension_names(&names);
    Device::create(instance, physical, info).unwrap()
}

fn assert_fences_work(device: &Device) {
    let (gate, done) = (device.new_fence(), device.new_fence());
    device.gpu_wait(&[(gate, 1)]).unwrap();
    device.gpu_signal(&[(done, 1)]).unwrap();
    device.host_signal(gate, 1).unwrap();
    device.host_wait(&[(done, 1)], PATIENCE).unwrap();
}

#[test]
fn fences_work_at_every_api_version_of_program_and_driver() {
    for (profile, loader) in
        [(Profile::Plain, Loader::Recent), (Profile::Vulkan10, Loader::Debian), (Profile::Vulkan11, Loader::Debian)]
    {
        for validation in Validation::ALL {
            let rig = Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).loader(loader);
            rig.profile(profile).validation(validation).run(|| {
                let nameless = Instance::create(&vk::InstanceCreateInfo::default()).unwrap();
                let versioned = (0..=3).map(|minor| Instance::with_version(vk::make_api_version(0, 1, minor, 0)));
                for instance in versioned.chain([nameless]) {
                    instance.devices::<2>().iter().for_each(assert_fences_work);
                }
            });
        }
    }
}

#[test]
fn a_read_only_chain_keeps_its_features_whatever_it_says_of_timelines() {
    for loader in Loader::ALL {
        Rig::new().profiles(&[]).gpus(1).loader(loader).validated().run(|| {
            let instance = Instance::with_version(vk::API_VERSION_1_3);
            let physical = instance.physical_devices()[0];
            let last = frozen(vk::PhysicalDeviceVulkan13Features::default().synchronization2(true));
            let features12 = vk::PhysicalDeviceVulkan12Features { p_next: last, ..Default::default() };
            let timeline = vk::PhysicalDeviceTimelineSemaphoreFeatures { p_next: last, ..Default::default() };
            let middles = [false, true]
                .map(|on| [frozen(features12.timeline_semaphore(on)), frozen(timeline.timeline_semaphore(on))]);
            for p_next in middles.into_iter().flatten().chain([last]) {
                let first = vk::PhysicalDeviceVulkan11Features { p_next, ..Default::default() };
                let features = vk::PhysicalDeviceFeatures::default().pipeline_statistics_query(true);
                let head =
                    frozen(vk::PhysicalDeviceFeatures2 { p_next: frozen(first), features, ..Default::default() });
                let device = create(&instance, physical, head, &[]);
                assert_fences_work(&device);

                // The validation layer complains unless the features of the first and the last link arrived.
                let statistics = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::PIPELINE_STATISTICS);
                let statistics = statistics.pipeline_statistics(vk::QueryPipelineStatisticFlags::CLIPPING_PRIMITIVES);
                // SAFETY: both features are enabled, and the pool is never used.
                unsafe {
                    device
                        .destroy_query_pool(device.create_query_pool(&statistics.query_count(1), None).unwrap(), None);
                    device.queue_submit2(device.queue.handle, &[], vk::Fence::null()).unwrap();
                }
                device.wait_idle().unwrap();
                assert_fences_work(&create(&instance, physical, p_next, &[]));
            }
        });
    }
}

#[test]
fn a_program_may_enable_the_layers_extension_and_those_that_it_adds() {
    for loader in Loader::ALL {
        Rig::new().profiles(&[]).gpus(1).loader(loader).validated().run(|| {
            let instance = Instance::new();
            let physical = instance.physical_devices()[0];
            // SAFETY: the physical device is live.
            let listed = unsafe { instance.enumerate_device_extension_properties(physical) }.unwrap();
            let ours =
                listed.iter().filter(|listed| listed.extension_name_as_c_str() == Ok(tandem_api::EXTENSION_NAME));
            assert_eq!(ours.map(|listed| listed.spec_version).collect::<Vec<_>>(), [tandem_api::SPEC_VERSION]);

            let names = [khr::timeline_semaphore::NAME, tandem_api::EXTENSION_NAME, ext::external_memory_host::NAME];
            assert_fences_work(&create(&instance, physical, ptr::null_mut(), &names));
        });
    }
}

#[test]
fn the_layer_adds_no_extension_that_clashes_with_the_programs() {
    Rig::new().gpus(1).profile(Profile::Vulkan10).run(|| {
        let instance = Instance::with_version(vk::API_VERSION_1_0);
        let names = [amd::negative_viewport_height::NAME];
        assert_fences_work(&create(&instance, instance.physical_devices()[0], ptr::null_mut(), &names));
    });
}

#[test]
fn angle_alone_sees_one_queue_in_each_family() {
    Rig::new().gpus(1).profile(Profile::QueueFamilies).run(|| {
        for (engine, expected) in [(c"ANGLE", [1, 1, 1]), (c"other", [1, 2, 1])] {
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1).engine_name(engine);
            let instance = Instance::create(&vk::InstanceCreateInfo::default().application_info(&application)).unwrap();
            let (physical, mut second) = (instance.physical_devices()[0], [vk::QueueFamilyProperties2::default(); 3]);
            // SAFETY: the physical device is live, and has three families.
            let first = unsafe {
                instance.get_physical_device_queue_family_properties2(physical, &mut second);
                instance.get_physical_device_queue_family_properties(physical)
            };
            assert!(first.iter().map(|family| family.queue_count).eq(expected));
            assert_eq!(second.map(|family| family.queue_family_properties.queue_count), expected);
        }
    });
}

#[test]
fn a_request_that_the_driver_refuses_fails_with_its_error() {
    Rig::new().gpus(1).without_validation().run(|| {
        let instance = Instance::new();
        let features = vk::PhysicalDeviceFeatures::default().sparse_residency16_samples(true);
        let info = vk::DeviceCreateInfo::default().enabled_features(&features);
        let refusal = Device::create(&instance, instance.physical_devices()[0], info).err();
        assert_eq!(refusal, Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    });
}

#[test]
fn with_no_timeline_semaphores_a_device_works_and_its_queue_refuses_fences() {
    let outcome = Rig::new().gpus(1).profile(Profile::NoTimeline).validated().run(|| {
        let [device] = Instance::new().devices();
        device.execute(|_| ());
        let fence = device.new_fence();
        let refusals = [device.gpu_signal(&[(fence, 1)]), device.gpu_wait(&[(fence, 1)])];
        assert_eq!(refusals, [Err(vk::Result::ERROR_FEATURE_NOT_PRESENT); 2]);
    });
    assert!(outcome.stderr.contains("GPU 1 has no timeline semaphores"), "{outcome}");
}
