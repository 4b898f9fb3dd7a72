//! DCs of windows.

use tandem_tests::gl::{self, Blit, Framebuffer, desktop, wgl};

use crate::{
    GREEN, RED, SIZE, await_shown, both_zinks, current_gpu, current_on, dc_of, paint, pbuffer_dc, rig, window_dc,
};

#[test]
fn a_window_shows_what_each_gpu_swaps() {
    for rig in both_zinks() {
        rig.x11().run(|| {
            let window = desktop::plain_window(SIZE);
            let dc = wgl::window_dc(window).unwrap();
            let contexts = [wgl::context(dc).unwrap(), current_on(1).1];
            for (round, gpu) in [0, 1, 0, 1].into_iter().enumerate() {
                let shade = 50 + round as u8;
                wgl::make_current(dc, contexts[gpu]).unwrap();
                assert_eq!((current_gpu(), gl::integers(gl::VIEWPORT)), (gpu, [0, 0, 8, 8]));
                assert_eq!(gl::integer(gl::DRAW_BUFFER) as u32, gl::BACK);
                paint([shade, 2, 3, 255]);
                assert_ne!(desktop::shown(window, [4, 4]), [shade, 2, 3]);
                wgl::swap(dc).unwrap();
                await_shown(window, [shade, 2, 3]);
            }
        });
    }
}

#[cfg(unix)]
#[test]
fn a_window_has_one_dc_that_lasts_until_its_last_release() {
    rig().x11().run(|| {
        let window = desktop::plain_window(SIZE);
        let [dc, again] = [(); 2].map(|()| wgl::window_dc(window).unwrap());
        assert_eq!(dc, again);
        assert_eq!([(); 3].map(|()| wgl::release_window_dc(dc)), [Ok(()), Ok(()), Err(wgl::INVALID_HANDLE)]);
        assert_eq!([0, window + 99, u64::MAX].map(wgl::window_dc), [Err(wgl::INVALID_WINDOW_HANDLE); 3]);
        assert_eq!(wgl::release_window_dc(dc_of(&[0])), Err(wgl::INVALID_HANDLE));
    });
    rig().run(|| {
        // SAFETY: the display may be NULL.
        let dc = unsafe { wgl::tandemGetWindowDC(std::ptr::null_mut(), 5) };
        assert_eq!(wgl::checked(dc), Err(wgl::INVALID_WINDOW_HANDLE));
    });
}

#[test]
fn a_blit_reaches_a_windows_back_buffer() {
    rig().x11().run(|| {
        let window = desktop::plain_window(SIZE);
        let dc = wgl::window_dc(window).unwrap();
        let on_screen = wgl::context(dc).unwrap();
        wgl::make_current(dc, on_screen).unwrap();
        paint(GREEN);
        wgl::make_associated_current(wgl::associated(2).unwrap()).unwrap();
        Framebuffer::solid(SIZE, RED);
        wgl::blit(Blit::whole(SIZE), on_screen);
        gl::assert_no_error();
        gl::finish();
        wgl::make_current(dc, on_screen).unwrap();
        wgl::swap(dc).unwrap();
        await_shown(window, [255, 0, 0]);
    });
}

#[test]
fn a_dc_may_be_fetched_and_released_for_each_frame() {
    rig().x11().run(|| {
        let (window, context) = (desktop::plain_window(SIZE), wgl::context(dc_of(&[1])).unwrap());
        for shade in 1..=4 {
            let dc = wgl::window_dc(window).unwrap();
            wgl::make_current(dc, context).unwrap();
            paint([shade, 0, 9, 255]);
            wgl::swap(dc).unwrap();
            await_shown(window, [shade, 0, 9]);
            if shade % 2 == 0 {
                wgl::release();
            }
            wgl::release_window_dc(dc).unwrap();
        }
    });
}

#[test]
fn a_context_passes_between_a_window_and_a_pbuffer_and_keeps_its_bindings() {
    rig().x11().run(|| {
        let ((affinity, context), window) = (current_on(1), window_dc());
        let (object, pbuffer) = (Framebuffer::solid(SIZE, GREEN), pbuffer_dc(affinity));
        let of_pbuffer = if cfg!(windows) { gl::BACK } else { gl::FRONT };
        for (dc, buffer) in [(window, gl::BACK), (pbuffer, of_pbuffer), (window, gl::BACK)] {
            object.bind();
            wgl::make_current(dc, context).unwrap();
            assert_eq!(gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) as u32, object.name);
            gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
            assert_eq!(gl::integer(gl::DRAW_BUFFER) as u32, buffer);
            paint(RED);
        }
        object.bind();
        assert_eq!(object.color(), GREEN);
    });
}

#[test]
fn the_back_buffer_follows_the_windows_size() {
    for rig in both_zinks() {
        rig.x11().run(|| {
            let (window, (_, context)) = (desktop::plain_window([2, 2]), current_on(1));
            let dc = wgl::window_dc(window).unwrap();
            wgl::make_current(dc, context).unwrap();
            gl::clear_to(GREEN);
            wgl::swap(dc).unwrap();
            desktop::resize(window, SIZE);
            // The stack learns of it from a swap.
            while desktop::shown(window, [4, 4]) != [255, 0, 0] {
                gl::clear_to(RED);
                wgl::swap(dc).unwrap();
            }
            paint(GREEN);
        });
    }
}

#[test]
fn a_destroyed_window_is_an_error_and_its_context_lives_on() {
    for rig in both_zinks() {
        rig.x11().run(|| {
            let (affinity, context) = current_on(1);
            let windows = [(); 3].map(|()| desktop::plain_window(SIZE));
            let [unused, used, current] = windows.map(|window| wgl::window_dc(window).unwrap());
            for dc in [used, current] {
                wgl::make_current(dc, context).unwrap();
                paint(RED);
                wgl::swap(dc).unwrap();
            }
            windows.into_iter().for_each(desktop::destroy);
            // On Windows the DCs go with their windows.
            let error = if cfg!(windows) { wgl::INVALID_HANDLE } else { wgl::INVALID_WINDOW_HANDLE };
            assert_eq!([unused, used].map(|dc| wgl::make_current(dc, context)), [Err(error); 2]);
            assert_eq!(wgl::current().draw, current);
            wgl::make_current(affinity, context).unwrap();
            #[cfg(unix)]
            assert_eq!([unused, used, current].map(wgl::release_window_dc), [Ok(()); 3]);
            assert_eq!(Framebuffer::solid(SIZE, GREEN).color(), GREEN);
            wgl::delete_context(context).unwrap();
        });
    }
}
