//! GL in a library's constructor, where a thread that needs the dynamic linker's lock cannot run.

use std::{
    process::Command,
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use tandem_tests::{
    gl::{self, Blit, Fence, Setup, glx},
    on_each_setup,
    paths::{self, check},
    scratch,
};

use crate::blit::{BLUE, GREEN, Pair, RED, SIZE};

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

/// Loads a library whose constructor calls `callback`.
fn load_plugin(callback: extern "C" fn()) {
    let (source, plugin) = (paths::root().join("tests/tests/gl/plugin.c"), scratch().join("plugin.so"));
    check(Command::new("cc").args(["-shared", "-fPIC", "-o"]).arg(&plugin).arg(source));
    // SAFETY: no other thread reads the environment yet, and the plugin only calls that function.
    unsafe {
        std::env::set_var("PLUGIN_CALLBACK", (callback as *const ()).expose_provenance().to_string());
        libloading::Library::new(&plugin).unwrap();
    }
}

fn a_plugin_may_ask_about_a_gpu_as_it_loads(setup: Setup) {
    setup.rig().run(|| {
        load_plugin(ask);
        assert!(HAS_ANSWERS.load(SeqCst));
    });
}
on_each_setup!(a_plugin_may_ask_about_a_gpu_as_it_loads);

static SETUP: OnceLock<Setup> = OnceLock::new();
static ARRIVED: OnceLock<[[u8; 4]; 3]> = OnceLock::new();

/// A blit, a blit behind a wait that comes before its signal, and a copy.
extern "C" fn send_frames() {
    let pair = Pair::new(*SETUP.get().unwrap());
    pair.send();
    let finished = pair.target.color();

    let fence = Fence::create();
    fence.server_wait(1);
    pair.source.with(|| gl::clear_to(GREEN));
    Blit::whole(SIZE).to(&pair.destination);
    fence.signal(1);
    let awaited = pair.destination.with(|| pair.target.color());

    pair.source.with(|| gl::clear_to(BLUE));
    let [from, to] = pair.ends();
    from.copy_to(to, [SIZE[0], SIZE[1], 1]);
    ARRIVED.get_or_init(|| [finished, awaited, pair.destination.with(|| pair.target.color())]);
}

/// On the staging transport a thread of Tandem's copies the pixels.
fn a_plugin_may_blit_as_it_loads(setup: Setup) {
    for transport in ["auto", "staging"] {
        // On a card Zink blits with shaders, and the lavapipe below a simulated one calls `dlopen` to compile them.
        let rig = if setup.stack == tandem_tests::Stack::Angle { setup.rig() } else { setup.rig().profiles(&[]) };
        rig.transport(transport).run(|| {
            SETUP.get_or_init(|| setup);
            load_plugin(send_frames);
            assert_eq!(ARRIVED.get(), Some(&[RED, GREEN, BLUE]));
        });
    }
}
on_each_setup!(a_plugin_may_blit_as_it_loads);
