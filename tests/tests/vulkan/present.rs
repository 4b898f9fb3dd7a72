//! Presenting behind a progress wait or a blit, with no host wait from the program.

use std::{thread, time::Duration};

use ash::{ext, khr, vk};
use tandem_tests::{
    Driver, Loader, Profile, Rig, simulator,
    vulkan::{Device, Image, Instance, entry},
};

use crate::job;

fn instance() -> Instance {
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
    let names = [khr::surface::NAME.as_ptr(), ext::headless_surface::NAME.as_ptr()];
    let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&names);
    Instance::create(&info).unwrap()
}

/// Calls `queue_work`, then presents one frame that the queue of `device` makes after it. `presenter` may be another queue.
fn present_after(device: &Device, presenter: vk::Queue, queue_work: impl FnOnce()) {
    let swapchains = khr::swapchain::Device::new(&device.instance, device);
    let surfaces = ext::headless_surface::Instance::new(entry(), &device.instance);
    let all = vk::PipelineStageFlags::ALL_COMMANDS;
    // SAFETY: each object is made here, and destroyed once the device is idle.
    unsafe {
        let surface = surfaces.create_headless_surface(&Default::default(), None).unwrap();
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(4)
            .image_format(vk::Format::B8G8R8A8_UNORM)
            .image_extent(vk::Extent2D { width: 16, height: 16 })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO);
        let swapchain = swapchains.create_swapchain(&info, None).unwrap();
        let acquired = device.create_fence(&Default::default(), None).unwrap();
        let (index, _) = swapchains.acquire_next_image(swapchain, u64::MAX, vk::Semaphore::null(), acquired).unwrap();
        device.wait_for_fences(&[acquired], true, u64::MAX).unwrap();
        let barrier = vk::ImageMemoryBarrier::default()
            .image(swapchains.get_swapchain_images(swapchain).unwrap()[index as usize])
            .new_layout(vk::ImageLayout::PRESENT_SRC_KHR)
            .subresource_range(job::spec().whole_range());
        device.execute(|commands| {
            device.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[barrier]);
        });

        queue_work();
        let drawn = [device.create_semaphore(&Default::default(), None).unwrap()];
        let frame = vk::SubmitInfo::default().signal_semaphores(&drawn);
        device.queue_submit(device.queue.handle, &[frame], vk::Fence::null()).unwrap();
        let (chains, indices) = ([swapchain], [index]);
        let info = vk::PresentInfoKHR::default().wait_semaphores(&drawn).swapchains(&chains).image_indices(&indices);
        assert_eq!(swapchains.queue_present(presenter, &info), Ok(false));

        device.device_wait_idle().unwrap();
        device.destroy_semaphore(drawn[0], None);
        device.destroy_fence(acquired, None);
        swapchains.destroy_swapchain(swapchain, None);
        khr::surface::Instance::new(entry(), &device.instance).destroy_surface(surface, None);
    }
}

/// The simulator complains of a present that depends on a signal that nobody has submitted.
#[test]
fn a_present_waits_for_the_host_to_release_its_queue() {
    let rig = Rig::new().drivers(&[Driver::Lavapipe25; 2]).loader(Loader::Recent).without_validation();
    rig.profile(Profile::QueueFamilies).run(|| {
        let (instance, names) = (instance(), [khr::swapchain::NAME.as_ptr()]);
        let info = vk::DeviceCreateInfo::default().enabled_extension_names(&names);
        let [a, b] = [0, 1].map(|gpu| Device::create(&instance, instance.physical_devices()[gpu], info).unwrap());
        let (source, target) = (Image::new(&a, job::spec()), Image::new(&b, job::spec()));
        job::blit(&source, &target, false, (a.new_fence(), 1)).unwrap();

        for (way, presenter) in [("wait", b.queue), ("blit", b.queue), ("chain", b.queue), ("blit", b.queues[0])] {
            let (start, point) = (a.new_fence(), (a.new_fence(), 1));
            thread::scope(|scope| {
                present_after(&b, presenter.handle, || {
                    let hold = simulator::hold(0);
                    if way == "chain" {
                        a.gpu_wait(&[(start, 1)]).unwrap();
                    }
                    if way == "blit" {
                        job::blit(&source, &target, false, point).unwrap();
                    } else {
                        a.gpu_signal(&[point]).unwrap();
                        b.gpu_wait(&[point]).unwrap();
                    }
                    // The pause only gives a present that does not wait the time to show it.
                    scope.spawn(|| {
                        thread::sleep(Duration::from_millis(50));
                        a.host_signal(start, 1).unwrap();
                        drop(hold);
                    });
                });
            });
        }
    });
}
