//! Each bad argument gets its error, and queues nothing.

use std::ptr;

use ash::vk::{self, Format, ImageAspectFlags as Aspect, SampleCountFlags};
use tandem_api::{BlitInfo, ProgressFence, ProgressPoint};
use tandem_tests::{
    Profile, Rig, simulator,
    vulkan::{Image, ImageSpec, Instance},
};

use super::{fenced, native, new_point, noise, submit, wait, whole};

const INVALID: vk::Result = vk::Result::ERROR_VALIDATION_FAILED_EXT;
const UNSUPPORTED: vk::Result = vk::Result::ERROR_FORMAT_NOT_SUPPORTED;

fn formats(info: &mut BlitInfo, src: Format, dst: Format) -> &mut BlitInfo {
    (info.src.format, info.dst.format) = (src, dst);
    info
}

fn depth(info: &mut BlitInfo) -> &mut BlitInfo {
    info.aspect_mask = Aspect::DEPTH;
    formats(info, Format::D32_SFLOAT, Format::D32_SFLOAT)
}

const INVALID_BLITS: &[fn(&mut BlitInfo)] = &[
    |info| info.s_type = vk::StructureType::SUBMIT_INFO,
    |info| info.dst_queue = vk::Queue::null(),
    |info| info.src.image = vk::Image::null(),
    |info| info.dst.image = vk::Image::null(),
    |info| info.src.format = Format::UNDEFINED,
    |info| info.src.layout = vk::ImageLayout::UNDEFINED,
    |info| info.dst.layout = vk::ImageLayout::PREINITIALIZED,
    |info| info.src.samples = SampleCountFlags::empty(),
    |info| info.src.samples = SampleCountFlags::TYPE_1 | SampleCountFlags::TYPE_4,
    |info| info.dst.samples = SampleCountFlags::TYPE_4,
    |info| info.src.extent.width = 0,
    |info| info.dst.extent.height = u32::MAX,
    |info| info.src.mip_level = 20,
    |info| info.dst.mip_level = u32::MAX,
    |info| info.dst.array_layer = u32::MAX,
    |info| info.src.z = -1,
    |info| info.dst.z = i32::MAX,
    |info| (info.src.z, info.src.array_layer) = (1, 1),
    |info| info.aspect_mask = Aspect::empty(),
    |info| info.aspect_mask = Aspect::DEPTH,
    |info| info.aspect_mask |= Aspect::PLANE_0,
    |info| info.filter = vk::Filter::CUBIC_EXT,
    |info| info.dst.format = Format::R8G8B8A8_UINT,
    |info| _ = formats(info, Format::R8_SINT, Format::R8_UINT),
    |info| formats(info, Format::R8_UINT, Format::R8_UINT).filter = vk::Filter::LINEAR,
    |info| depth(info).filter = vk::Filter::LINEAR,
    |info| depth(info).dst.format = Format::D16_UNORM,
    |info| depth(info).aspect_mask |= Aspect::STENCIL,
    |info| depth(info).src.samples = SampleCountFlags::TYPE_4,
    |info| info.wait_count = 1,
    |info| info.p_signals = ptr::null(),
    |info| info.p_signals = &ProgressPoint { fence: ProgressFence(7), value: 1 },
    |info| (info.wait_count, info.p_waits) = (1, &ProgressPoint { fence: ProgressFence(0), value: 1 }),
];

const UNSUPPORTED_BLITS: &[fn(&mut BlitInfo)] = &[
    |info| _ = formats(info, Format::BC1_RGB_UNORM_BLOCK, Format::BC1_RGB_UNORM_BLOCK),
    |info| info.src.format = Format::from_raw(-5),
    |info| info.dst.format = Format::E5B9G9R9_UFLOAT_PACK32,
    |info| info.src.format = Format::R64G64B64_SFLOAT,
    |info| (info.src.format, info.src.samples) = (Format::E5B9G9R9_UFLOAT_PACK32, SampleCountFlags::TYPE_4),
];

#[test]
fn a_bad_blit_queues_nothing() {
    Rig::new().profile(Profile::Plain).validated().run(|| {
        let [a, b] = Instance::new().devices();
        let ((src, pixels), (dst, _), done) = (noise(&a, [8, 8], 1), noise(&b, [8, 8], 2), new_point(&a));
        let good = BlitInfo { signal_count: 1, p_signals: &done, ..whole(&src, &dst) };
        let submissions = simulator::calls(c"vkQueueSubmit");
        for (faults, expected) in [(INVALID_BLITS, INVALID), (UNSUPPORTED_BLITS, UNSUPPORTED)] {
            for (index, spoil) in faults.iter().enumerate() {
                let mut info = good;
                spoil(&mut info);
                assert_eq!(submit(&a, &info), Err(expected), "fault {index}");
                info.dst.corners = Default::default();
                assert_eq!(submit(&a, &info), Err(expected), "fault {index}, with nothing to draw");
            }
        }
        let blit = a.tandem().fp().queue_blit_image;
        // SAFETY: the command checks for NULL.
        assert_eq!(unsafe { [blit(a.queue.handle, ptr::null()), blit(vk::Queue::null(), &good)] }, [INVALID; 2]);
        assert_eq!(simulator::calls(c"vkQueueSubmit"), submissions);
        assert_eq!(wait(&a, done, 0), Err(vk::Result::TIMEOUT));
        submit(&a, &good).unwrap();
        assert!(dst.colors() == pixels);
    });
}

