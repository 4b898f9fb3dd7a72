//! The main job as programs do it: with a display of their own first.

use tandem_tests::{
    gl::{self, Api, Blit, Context, Fence, Framebuffer, Handle, Setup, glx, x11},
    on_each_setup,
};

pub const SIZE: [i32; 2] = [64, 36];

/// Draws on one GPU, blits, signals, and waits and reads on another.
pub fn run(setup: Setup) {
    let _own = setup.ordinary_context();
    if setup.api == Api::Glx {
        // SAFETY: the display is open, and the result is a C string.
        let extensions = unsafe { gl::text(glx::glXQueryExtensionsString(x11::display(), 0)) };
        assert!(extensions.contains("GLX_AMD_gpu_association"), "{extensions}");
    }
    cross(setup);
}

/// The job itself, in a program that has set up what it needs for its own ends.
pub fn cross(setup: Setup) {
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

/// The id of a context's GPU, in any window system.
pub fn gpu_of(context: &Context) -> u32 {
    // SAFETY: the function has this type.
    let ask: extern "C" fn(Handle) -> u32 = unsafe { std::mem::transmute(gl::tandem_address("glXGetContextGPUIDAMD")) };
    ask(context.handle())
}

/// Shows a frame that the window's context draws, and then one from each GPU. `wait_for` checks the window.
pub fn show_in_window(setup: Setup, window: &Context, wait_for: impl Fn([u8; 3])) {
    window.with(|| gl::clear_to([0, 255, 0, 255]));
    window.swap_buffers();
    wait_for([0, 255, 0]);
    let fence = Fence::create();
    for (frame, device) in (1..).zip(gl::egl::Device::all()) {
        let worker = Context::egl(device.display().unwrap(), setup.is_es(), None).unwrap();
        worker.with(|| Framebuffer::solid(SIZE, [frame * 90, 30, 200, 255]));
        Blit::whole(SIZE).to(window);
        fence.signal(frame.into());
        gl::assert_no_error();
        window.with(|| fence.server_wait(frame.into()));
        window.swap_buffers();
        wait_for([frame * 90, 30, 200]);
    }
}

/// Neither Tandem nor Mesa has printed an error or a warning.
#[track_caller]
pub fn assert_quiet(outcome: &tandem_tests::Outcome) {
    assert!(!["tandem:", "MESA: error", "libEGL"].iter().any(|prefix| outcome.stderr.contains(prefix)), "{outcome}");
}

fn frames_cross_from_one_gpu_to_the_other(setup: Setup) {
    assert_quiet(&setup.rig().run(|| run(setup)));
}
on_each_setup!([zink22_glx, zink22_egl, zink25_glx, zink25_egl, zink26_glx, zink26_egl, angle]
    frames_cross_from_one_gpu_to_the_other);
