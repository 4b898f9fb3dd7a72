//! ANGLE with X11, by each way that a program has to a display and a surface.

use std::ptr::{null, null_mut};

use tandem_tests::{
    eventually,
    gl::{
        Context, Setup,
        egl::{self, Display},
        x11,
    },
};

use crate::main_job::{self, SIZE, assert_quiet};

fn initialized(native: *mut std::ffi::c_void) -> Display {
    // SAFETY: the native display is the default or an open one, and EGL checks its handles.
    unsafe {
        let display = egl::eglGetDisplay(native);
        assert_eq!(egl::eglInitialize(display, null_mut(), null_mut()), 1);
        Display(display)
    }
}

#[test]
fn each_kind_of_display_takes_a_window() {
    let setup = Setup::ANGLE;
    let ways: [fn() -> Display; 3] =
        [|| initialized(x11::display()), || initialized(null_mut()), || Display::x11().unwrap()];
    for (way, open) in ways.into_iter().enumerate() {
        let gpu = if way == 1 { "2,1" } else { "1,2" };
        assert_quiet(&setup.rig().angle_with_windows().x11().run_options(&["--gpu", gpu]).run(|| {
            let (headless, display) = (Display::surfaceless().unwrap(), open());
            assert_ne!(headless, display);
            let (config, mut window) = (display.config(true, egl::WINDOW_BIT), x11::plain_window(SIZE));
            let address = (&raw mut window).cast();
            // SAFETY: the window is live, and the platform's functions take its address.
            let surface = unsafe {
                match way {
                    0 => egl::eglCreatePlatformWindowSurfaceEXT(display.0, config, address, null()),
                    1 => egl::eglCreateWindowSurface(display.0, config, window, null()),
                    _ => egl::eglCreatePlatformWindowSurface(display.0, config, address, null()),
                }
            };
            let context = Context::with_surface(display, config, true, surface, Some(window));
            assert!(gpu.starts_with(&main_job::gpu_of(&context).to_string()));
            main_job::show_in_window(setup, &context, |color| {
                eventually("the frame", || x11::shown(window, [9, 9]) == color)
            });
        }));
    }
}

#[test]
fn the_default_display_needs_no_x_server() {
    let rig = Setup::ANGLE.rig().angle_with_windows();
    for rig in [rig.clone(), rig.env("DISPLAY", "not a display"), Setup::ANGLE.rig().x11()] {
        rig.run(|| Context::egl(initialized(null_mut()), true, None).unwrap().make_current());
    }
}
