//! WGL_AMD_gpu_association, and WGL_NV_copy_image. Blits and copies share their machinery with GLX, where they are
//! tested in depth.

use std::ptr::null_mut;

use tandem_tests::{
    gl::{
        self, Blit, Format, Framebuffer, Image, ImageSpec,
        wgl::{self, Context, Current, INVALID_HANDLE, INVALID_OPERATION},
    },
    vulkan::Instance,
};

use crate::{GREEN, RED, SIZE, current_gpu, current_on, rig, window_dc, with_and_without_x};

const VENDOR: i32 = 0x1F00;
const RENDERER: i32 = 0x1F01;
const VERSION: i32 = 0x1F02;
const FASTEST_TARGETS: i32 = 0x21A2;
const RAM: i32 = 0x21A3;
const CLOCK: i32 = 0x21A4;
const NUM_SPI: i32 = 0x21A8;

fn associated(gpu: usize) -> Context {
    wgl::associated(wgl::gpu_ids()[gpu]).unwrap()
}

/// The values written, or `None` for -1. Nothing past them may be touched.
fn info<T: Copy + PartialEq + From<u8>>(id: u32, property: i32, kind: u32, size: u32) -> Option<Vec<T>> {
    let mut data = vec![T::from(0xAA); size as usize + 1];
    // SAFETY: the array is longer than the size.
    let count = unsafe { wgl::wglGetGPUInfoAMD(id, property, kind, size, data.as_mut_ptr().cast()) };
    assert!(count >= -1 && data.drain(count.max(0) as usize..).all(|value| value == T::from(0xAA)));
    (count >= 0).then_some(data)
}

#[test]
fn ids_fill_what_room_there_is() {
    rig().run(|| {
        for (room, expected) in [(0, [9, 9, 9]), (1, [1, 9, 9]), (3, [1, 2, 9])] {
            let mut ids = [9; 3];
            // SAFETY: the array is NULL or as long as the count.
            let counts = unsafe { [ids.as_mut_ptr(), null_mut()].map(|ids| wgl::wglGetGPUIDsAMD(room, ids)) };
            assert_eq!((counts, ids), ([2, 2], expected));
        }
    });
}

#[test]
fn gpu_info_is_what_the_gpus_contexts_and_vulkan_say() {
    rig().run(|| {
        let string = |id, property| {
            let bytes = info::<u8>(id, property, gl::UNSIGNED_BYTE, 256).unwrap();
            String::from_utf8(bytes.strip_suffix(&[0]).unwrap().to_vec()).unwrap()
        };
        let instance = Instance::new();
        for physical in instance.physical_devices() {
            let (id, megabytes) = (instance.gpu(physical).gpu_id, (instance.gpu(physical).memory_size >> 20) as u32);
            let version = string(id, VERSION);
            assert_eq!(wgl::current(), Current::default());
            wgl::make_associated_current(wgl::associated(id).unwrap()).unwrap();
            assert_eq!(version[..3], gl::string(gl::VERSION)[..3]);
            wgl::release();
            let properties = instance.properties(physical);
            assert!(string(id, RENDERER).contains(properties.device_name_as_c_str().unwrap().to_str().unwrap()));
            assert!(!string(id, VENDOR).is_empty());

            assert_eq!(info(id, RAM, gl::UNSIGNED_INT, 4), Some(vec![megabytes]));
            assert_eq!(info(id, RAM, gl::INT, 1), Some(vec![megabytes as i32]));
            assert_eq!(info(id, RAM, gl::FLOAT, 1), Some(vec![megabytes as f32]));
            assert_eq!(info::<u8>(id, RAM, gl::UNSIGNED_BYTE, 4), None);
            assert_eq!(info(id, FASTEST_TARGETS, gl::UNSIGNED_INT, 8), Some(vec![3 - id]));
            for unknown in CLOCK..=NUM_SPI {
                assert_eq!(info(id, unknown, gl::UNSIGNED_INT, 1), Some(vec![0u32]));
            }
            assert_eq!(info::<u8>(id, RENDERER, gl::UNSIGNED_BYTE, 4).map(|bytes| bytes.len()), Some(4));
        }
        for (id, property, kind) in
            [(0, RAM, gl::INT), (3, RAM, gl::INT), (1, 7, gl::INT), (1, RENDERER, gl::INT), (1, RAM, gl::SHORT)]
        {
            assert_eq!(info::<i32>(id, property, kind, 64), None, "{id} {property:#x} {kind:#x}");
        }
    });
}

