//! What real programs do, whether or not the specs allow it.

use std::thread;

use tandem_tests::gl::{
    self, Blit, Fence, Format, Framebuffer, ImageSpec, desktop,
    wgl::{self, Current},
};

use crate::{GREEN, RED, SIZE, current_gpu, current_on, dc_of, rig, window_dc};

#[test]
fn pointers_outlive_the_context_that_they_came_from() {
    rig().x11().run(|| {
        let dc = window_dc();
        let context = wgl::context(dc).unwrap();
        wgl::make_current(dc, context).unwrap();
        let address = wgl::address("wglEnumGpusNV");
        wgl::delete_context(context).unwrap();
        wgl::release_window_dc(dc).unwrap();

        let mut gpu = wgl::Gpu::NULL;
        // SAFETY: the type is the spec's.
        let enumerate: extern "system" fn(u32, &mut wgl::Gpu) -> i32 = unsafe { std::mem::transmute(address) };
        assert_eq!((enumerate(1, &mut gpu), wgl::current()), (1, Current::default()));
        assert_eq!(gpu, wgl::gpus()[1]);
    });
}

#[test]
fn an_affinity_context_with_no_format_draws_to_a_window_of_any_format() {
    rig().x11().run(|| {
        let context = wgl::context(dc_of(&[1])).unwrap();
        for bits in [Some([0, 0]), Some([24, 8]), None] {
            let window = desktop::plain_window(SIZE);
            let dc = wgl::window_dc(window).unwrap();
            if let Some(bits) = bits {
                wgl::set_pixel_format(dc, wgl::choose_format(dc, true, bits)).unwrap();
            }
            wgl::make_current(dc, context).unwrap();
            assert_eq!(current_gpu(), 1);
            gl::clear_to(RED);
            wgl::swap(dc).unwrap();
            crate::await_shown(window, [255, 0, 0]);
        }
    });
}

#[test]
fn the_ordinary_call_releases_an_associated_context() {
    rig().run(|| {
        let context = wgl::associated(2).unwrap();
        wgl::make_associated_current(context).unwrap();
        wgl::release();
        assert_eq!(wgl::current(), Current::default());
        assert_eq!(thread::spawn(move || wgl::delete_associated(context)).join().unwrap(), Ok(()));
    });
}

#[test]
fn a_size_in_bytes_gets_one_value() {
    rig().run(|| {
        let mut values = [0u32, 7, 7, 7];
        // SAFETY: the array has room for that many values, though real callers' do not.
        let count = unsafe { wgl::wglGetGPUInfoAMD(1, 0x21A3, gl::UNSIGNED_INT, 4, values.as_mut_ptr().cast()) };
        assert_eq!((count, values), (1, [2048, 7, 7, 7]));
    });
}

#[test]
fn a_worker_blits_colour_and_depth_into_the_main_threads_context() {
    rig().run(|| {
        let specs = [Format::RGBA8, Format::DEPTH24_STENCIL8].map(|format| ImageSpec::renderbuffer(format, SIZE, 0));
        let (_, main) = current_on(0);
        let target = Framebuffer::random(&specs, 1);
        gl::finish();
        let worker = thread::spawn(move || {
            wgl::make_associated_current(wgl::associated(2).unwrap()).unwrap();
            let source = Framebuffer::random(&specs, 5);
            wgl::blit(Blit::whole(SIZE).mask(gl::ALL_BUFFERS), main);
            gl::wait_for_sync();
            gl::assert_no_error();
            source.images.iter().map(|image| image.read()).collect::<Vec<_>>()
        });
        let expected = worker.join().unwrap();
        assert_eq!(target.images.iter().map(|image| image.read()).collect::<Vec<_>>(), expected);
    });
}

#[test]
fn a_thread_with_no_context_waits_for_an_affinity_contexts_fence() {
    rig().run(|| {
        let (dc, destination) = current_on(0);
        assert!(gl::extensions().iter().any(|name| name == "GL_NVX_progress_fence"));
        let (target, fence) = (Framebuffer::solid(SIZE, GREEN), Fence::create());
        let waiter = thread::spawn(move || fence.client_wait(1));
        current_on(1);
        Framebuffer::solid(SIZE, RED);
        wgl::blit(Blit::whole(SIZE), destination);
        fence.signal(1);
        waiter.join().unwrap();
        wgl::make_current(dc, destination).unwrap();
        assert_eq!(target.color(), RED);
    });
}

#[test]
fn a_window_is_swapped_while_another_is_current() {
    rig().x11().run(|| {
        let [(window, dc), _] = [(0, SIZE, RED), (1, [2, 2], GREEN)].map(|(gpu, size, color)| {
            let window = desktop::plain_window(size);
            let dc = wgl::window_dc(window).unwrap();
            wgl::make_current(dc, wgl::context(dc_of(&[gpu])).unwrap()).unwrap();
            gl::clear_to(color);
            (window, dc)
        });
        let before = wgl::current();
        wgl::swap(dc).unwrap();
        assert_eq!((wgl::current(), current_gpu(), gl::read_rgba8([1, 1])), (before, 1, vec![GREEN]));
        crate::await_shown(window, [255, 0, 0]);
    });
}
