//! Cards with render nodes, which Mesa's EGL opens and Zink then holds to.

use std::{env, fs::File, os::fd::IntoRawFd};

use tandem_tests::{
    Outcome, Profile, Rig,
    gl::{self, Context, Handle, Setup, egl},
    on_each_setup,
    simulator::RENDER_NODES,
};

use crate::main_job::{self, assert_quiet};

/// Two cards, and a software GPU that has no node.
fn rig(setup: Setup) -> Rig {
    let profiles = [Profile::Radv, Profile::Radv, Profile::Plain];
    setup.rig().drivers(&[setup.drivers[0]; 3]).profiles(&profiles).render_nodes().without_validation()
}

fn each_gpu_opens_without_mesas_errors(setup: Setup) {
    for (options, own_gpu) in [(&[][..], 1), (&["--gpu", "2,1,3"], 2)] {
        assert_quiet(&rig(setup).run_options(options).run(|| {
            let variables: Vec<_> = env::vars_os().collect();
            let own = setup.ordinary_context();
            assert_eq!(main_job::gpu_of(&own), own_gpu);
            let software =
                if setup.api == gl::Api::Glx { Context::associated(3, None, None).unwrap() } else { setup.context(2) };
            assert_eq!(main_job::gpu_of(&software), 3);
            main_job::cross(setup);
            assert_eq!(env::vars_os().collect::<Vec<_>>(), variables);
        }));
    }
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl, zink26_glx] each_gpu_opens_without_mesas_errors);

fn on_second_node(rig: Rig, check: impl FnOnce(Result<egl::Display, i32>)) -> Outcome {
    rig.run(|| {
        let node = File::options().read(true).write(true).open(RENDER_NODES[1].0.to_str().unwrap()).unwrap();
        // SAFETY: the function has this type.
        let create: extern "C" fn(i32) -> Handle =
            unsafe { std::mem::transmute(gl::symbol("libgbm.so.1", "gbm_create_device")) };
        // SAFETY: the device is GBM's.
        check(unsafe { egl::Display::on_platform(egl::PLATFORM_GBM, create(node.into_raw_fd())) });
    })
}

fn a_gbm_display_is_on_the_gpu_of_its_node(setup: Setup) {
    assert_quiet(&on_second_node(rig(setup), |display| {
        let context = Context::egl_without_config(display.unwrap());
        assert_eq!(main_job::gpu_of(&context), 2);
        main_job::cross(setup);
    }));
    let outcome = on_second_node(rig(setup).run_options(&["--gpu", "1"]), |_| ());
    assert!(outcome.stderr.contains("a DRM node that is not the chosen GPU's"), "{outcome}");
}
on_each_setup!([zink25_egl, zink26_egl] a_gbm_display_is_on_the_gpu_of_its_node);
