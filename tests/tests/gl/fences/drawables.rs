//! Swaps and changes of drawable behind a wait.

use tandem_tests::{
    gl::{self, Blit, Context, Fence, Framebuffer, Setup, native},
    on_each_setup,
};

use super::{
    pause,
    scene::{await_shown, desktop_rig, elsewhere, with_drawable},
};
use crate::blit::{BLUE, GREEN, RED, SIZE};

const CORNER: [i32; 2] = [1, 1];

fn show(context: &Context, color: [u8; 4]) -> u64 {
    let window = context.window().unwrap();
    context.with(|| gl::clear_to(color));
    context.swap_buffers();
    await_shown(window, CORNER, color);
    window
}

fn swaps_behind_waits_show_the_blits_in_turn(setup: Setup) {
    desktop_rig(setup).run(|| {
        let display = with_drawable(setup, SIZE);
        let (window, fence) = (show(&display, RED), Fence::create());
        // More frames than a swapchain has images.
        let colors = [RED, GREEN, BLUE, RED, GREEN, BLUE, RED];
        for frame in 1..colors.len() {
            fence.server_wait(frame as u64);
            display.swap_buffers();
        }
        let source = setup.context(1);
        pause();
        for frame in 1..colors.len() {
            assert_eq!(gl::desktop::shown(window, CORNER), colors[frame - 1][..3]);
            elsewhere(&source, || {
                Framebuffer::solid(SIZE, colors[frame]);
                Blit::whole(SIZE).to(&display);
                fence.signal(frame as u64);
            });
            await_shown(window, CORNER, colors[frame]);
        }
        assert!(display.is_current());
        gl::assert_no_error();
    });
}
on_each_setup!([zink22_glx, zink22_egl, zink26_glx, zink25_egl] swaps_behind_waits_show_the_blits_in_turn);

fn work_lands_in_the_window_that_was_bound_for_it(setup: Setup) {
    desktop_rig(setup).run(|| {
        // The second window covers a corner of the first.
        let contexts = [SIZE, [4, 4]].map(Context::glx_window);
        let (handle, signaller) = (contexts[0].handle().expose_provenance(), setup.context(1));
        let windows = contexts.each_ref().map(|context| context.window().unwrap());
        let fence = contexts[0].with(Fence::create);
        for (value, colors) in [(1, [RED, GREEN]), (2, [BLUE, RED])] {
            fence.server_wait(value);
            for (window, color) in [(windows[1], BLUE), (windows[0], colors[0]), (windows[1], colors[1])] {
                assert!(native::make_current(window, handle));
                gl::clear_to(color);
                native::swap(window);
            }
            elsewhere(&signaller, || fence.signal(value));
            await_shown(windows[0], [8, 8], colors[0]);
            await_shown(windows[1], CORNER, colors[1]);
        }
        gl::assert_no_error();
    });
}
on_each_setup!([zink22_glx, zink26_glx] work_lands_in_the_window_that_was_bound_for_it);

fn work_lands_in_the_surface_that_was_bound_for_it(setup: Setup) {
    use gl::egl;
    desktop_rig(setup).run(|| {
        let display = egl::Device::all()[0].display().unwrap();
        let contexts = [(); 2].map(|()| Context::egl_pbuffer(display, setup.is_es(), SIZE));
        // SAFETY: the call has no preconditions.
        let current_surface = || unsafe { egl::eglGetCurrentSurface(egl::DRAW) };
        let surfaces = contexts.each_ref().map(|context| context.with(current_surface));
        let bind = |index: usize| {
            // SAFETY: EGL checks its handles.
            let is_bound =
                unsafe { egl::eglMakeCurrent(display.0, surfaces[index], surfaces[index], contexts[0].handle()) };
            assert_eq!((is_bound, current_surface()), (1, surfaces[index]));
        };
        let (signaller, fence) = (setup.context(1), contexts[0].with(Fence::create));
        // The first wait is over from the start, which shows what the stack itself does.
        for (value, colors) in [(0, [GREEN, BLUE]), (1, [RED, GREEN]), (2, [BLUE, RED])] {
            fence.server_wait(value);
            for (index, color) in [(0, BLUE), (1, colors[1]), (0, colors[0])] {
                bind(index);
                gl::clear_to(color);
            }
            bind(value as usize % 2);
            elsewhere(&signaller, || fence.signal(value));
            for index in [1, 0] {
                bind(index);
                assert_eq!(gl::read_rgba8([1, 1]), [colors[index]], "behind the wait for {value}");
            }
        }
        gl::assert_no_error();
    });
}
// Zink fails the first round, which has no wait.
on_each_setup!([angle] work_lands_in_the_surface_that_was_bound_for_it);

