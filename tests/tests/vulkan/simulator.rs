//! The simulator itself: hardware that forgave mistakes would make the tests on it worthless.

use ash::{khr, vk};
use tandem_tests::{
    Driver, Profile, Random, Rig, Stack,
    simulator::{self, Census, Fault},
    vulkan::{Device, Image, ImageSpec, Instance, PATIENCE},
};

fn bare(profile: Profile) -> Rig {
    Rig::new().without_tandem().profile(profile)
}

#[test]
fn every_queue_of_every_profile_moves_pixels_and_leaves_nothing() {
    // These are another profile but for what they share.
    let variants = [
        Profile::VideoMemoryImages,
        Profile::UnreachableImports,
        Profile::UnsharedDmaBufs,
        Profile::UnsharedLargeDmaBufs,
    ];
    for profile in Profile::ALL.into_iter().filter(|profile| !variants.contains(profile)) {
        bare(profile).drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).validated().run(|| {
            for device in Instance::new().devices::<2>() {
                assert!(device.queues.len() == 3 || ![Profile::QueueFamilies, Profile::Radv].contains(&profile));
                for &queue in &device.queues {
                    let bytes = Random::new(1).bytes(5 * 3 * 4);
                    let image = Image::filled(&device.on(queue), ImageSpec::rgba8(5, 3), &bytes);
                    assert_eq!(simulator::census().objects, 2);
                    assert_eq!(image.colors(), bytes);
                }
            }
            assert_eq!(simulator::census(), Census::default());
        });
    }
}

#[test]
fn plain_zink_runs_on_simulated_hardware() {
    for profile in [Profile::DmaBuf, Profile::QueueFamilies, Profile::Nvidia] {
        let info = bare(profile).without_validation().gl(Stack::Zink22).x11().program(["glxinfo", "-B"]).stdout;
        assert!(info.contains("renderer string: zink"), "{info}");
    }
}

#[test]
fn cached_memory_is_stale_until_it_is_flushed_or_invalidated() {
    bare(Profile::Discrete).validated().run(|| {
        let [device] = Instance::new().devices();
        // SAFETY: every object is created here and destroyed once the queue is idle, and the mapping has 64 words.
        unsafe {
            let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
            let buffer = device.create_buffer(&vk::BufferCreateInfo::default().size(256).usage(usage), None).unwrap();
            let needs = device.get_buffer_memory_requirements(buffer);
            let memory = device.allocate(needs, vk::MemoryPropertyFlags::HOST_CACHED);
            device.bind_buffer_memory(buffer, memory, 0).unwrap();
            let words = device.map_memory(memory, 0, 256, Default::default()).unwrap().cast::<u32>();
            let half = |offset| [vk::MappedMemoryRange::default().memory(memory).offset(offset).size(128)];
            let copy = [vk::BufferCopy { src_offset: 0, dst_offset: 128, size: 4 }];
            let copy_and_read = || {
                device.execute(|commands| device.cmd_copy_buffer(commands, buffer, buffer, &copy));
                let stale = *words.add(32);
                device.invalidate_mapped_memory_ranges(&half(128)).unwrap();
                (stale, *words.add(32))
            };

            device.execute(|commands| device.cmd_fill_buffer(commands, buffer, 0, 256, 1));
            words.write(2);
            assert_eq!(copy_and_read(), (0, 1));
            device.flush_mapped_memory_ranges(&half(0)).unwrap();
            assert_eq!(copy_and_read(), (1, 2));
            device.destroy_buffer(buffer, None);
            device.free_memory(memory, None);
        }
    });
}

#[test]
fn mapping_device_memory_and_leaking_it_are_reported() {
    let outcome = bare(Profile::Discrete).without_validation().try_run(|| {
        let [device] = Instance::new().devices();
        let needs = vk::MemoryRequirements { size: 64, alignment: 1, memory_type_bits: !0 };
        let memory = device.allocate(needs, vk::MemoryPropertyFlags::DEVICE_LOCAL);
        // SAFETY: the simulator refuses the call.
        let mapped = unsafe { device.map_memory(memory, 0, 64, Default::default()) };
        assert_eq!(mapped, Err(vk::Result::ERROR_MEMORY_MAP_FAILED));
    });
    let ids: Vec<&str> = outcome.validation.iter().map(|message| message.id.as_str()).collect();
    assert!(outcome.status.success() && ids == ["SIMULATOR-map", "SIMULATOR-leak"], "{outcome}");
}

