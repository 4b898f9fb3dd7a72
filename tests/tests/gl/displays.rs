//! What a program does to a display while it has a context current on it.

use tandem_tests::{
    gl::{self, Context, CopyEnd, Fence, Framebuffer, Setup, egl, glx, x11},
    on_each_setup,
};
use x11_dl::xlib::Xlib;

use crate::{
    blit::{BLUE, Pair, RED, SIZE},
    common::on_threads,
};

/// Zink 22.3 leaks the images of a context that is current as its display closes, with or without Tandem.
const LEAKS: [&str; 3] = ["SIMULATOR-leak", "VUID-vkDestroyDevice-device-05137", "VUID-vkDestroyDevice-device-00378"];

/// Fills the destination, which is current, from another thread. That takes a hidden context on its display.
fn copy_from_another_thread(from: CopyEnd, to: CopyEnd) {
    gl::finish();
    on_threads(1, |_| from.copy_to(to, [SIZE[0], SIZE[1], 1]));
}

/// Makes a context current on the program's display, and leaves it to the closing of that display.
fn close_display_after(body: impl FnOnce(&Context)) {
    let window = std::mem::ManuallyDrop::new(Context::glx_window(SIZE));
    window.with(|| body(&window));
    // SAFETY: the display is open, and this is its last use.
    unsafe { (Xlib::open().unwrap().XCloseDisplay)(x11::display().cast()) };
}

fn the_leaks_come_without_tandem_too(setup: Setup) {
    for validation in tandem_tests::Validation::ALL {
        let rig = setup.rig().without_tandem().validation(validation);
        let outcome = rig.try_run(|| close_display_after(|_| _ = Framebuffer::solid(SIZE, BLUE).color()));
        assert!(outcome.validation.iter().any(|message| LEAKS.contains(&message.id.as_str())), "{outcome}");
    }
}
on_each_setup!([zink22_glx] the_leaks_come_without_tandem_too);

fn a_display_may_be_closed_after_a_copy_into_its_current_context(setup: Setup) {
    for is_destroyed in [false, true] {
        setup.rig().allow_messages(&LEAKS).env("MALLOC_PERTURB_", "165").run(|| {
            let source = setup.context(1);
            let origin = source.with(|| Framebuffer::solid(SIZE, RED));
            close_display_after(|window| {
                let target = Framebuffer::solid(SIZE, BLUE);
                let from = CopyEnd::new(&source, origin.images[0], [0, 0]);
                copy_from_another_thread(from, CopyEnd::new(window, target.images[0], [0, 0]));
                assert_eq!(target.color(), RED);
                if is_destroyed {
                    // SAFETY: the context is live.
                    unsafe { glx::glXDestroyContext(x11::display(), window.handle()) };
                }
            });
            assert_eq!(source.with(|| origin.color()), RED);
        });
    }
}

fn a_display_may_be_closed_while_its_current_context_waits(setup: Setup) {
    setup.rig().allow_messages(&LEAKS).run(|| {
        let other = setup.context(0);
        close_display_after(|_| {
            Framebuffer::solid(SIZE, BLUE);
            Fence::create().server_wait(1);
            gl::clear_to(RED);
            gl::flush();
        });
        assert_eq!(other.with(|| Framebuffer::solid(SIZE, RED).color()), RED);
    });
}

on_each_setup!([zink22_glx, zink26_glx]
    a_display_may_be_closed_after_a_copy_into_its_current_context,
    a_display_may_be_closed_while_its_current_context_waits,
);

fn a_current_context_outlives_its_terminated_display(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let ([from, to], Pair { source: _source, destination, target, .. }) = (pair.ends(), pair);
        destination.with(|| copy_from_another_thread(from, to));
        std::mem::forget(destination);
        // SAFETY: EGL checks its handles.
        assert_eq!(unsafe { egl::eglTerminate(egl::eglGetCurrentDisplay()) }, 1);
        assert_eq!(target.color(), RED);

        // One of these may get the address of the hidden context.
        let later = [(); 8].map(|()| setup.context(1));
        for context in &later {
            assert_eq!(context.with(|| Framebuffer::solid(SIZE, BLUE).color()), BLUE);
        }
    });
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl, angle] a_current_context_outlives_its_terminated_display);

fn a_copy_may_be_made_with_the_display_locked(setup: Setup) {
    setup.rig().run(|| {
        let (pair, xlib) = (Pair::of(setup.context(1), Context::glx_window(SIZE)), Xlib::open().unwrap());
        let [from, to] = pair.ends();
        // SAFETY: the display is open.
        unsafe {
            (xlib.XLockDisplay)(x11::display().cast());
            // With a request in its buffer, Xlib lets no other thread write to the connection.
            (xlib.XNoOp)(x11::display().cast());
            from.copy_to(to, [SIZE[0], SIZE[1], 1]);
            (xlib.XUnlockDisplay)(x11::display().cast());
        }
        gl::assert_no_error();
        assert_eq!(pair.destination.with(|| pair.target.color()), RED);
    });
}
on_each_setup!([zink22_glx, zink26_glx] a_copy_may_be_made_with_the_display_locked);
