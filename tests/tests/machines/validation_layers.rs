//! Messages that the suite passes over, from programs that run without Tandem.

use std::{
    alloc::{Layout, alloc_zeroed},
    thread,
    time::{Duration, Instant},
};

use ash::{ext, nv, vk};
use tandem_tests::{
    Driver, Profile, Rig, Validation,
    vulkan::{Device, ImageSpec, Instance},
};

/// The import works, though the driver's queries deny it.
#[test]
fn the_recent_layer_doubts_any_host_import_on_swiftshader() {
    const BYTES: usize = 1 << 16;
    const HANDLE_TYPE: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
    let rig = Rig::new().without_tandem().profiles(&[]).drivers(&[Driver::SwiftShader]);
    let outcome = rig.validation(Validation::Recent).try_run(|| {
        let instance = Instance::with_version(vk::API_VERSION_1_2);
        let extensions = [ext::external_memory_host::NAME.as_ptr()];
        let info = vk::DeviceCreateInfo::default().enabled_extension_names(&extensions);
        let device = Device::create(&instance, instance.physical_devices()[0], info).unwrap();
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(HANDLE_TYPE);
        let info = vk::BufferCreateInfo::default().size(BYTES as u64).usage(vk::BufferUsageFlags::TRANSFER_DST);
        // SAFETY: the allocation is never freed, and the objects are destroyed once the fill is done.
        unsafe {
            let host = alloc_zeroed(Layout::from_size_align(BYTES, BYTES).unwrap());
            let buffer = device.create_buffer(&info.push_next(&mut external), None).unwrap();
            let mut import =
                vk::ImportMemoryHostPointerInfoEXT::default().handle_type(HANDLE_TYPE).host_pointer(host.cast());
            let allocation = vk::MemoryAllocateInfo::default().allocation_size(BYTES as u64).push_next(&mut import);
            let memory = device.allocate_memory(&allocation, None).unwrap();
            device.bind_buffer_memory(buffer, memory, 0).unwrap();
            device.execute(|commands| device.cmd_fill_buffer(commands, buffer, 0, 4, 0x0707_0707));
            assert_eq!(host.read_volatile(), 7);
            device.destroy_buffer(buffer, None);
            device.free_memory(memory, None);
        }
    });
    assert!(outcome.status.success() && !outcome.validation.is_empty(), "{outcome}");
    assert!(outcome.validation.iter().all(|message| message.doubts_host_import()), "{outcome}");
}

#[test]
fn only_debians_layer_doubts_a_linear_attachment_of_nvidias() {
    for validation in Validation::ALL {
        let outcome = Rig::new().without_tandem().profile(Profile::Nvidia).validation(validation).try_run(|| {
            let instance = Instance::with_version(vk::API_VERSION_1_3);
            let extensions = [nv::linear_color_attachment::NAME.as_ptr()];
            let mut feature =
                vk::PhysicalDeviceLinearColorAttachmentFeaturesNV::default().linear_color_attachment(true);
            let info = vk::DeviceCreateInfo::default().enabled_extension_names(&extensions).push_next(&mut feature);
            let device = Device::create(&instance, instance.physical_devices()[0], info).unwrap();
            let spec = ImageSpec::rgba8(64, 64);
            let info = spec.create_info().tiling(vk::ImageTiling::LINEAR).usage(vk::ImageUsageFlags::COLOR_ATTACHMENT);
            // SAFETY: the memory is allocated for the image, and no object is in use when it is destroyed.
            unsafe {
                let image = device.create_image(&info, None).unwrap();
                let memory = device.allocate(device.get_image_memory_requirements(image), Default::default());
                device.bind_image_memory(image, memory, 0).unwrap();
                let view = vk::ImageViewCreateInfo::default().image(image).view_type(vk::ImageViewType::TYPE_2D);
                let view = view.format(spec.format).subresource_range(spec.whole_range());
                device.destroy_image_view(device.create_image_view(&view, None).unwrap(), None);
                device.destroy_image(image, None);
                device.free_memory(memory, None);
            }
        });
        assert!(outcome.status.success(), "{outcome}");
        assert_eq!(outcome.validation.is_empty(), validation == Validation::Recent, "{outcome}");
        assert!(outcome.validation.iter().all(|message| message.doubts_linear_attachment()), "{outcome}");
    }
}

/// A wait has to return before the signal that ends it does, so the test tries until the layer stalls.
#[test]
#[ignore = "the stall takes ten seconds"]
fn debians_layer_stalls_on_a_signal_from_the_host() {
    let outcome = Rig::new().without_tandem().profiles(&[]).gpus(1).validation(Validation::Debian).try_run(|| {
        let instance = Instance::with_version(vk::API_VERSION_1_2);
        let mut feature = vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let info = vk::DeviceCreateInfo::default().push_next(&mut feature);
        let device = Device::create(&instance, instance.physical_devices()[0], info).unwrap();
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        let api: &ash::Device = &device;
        // SAFETY: the values rise, and the semaphores are destroyed once the queue is idle.
        unsafe {
            let [go, done] = [(); 2].map(|()| [api.create_semaphore(&info, None).unwrap()]);
            for value in (1..100_000).map(|value| [value]) {
                let values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&value);
                let mut values = values.signal_semaphore_values(&value);
                let submit =
                    vk::SubmitInfo::default().wait_semaphores(&go).signal_semaphores(&done).push_next(&mut values);
                let submit = submit.wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS]);
                api.queue_submit(device.queue.handle, &[submit], vk::Fence::null()).unwrap();
                let start = Instant::now();
                thread::scope(|scope| {
                    let signal = move || vk::SemaphoreSignalInfo::default().semaphore(go[0]).value(value[0]);
                    scope.spawn(move || api.signal_semaphore(&signal()).unwrap());
                    api.wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&done).values(&value), u64::MAX)
                        .unwrap();
                });
                if start.elapsed() > Duration::from_secs(9) {
                    break;
                }
            }
            device.wait_idle().unwrap();
            api.destroy_semaphore(go[0], None);
            api.destroy_semaphore(done[0], None);
        }
    });
    assert!(outcome.validation.iter().any(|message| message.is_layers_own_stall()), "{outcome}");
}
