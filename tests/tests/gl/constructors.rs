//! GL in a library's constructor, where a thread that needs the dynamic linker's lock cannot run.

use std::{
    process::Command,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use tandem_tests::{
    gl::{self, Setup, glx},
    on_each_setup,
    paths::{self, check},
    scratch,
};

static HAS_ANSWERS: AtomicBool = AtomicBool::new(false);

/// These two properties need the GL stack.
extern "C" fn ask() {
    // SAFETY: the function has this type.
    let info: extern "C" fn(u32, i32, u32, u32, &mut [u32; 64]) -> i32 =
        unsafe { std::mem::transmute(gl::tandem_address("glXGetGPUInfoAMD")) };
    let answered = |property, kind| info(2, property, kind, 64, &mut [0; 64]) > 0;
    let has_version = answered(glx::GPU_OPENGL_VERSION_STRING, gl::UNSIGNED_BYTE);
    HAS_ANSWERS.store(has_version && answered(glx::GPU_FASTEST_TARGET_GPUS, gl::UNSIGNED_INT), SeqCst);
}

fn a_plugin_may_ask_about_a_gpu_as_it_loads(setup: Setup) {
    let (source, plugin) = (paths::root().join("tests/tests/gl/plugin.c"), scratch().join("plugin.so"));
    setup.rig().run(|| {
        check(Command::new("cc").args(["-shared", "-fPIC", "-o"]).arg(&plugin).arg(source));
        // SAFETY: no other thread reads the environment yet, and the plugin only calls that function.
        unsafe {
            std::env::set_var("PLUGIN_CALLBACK", (ask as *const ()).expose_provenance().to_string());
            libloading::Library::new(&plugin).unwrap();
        }
        assert!(HAS_ANSWERS.load(SeqCst));
    });
}
on_each_setup!(a_plugin_may_ask_about_a_gpu_as_it_loads);