/// Programs draw into one window with several contexts in turn.
fn another_context_may_take_the_window_of_a_backlog(setup: Setup) {
    desktop_rig(setup).run(|| {
        let [other, waiting] = [(); 2].map(|()| Context::glx_window(SIZE));
        let (window, [go, done]) = (show(&waiting, RED), [Fence::create(), Fence::create()]);
        go.server_wait(1);
        gl::clear_to(GREEN);
        waiting.swap_buffers();
        done.signal(1);
        assert!(native::make_current(window, other.handle().expose_provenance()));
        go.signal(1);
        done.client_wait(1);
        await_shown(window, CORNER, GREEN);
    });
}
on_each_setup!([zink22_glx, zink26_glx] another_context_may_take_the_window_of_a_backlog);

/// The program has made no call on a window that is gone, so it must get no error.
fn a_window_may_be_destroyed_before_its_backlog_runs(setup: Setup) {
    // Zink goes on drawing to the images of a surface that it has lost.
    desktop_rig(setup).without_validation().run(|| {
        let (context, signaller) = (with_drawable(setup, SIZE), setup.context(1));
        let (window, [go, done]) = (show(&context, RED), [Fence::create(), Fence::create()]);
        go.server_wait(1);
        gl::clear_to(GREEN);
        context.swap_buffers();
        done.signal(1);
        context.release();
        let end = || {
            gl::desktop::destroy(window);
            signaller.with(|| go.signal(1));
            done.client_wait(1);
            drop(context);
        };
        #[cfg(unix)]
        assert_eq!(gl::x11::errors_of(end).1, [0_u8; 0]);
        #[cfg(windows)]
        end();
    });
}
on_each_setup!([zink22_glx, zink26_glx, zink25_egl] a_window_may_be_destroyed_before_its_backlog_runs);

/// Its backlog must run first, and so waits for the other thread's next command.
fn a_context_may_be_destroyed_while_another_has_the_surface_of_its_backlog(setup: Setup) {
    use gl::egl;
    desktop_rig(setup).run(|| {
        let display = egl::Device::all()[0].display().unwrap();
        let [other, waiting] = [(); 2].map(|()| Context::egl_pbuffer(display, setup.is_es(), SIZE));
        // SAFETY: the call has no preconditions.
        let surface = waiting.with(|| unsafe { egl::eglGetCurrentSurface(egl::DRAW) });
        Fence::create().server_wait(1);
        gl::clear_to(GREEN);
        // SAFETY: EGL checks its handles.
        assert_eq!(unsafe { egl::eglMakeCurrent(display.0, surface, surface, other.handle()) }, 1);
        let handles = [display.0, waiting.handle()].map(|handle| handle.expose_provenance());
        let destroyer = std::thread::spawn(move || {
            let [display, context] = handles.map(std::ptr::with_exposed_provenance_mut);
            // SAFETY: EGL checks its handles.
            unsafe { egl::eglDestroyContext(display, context) }
        });
        pause();
        tandem_tests::eventually("the context is destroyed", || {
            gl::flush();
            destroyer.is_finished()
        });
        assert_eq!(destroyer.join().unwrap(), 1);
        assert_eq!(gl::read_rgba8([1, 1]), [GREEN]);
        std::mem::forget(waiting);
    });
}
on_each_setup!([angle] a_context_may_be_destroyed_while_another_has_the_surface_of_its_backlog);

/// Tandem puts a change of drawable off while there is a backlog, so the stack is not asked.
#[cfg(unix)]
fn a_waiting_context_is_refused_to_another_thread_on_any_drawable(setup: Setup) {
    desktop_rig(setup).run(|| {
        let [context, other] = [(); 2].map(|()| with_drawable(setup, SIZE));
        let (signaller, fence) = (setup.context(1), context.with(Fence::create));
        fence.server_wait(1);
        gl::clear_to(GREEN);
        crate::common::on_threads(1, |_| {
            for drawable in [&other, &context] {
                assert!(!gl::x11::errors_of(|| context.try_make_current_on(drawable)).0);
            }
            signaller.with(|| fence.signal(1));
            signaller.release();
        });
        assert_eq!(gl::read_rgba8([1, 1]), [GREEN]);
    });
}
#[cfg(unix)]
on_each_setup!([zink22_glx, zink25_egl] a_waiting_context_is_refused_to_another_thread_on_any_drawable);
