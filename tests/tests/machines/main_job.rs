//! The main job as programs do it: with a display of their own first.

use tandem_tests::{
    gl::{self, Api, Blit, Fence, Framebuffer, Setup, glx, x11},
    on_each_setup,
};

const SIZE: [i32; 2] = [64, 36];

/// Draws on one GPU, blits, signals, and waits and reads on another.
pub fn run(setup: Setup) {
    let _own = setup.ordinary_context();
    if setup.api == Api::Glx {
        // SAFETY: the display is open, and the result is a C string.
        let extensions = unsafe { gl::text(glx::glXQueryExtensionsString(x11::display(), 0)) };
        assert!(extensions.contains("GLX_AMD_gpu_association"), "{extensions}");
    }
    let [worker, compositor] = setup.contexts();
    let [_, shown] = [&worker, &compositor].map(|context| context.with(|| Framebuffer::solid(SIZE, [0; 4])));
    let fence = Fence::create();
    for frame in 1..=5 {
        let color = [frame * 40, 255 - frame, 7, 255];
        worker.make_current();
        gl::clear_to(color);
        Blit::whole(SIZE).to(&compositor);
        fence.signal(frame.into());
        gl::assert_no_error();

        compositor.make_current();
        fence.server_wait(frame.into());
        assert_eq!(shown.color(), color);
    }
}

fn frames_cross_from_one_gpu_to_the_other(setup: Setup) {
    let outcome = setup.rig().run(|| run(setup));
    assert!(!outcome.stderr.contains("tandem:"), "{outcome}");
}
on_each_setup!([zink22_glx, zink22_egl, zink25_glx, zink25_egl, zink26_glx, zink26_egl, angle]
    frames_cross_from_one_gpu_to_the_other);
