//! Programs that fork.

use std::panic::{self, AssertUnwindSafe};

use tandem_tests::{
    gl::{self, Api, Blit, Context, Fence, Framebuffer, Setup, egl, glx},
    on_each_setup,
};

use crate::main_job::{self, SIZE};

/// Runs `body` in a forked child, which must pass.
fn in_child(body: impl FnOnce()) {
    // SAFETY: the test harness's other thread only waits, and the child ends without returning.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::_exit(panic::catch_unwind(AssertUnwindSafe(body)).is_err().into());
        }
        let mut status = -1;
        assert_eq!((libc::waitpid(child, &mut status, 0), status), (child, 0));
    }
}

fn a_child_can_work_if_its_parent_only_asked_about_the_gpus(setup: Setup) {
    let outcome = setup.rig().without_validation().run(|| {
        // SAFETY: the function has this type.
        let info: extern "C" fn(u32, i32, u32, u32, &mut [u32; 64]) -> i32 =
            unsafe { std::mem::transmute(gl::tandem_address("glXGetGPUInfoAMD")) };
        let questions = [(glx::GPU_OPENGL_VERSION_STRING, gl::UNSIGNED_BYTE), (glx::GPU_FASTEST_TARGET_GPUS, gl::INT)];
        let ask = || questions.map(|(property, kind)| assert!(info(2, property, kind, 64, &mut [0; 64]) > 0));
        ask();
        if setup.api != Api::Glx {
            assert_eq!(egl::Device::all().len(), 2);
        }
        in_child(|| {
            ask();
            main_job::cross(setup);
        });
        main_job::cross(setup);
    });
    main_job::assert_quiet(&outcome);
}
on_each_setup!([zink22_glx, zink22_egl, zink25_glx, zink26_glx, zink26_egl, angle]
    a_child_can_work_if_its_parent_only_asked_about_the_gpus);

fn calls_fail_in_the_child_of_a_parent_with_contexts(setup: Setup) {
    let outcome = setup.rig().without_validation().run(|| {
        let [source, destination] = setup.contexts();
        let target = destination.with(|| Framebuffer::solid(SIZE, [0; 4]));
        source.with(|| Framebuffer::solid(SIZE, [9; 4]));
        let fence = Fence::create();
        in_child(|| {
            Blit::whole(SIZE).to(&destination);
            fence.signal(1);
            fence.server_wait(2);
            // libglvnd drops the GL calls of a child, but not those that come through Tandem's own resolver.
            // SAFETY: the function has this type.
            let wait: extern "C" fn(i32, &u32, &u64) =
                unsafe { std::mem::transmute(gl::tandem_address("glClientWaitSemaphoreui64NVX")) };
            wait(1, &fence.0, &2);
            if setup.api == Api::Glx {
                assert!(Context::associated(1, None, None).is_none());
                assert!(!destination.try_make_current());
            } else {
                assert!(egl::Device::all()[0].display().is_err());
            }
        });
        Blit::whole(SIZE).to(&destination);
        gl::finish();
        assert_eq!(destination.with(|| target.color()), [9; 4]);
    });
    let told = outcome.stderr.lines().filter(|line| line.starts_with("tandem: error") && line.contains("forked"));
    assert_eq!(told.count(), if setup.api == Api::Glx { 4 } else { 2 }, "{outcome}");
}
on_each_setup!([zink22_glx, zink26_egl, angle] calls_fail_in_the_child_of_a_parent_with_contexts);