#[test]
fn a_context_is_on_its_gpu_and_has_no_default_framebuffer() {
    with_and_without_x(|| {
        for (gpu, id) in wgl::gpu_ids().into_iter().enumerate() {
            let context = associated(gpu);
            wgl::make_associated_current(context).unwrap();
            assert_eq!((current_gpu(), wgl::gpu_id_of(context)), (gpu, Ok(id)));
            assert!(gl::extensions().iter().any(|name| name == "GL_EXT_framebuffer_object"));
            crate::assert_no_default_framebuffer();
            assert_eq!(Framebuffer::solid(SIZE, RED).color(), RED);
            wgl::delete_associated(context).unwrap();
            assert_eq!((wgl::current(), wgl::gpu_id_of(context)), (Current::default(), Err(INVALID_HANDLE)));
        }
        for id in [0, 3, u32::MAX] {
            assert_eq!(
                [wgl::associated(id), wgl::associated_with(id, Context::NULL, &[])],
                [Err(wgl::INVALID_PARAMETER); 2]
            );
        }
    });
}

#[test]
fn each_kind_of_context_has_its_own_functions_and_one_is_current() {
    rig().x11().run(|| {
        let (dc, second) = (window_dc(), associated(1));
        let ordinary = wgl::context(dc).unwrap();
        assert_eq!(wgl::gpu_id_of(ordinary), Ok(1));
        let on_window = Current { context: ordinary, draw: dc, read: dc, ..Current::default() };
        let off_screen = Current { associated: second, ..Current::default() };

        wgl::make_current(dc, ordinary).unwrap();
        assert_eq!((wgl::current(), current_gpu()), (on_window, 0));
        wgl::make_associated_current(second).unwrap();
        let refusals = [
            wgl::make_associated_current(ordinary),
            wgl::delete_associated(ordinary),
            wgl::make_current(dc, second),
            wgl::make_current_read(dc, dc, second),
            wgl::delete_context(second),
            wgl::swap(dc),
            // SAFETY: the call takes no pointer.
            wgl::done(unsafe { wgl::wglSwapLayerBuffers(dc, 1) }),
        ];
        assert_eq!(refusals, [Err(INVALID_OPERATION); 7]);
        assert_eq!(
            [wgl::make_associated_current(Context(77)), wgl::delete_associated(Context::NULL)],
            [Err(INVALID_HANDLE); 2]
        );
        assert_eq!((wgl::current(), current_gpu()), (off_screen, 1));

        wgl::make_current(dc, ordinary).unwrap();
        // NULL detaches only an associated context.
        wgl::make_associated_current(Context::NULL).unwrap();
        assert_eq!((wgl::current(), current_gpu()), (on_window, 0));
        wgl::make_associated_current(second).unwrap();
        wgl::make_associated_current(Context::NULL).unwrap();
        assert_eq!(wgl::current(), Current::default());
    });
}

