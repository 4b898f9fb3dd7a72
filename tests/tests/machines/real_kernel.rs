//! Dma-bufs, sync files and connectors of a real kernel, in QEMU. The differential tests have cases there too.

use std::{ffi::CStr, fs};

use ash::vk;
use tandem_api::{BlitInfo, Transport};
use tandem_tests::{
    Driver, Profile, Random, Rig, Stack,
    gl::wgl,
    simulator,
    vulkan::{Device, Image, ImageSpec, Instance, PATIENCE},
};

fn rig() -> Rig {
    Rig::new().drivers(&[Driver::Lavapipe25; 2]).profiles(&[]).without_validation().on_real_kernel()
}

/// The simulator only gives each lavapipe the type, UUID and DRM node of a card. Handles are the driver's own.
fn cards() -> Rig {
    rig().profile(Profile::IdenticalCards)
}

fn mapped_dma_bufs() -> usize {
    fs::read_to_string("/proc/self/maps").unwrap().matches("/dmabuf:").count()
}

fn open_sync_files() -> usize {
    let files = fs::read_dir("/proc/self/fd").unwrap().filter_map(|entry| fs::read_link(entry.ok()?.path()).ok());
    files.filter(|file| file.as_os_str() == "anon_inode:sync_file").count()
}

fn assert_pixels_cross(from: &Image, dst: &Device, seed: u64) {
    let bytes = Random::new(seed).bytes(from.spec.byte_count(vk::ImageAspectFlags::COLOR));
    from.upload(vk::ImageAspectFlags::COLOR, &bytes);
    let to = Image::new(dst, from.spec);
    let info = BlitInfo { dst_queue: dst.queue.handle, src: from.whole(), dst: to.whole(), ..Default::default() };
    // SAFETY: the images are as described, and no other thread uses the queues.
    unsafe { from.device.tandem().queue_blit_image(from.device.queue.handle, &info) }.unwrap();
    assert!(to.colors() == bytes);
}

#[test]
#[ignore = "boots a kernel"]
fn cards_choose_dma_bufs_after_a_trial_and_share_images_by_modifier() {
    let outcome = cards().env("VK_TANDEM_AFFINITY_LOG_LEVEL", "debug").run(|| {
        let [a, b] = Instance::new().devices();
        // SAFETY: both devices are live.
        assert_eq!(unsafe { a.tandem().transport(b.handle()) }, Ok(Transport::DMA_BUF));
        assert_eq!([simulator::passes(0), simulator::passes(1)], [2, 2], "each GPU copies in both rounds");
        assert_eq!(mapped_dma_bufs(), 0);

        for width in [320, 301] {
            let spec = ImageSpec::rgba8(width, 20);
            assert_pixels_cross(&Image::new(&a, spec), &b, 1);
            assert_pixels_cross(&Image::shareable(&a, &b, spec).unwrap(), &b, 2);
        }
        assert_ne!(mapped_dma_bufs(), 0);
    });
    assert_eq!(outcome.stderr.matches("with the linear modifier").count(), 2, "{outcome}");
}

#[test]
#[ignore = "boots a kernel"]
fn cards_wait_for_each_other_on_sync_files() {
    cards().run(|| {
        let [a, b] = Instance::new().devices();
        let ([there, back], before) = ([(); 2].map(|()| a.new_fence()), open_sync_files());
        for value in 1..=5 {
            a.gpu_signal(&[(there, value)]).unwrap();
            assert!(open_sync_files() > before);
            b.gpu_wait(&[(there, value)]).unwrap();
            b.gpu_signal(&[(back, value)]).unwrap();
            assert_eq!(a.host_wait(&[(back, value)], PATIENCE), Ok(()));
        }
        assert_eq!(simulator::calls(c"vkSignalSemaphore"), 0);
    });
}

/// Lavapipe exports one by waiting until the device is idle.
#[test]
#[ignore = "boots a kernel"]
fn software_gpus_export_no_sync_file() {
    rig().run(|| {
        let [a, b] = Instance::new().devices();
        let (fence, before) = (a.new_fence(), open_sync_files());
        a.gpu_signal(&[(fence, 1)]).unwrap();
        assert_eq!(open_sync_files(), before);
        assert_eq!(b.host_wait(&[(fence, 1)], PATIENCE), Ok(()));
    });
}

/// The kernel's console lights the first card's monitor alone.
#[test]
#[ignore = "boots a kernel"]
fn each_card_has_its_own_connector() {
    const ATTACHED_TO_DESKTOP: u32 = 0x1;
    cards().gl(Stack::Zink25).run(|| {
        let summary = |device: &wgl::GpuDevice| {
            let name = CStr::from_bytes_until_nul(&device.name).unwrap().to_str().unwrap().to_owned();
            (name, (device.flags & ATTACHED_TO_DESKTOP != 0).then_some(device.rectangle))
        };
        let of_gpu = |gpu| wgl::devices(gpu).unwrap().iter().map(summary).collect::<Vec<_>>();
        let mut found: Vec<_> = wgl::gpus().into_iter().map(of_gpu).collect();
        found.sort();
        assert_eq!(found, [[("Virtual-1".to_owned(), Some([0, 0, 800, 600]))], [("Virtual-2".to_owned(), None)]]);
    });
}