#[test]
fn a_format_that_cannot_be_blitted_still_scales_with_nearest() {
    Rig::new().validated().run(|| {
        let ([a, b], format) = (Instance::new().devices(), Format::E5B9G9R9_UFLOAT_PACK32);
        assert!(!native::features(&b, format).contains(vk::FormatFeatureFlags::BLIT_DST));
        let src = Image::filled(&a, ImageSpec::new(format, 2, 1), &[1, 2, 3, 4, 5, 6, 7, 8]);
        let dst = Image::new(&b, ImageSpec::new(format, 4, 2));
        assert_eq!(submit(&a, &BlitInfo { filter: vk::Filter::LINEAR, ..whole(&src, &dst) }), Err(UNSUPPORTED));
        submit(&a, &whole(&src, &dst)).unwrap();
        assert_eq!(dst.colors(), [1, 2, 3, 4, 1, 2, 3, 4, 5, 6, 7, 8, 5, 6, 7, 8].repeat(2));
    });
}

#[test]
fn a_gpu_without_timeline_semaphores_is_refused_at_either_end() {
    Rig::new().profiles(&[Profile::Plain, Profile::NoTimeline]).validated().run(|| {
        let [a, b] = Instance::new().devices();
        let ((first, _), (second, _), never) = (noise(&a, [8, 8], 1), noise(&b, [8, 8], 2), new_point(&a));
        for [src, dst] in [[&first, &second], [&second, &first]] {
            assert_eq!(fenced(&src.device, whole(src, dst), &[never], &[]), Err(vk::Result::ERROR_FEATURE_NOT_PRESENT));
            src.device.wait_idle().unwrap();
        }
    });
}

#[test]
fn bad_shareable_images_are_refused() {
    type Fault = fn(&mut vk::ImageCreateInfo);
    const FAULTS: &[(Fault, vk::Result)] = &[
        (|info| info.s_type = vk::StructureType::BUFFER_CREATE_INFO, INVALID),
        (|info| info.image_type = vk::ImageType::TYPE_3D, INVALID),
        (|info| info.mip_levels = 2, INVALID),
        (|info| info.array_layers = 2, INVALID),
        (|info| info.samples = SampleCountFlags::TYPE_4, INVALID),
        (|info| info.extent.height = 0, INVALID),
        (|info| info.flags = vk::ImageCreateFlags::SPARSE_BINDING, INVALID),
        (|info| info.format = Format::UNDEFINED, INVALID),
        (|info| info.format = Format::D32_SFLOAT, INVALID),
        (|info| info.format = Format::BC1_RGB_UNORM_BLOCK, UNSUPPORTED),
        (|info| info.format = Format::R64G64B64_SFLOAT, UNSUPPORTED),
        (|info| info.extent.width = u32::MAX, UNSUPPORTED),
    ];
    Rig::new().profiles(&[]).validated().run(|| {
        let ([a, b], spec) = (Instance::new().devices(), ImageSpec::rgba8(8, 8));
        let (tandem, good) = (a.tandem(), spec.create_info());
        let (shared, ordinary) = (Image::shareable(&a, &b, spec).unwrap(), Image::new(&b, spec));
        // SAFETY: the devices are live, and the commands catch each of these faults.
        unsafe {
            for (index, &(spoil, expected)) in FAULTS.iter().enumerate() {
                let mut info = good;
                spoil(&mut info);
                assert_eq!(tandem.create_shareable_image(b.handle(), &info), Err(expected), "fault {index}");
            }
            let create = tandem.fp().create_shareable_image;
            assert_eq!(create(a.handle(), b.handle(), ptr::null(), &mut vk::Image::null()), INVALID);
            assert_eq!(create(a.handle(), b.handle(), &good, ptr::null_mut()), INVALID);
            assert_eq!(tandem.create_shareable_image(vk::Device::null(), &good), Err(INVALID));
            assert_eq!(b.tandem().destroy_shareable_image(shared.handle), Err(INVALID));
            assert_eq!(b.tandem().destroy_shareable_image(ordinary.handle), Err(INVALID));
            assert_eq!(tandem.destroy_shareable_image(vk::Image::null()), Ok(()));
        }
        let mut untrue = whole(&shared, &ordinary);
        untrue.src.extent.height += 1;
        assert_eq!(submit(&a, &untrue), Err(INVALID));
    });
}