#[test]
fn associated_contexts_share_only_with_their_like_on_one_gpu() {
    rig().x11().run(|| {
        let (first, ordinary) = (associated(0), wgl::context(window_dc()).unwrap());
        wgl::make_associated_current(first).unwrap();
        let texture = Framebuffer::solid(SIZE, RED).images[0].name;
        let by_lists = associated(0);
        wgl::share_lists(first, by_lists).unwrap();
        for (context, shares) in [(by_lists, 1), (wgl::associated_with(1, first, &[]).unwrap(), 1), (associated(0), 0)]
        {
            wgl::make_associated_current(context).unwrap();
            assert_eq!(gl::is_texture(texture), shares);
        }
        let refusals = [
            wgl::share_lists(first, associated(1)),
            wgl::share_lists(first, ordinary),
            wgl::share_lists(ordinary, associated(0)),
            wgl::associated_with(2, first, &[]).map(drop),
            wgl::associated_with(1, ordinary, &[]).map(drop),
            wgl::associated_with(1, Context(77), &[]).map(drop),
        ];
        assert_eq!(refusals, [Err(INVALID_OPERATION); 6]);
    });
}

#[test]
fn a_blit_goes_from_the_read_framebuffer_to_the_other_contexts_draw_framebuffer() {
    with_and_without_x(|| {
        let (dc, destination) = current_on(0);
        let target = Framebuffer::solid(SIZE, GREEN);
        let source = associated(1);
        wgl::make_associated_current(source).unwrap();
        Framebuffer::solid([2, 2], RED);
        wgl::blit(Blit { dst: [0, 0, 8, 4], ..Blit::whole([2, 2]) }, destination);
        gl::assert_no_error();

        for bad in [source, Context::NULL, Context(77), Context(dc.0)] {
            wgl::blit(Blit::whole(SIZE), bad);
            gl::assert_error(gl::INVALID_OPERATION);
        }
        wgl::blit(Blit::whole(SIZE).mask(1), destination);
        gl::assert_error(gl::INVALID_VALUE);
        gl::finish();
        wgl::release();
        wgl::blit(Blit::whole(SIZE), destination);
        assert_eq!(wgl::last_error(), INVALID_OPERATION);

        wgl::make_current(dc, destination).unwrap();
        assert_eq!(target.pixels(), [[RED; 32], [GREEN; 32]].concat());
    });
}

#[test]
fn an_image_is_copied_between_gpus_whichever_context_is_current() {
    let copy = |from: Context, source: Image, to: Context, target: Image, width| {
        let ([s, t], kind) = ([source.name, target.name], gl::TEXTURE_2D);
        // SAFETY: the call takes no pointer.
        wgl::done(unsafe {
            wgl::wglCopyImageSubDataNV(from, s, kind, 0, 0, 0, 0, to, t, kind, 0, 0, 0, 0, width, 8, 1)
        })
    };
    rig().run(|| {
        let spec = ImageSpec::texture(Format::RGBA8, SIZE);
        let (from_dc, from) = current_on(0);
        let source = Image::random(spec, 1);
        let expected = source.read();
        let (to_dc, to) = current_on(1);
        let targets = [2, 3, 4].map(|seed| Image::random(spec, seed));
        gl::finish();

        copy(from, source, Context::NULL, targets[0], 8).unwrap();
        assert_eq!(copy(from, source, to, targets[0], 9), Err(INVALID_OPERATION));
        gl::assert_error(gl::INVALID_VALUE);
        wgl::make_current(from_dc, from).unwrap();
        copy(Context::NULL, source, to, targets[1], 8).unwrap();
        assert_eq!(copy(from, source, Context(77), targets[1], 8), Err(INVALID_HANDLE));
        gl::assert_no_error();
        gl::finish();
        wgl::release();
        copy(from, source, to, targets[2], 8).unwrap();
        assert_eq!(copy(from, source, to, targets[2], 9), Err(INVALID_OPERATION));
        assert_eq!(copy(Context::NULL, source, to, targets[2], 8), Err(INVALID_HANDLE));
        assert_eq!(wgl::current(), Current::default());

        wgl::make_current(to_dc, to).unwrap();
        gl::assert_no_error();
        assert!(targets.iter().all(|target| target.read() == expected));
    });
}
