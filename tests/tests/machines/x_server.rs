//! An X server with no other client resets whenever Tandem's last connection closes, and drops the next.

use std::ptr::null;

use tandem_tests::{
    gl::{Setup, glx},
    on_each_setup,
};
use x11_dl::xlib::Xlib;

/// A reset forgets every atom, so this shows one without having to lose the race.
fn the_server_does_not_reset_once_tandem_is_in_use(setup: Setup) {
    setup.rig().run(|| {
        let xlib = Xlib::open().unwrap();
        // SAFETY: the connection is checked, and is not used after it is closed.
        let find_atom = |only_if_it_exists| unsafe {
            let display = (xlib.XOpenDisplay)(null());
            assert!(!display.is_null());
            let atom = (xlib.XInternAtom)(display, c"TANDEM_TEST".as_ptr(), only_if_it_exists);
            (xlib.XCloseDisplay)(display);
            atom
        };
        assert_eq!(glx::gpu_ids(), [1, 2]);
        let atom = find_atom(0);
        let (property, mut text) = (glx::GPU_OPENGL_VERSION_STRING, [0u8; 64]);
        // SAFETY: the capacity is the array's.
        let length = unsafe {
            glx::glXGetGPUInfoAMD(1, property, tandem_tests::gl::UNSIGNED_BYTE, 64, text.as_mut_ptr().cast())
        };
        assert!(length > 0);
        setup.context(0).make_current();
        assert_eq!(find_atom(1), atom);
    });
}
on_each_setup!([zink22_glx, zink26_glx] the_server_does_not_reset_once_tandem_is_in_use);