#[test]
fn a_fault_hits_the_nth_call_and_a_loss_lasts() {
    bare(Profile::Plain).without_validation().run(|| {
        let [first, second] = Instance::new().devices();
        let three_waits = |device: &Device| [(); 3].map(|()| device.wait_idle().err());
        let (full, lost) = (Some(vk::Result::ERROR_OUT_OF_HOST_MEMORY), Some(vk::Result::ERROR_DEVICE_LOST));

        simulator::arm(Fault::OutOfMemory, 1);
        assert_eq!(simulator::spared(|| three_waits(&first)), [None; 3]);
        assert_eq!(three_waits(&first), [None, full, None]);
        assert_eq!(simulator::disarm(), Some(c"vkQueueWaitIdle"));

        simulator::arm(Fault::DeviceLost, 1);
        assert_eq!(three_waits(&first), [None, lost, lost]);
        assert_eq!(three_waits(&second), [None; 3]);
        assert_eq!(simulator::calls(c"vkQueueWaitIdle"), 12);
    });
}

#[test]
fn passes_are_counted_by_gpu_and_family() {
    bare(Profile::Nvidia).run(|| {
        let [_, device] = Instance::new().devices();
        Image::filled(&device.on(device.queues[1]), ImageSpec::rgba8(1, 1), &[0; 4]).colors();
        assert_eq!([0, 1].map(simulator::passes), [0, 2]);
        assert_eq!([0, 1].map(|family| simulator::passes_on(1, family)), [0, 2]);
    });
}

#[cfg(unix)]
#[test]
fn a_sync_file_holds_one_card_until_the_other_signals() {
    bare(Profile::Radv).validated().run(|| {
        let (instance, names) = (Instance::new(), [khr::external_semaphore_fd::NAME.as_ptr()]);
        let info = vk::DeviceCreateInfo::default().enabled_extension_names(&names);
        let [a, b] = [0, 1].map(|gpu| Device::create(&instance, instance.physical_devices()[gpu], info).unwrap());
        let [exporter, importer] = [&a, &b].map(|device| khr::external_semaphore_fd::Device::new(&instance, device));
        let kind = vk::ExternalSemaphoreHandleTypeFlags::SYNC_FD;
        // SAFETY: every object is created here, and destroyed once both queues are idle.
        unsafe {
            let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(kind);
            let sent = a.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut export), None).unwrap();
            let received = b.create_semaphore(&Default::default(), None).unwrap();
            let done = b.create_fence(&Default::default(), None).unwrap();

            let hold = simulator::hold(0);
            let signal = vk::SubmitInfo::default();
            a.queue_submit(a.queue.handle, &[signal.signal_semaphores(&[sent])], vk::Fence::null()).unwrap();
            let fd = exporter.get_semaphore_fd(&vk::SemaphoreGetFdInfoKHR::default().semaphore(sent).handle_type(kind));
            let import = vk::ImportSemaphoreFdInfoKHR::default().semaphore(received).handle_type(kind).fd(fd.unwrap());
            importer.import_semaphore_fd(&import.flags(vk::SemaphoreImportFlags::TEMPORARY)).unwrap();
            let wait = vk::SubmitInfo::default().wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS]);
            b.queue_submit(b.queue.handle, &[wait.wait_semaphores(&[received])], done).unwrap();
            assert_eq!(b.wait_for_fences(&[done], true, 20_000_000), Err(vk::Result::TIMEOUT));
            drop(hold);
            assert_eq!(b.wait_for_fences(&[done], true, PATIENCE.as_nanos() as u64), Ok(()));

            a.wait_idle().unwrap();
            a.destroy_semaphore(sent, None);
            b.destroy_semaphore(received, None);
            b.destroy_fence(done, None);
        }
    });
}
