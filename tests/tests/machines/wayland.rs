//! A window on a Wayland compositor that runs on the first of two cards.

use std::{
    ffi::c_char,
    path::{Path, PathBuf},
    process::Command,
    ptr::null,
    sync::Once,
};

use tandem_tests::{
    Profile, Rig, eventually,
    gl::{self, Context, Handle, Setup, egl},
    is_child, on_each_setup,
    paths::{self, check},
    simulator::RENDER_NODES,
};

use crate::main_job::{self, SIZE, assert_quiet};

const PROTOCOL: &str = "/usr/share/wayland-protocols/unstable/linux-dmabuf/linux-dmabuf-unstable-v1.xml";

/// Builds `wayland.c`.
fn compositor() -> PathBuf {
    static BUILT: Once = Once::new();
    let folder = paths::target().join("rig/wayland");
    if !is_child() {
        BUILT.call_once(|| {
            std::fs::create_dir_all(&folder).unwrap();
            for (kind, file) in [("server-header", "dmabuf.h"), ("private-code", "dmabuf.c")] {
                check(Command::new("wayland-scanner").current_dir(&folder).args([kind, PROTOCOL, file]));
            }
            let mut cc = Command::new("cc");
            cc.current_dir(&folder).args([
                "-shared",
                "-fPIC",
                "-Wall",
                "-Werror",
                "-I.",
                "-o",
                "wayland.so",
                "dmabuf.c",
            ]);
            cc.arg(paths::root().join("tests/tests/machines/wayland.c"));
            check(cc.args(["-lwayland-server", "-lwayland-client", "-lwayland-egl"]));
        });
    }
    folder.join("wayland.so")
}

fn show_frames(setup: Setup, library: &Path, gpu: u32, device: Option<egl::Device>) {
    // SAFETY: each function has this type in wayland.c.
    let (connect, create_window, shown_pixel) = unsafe {
        use std::mem::transmute;
        let find = |name| gl::symbol(library, name);
        (
            transmute::<Handle, extern "C" fn(*const c_char) -> Handle>(find("connect_to_compositor")),
            transmute::<Handle, extern "C" fn(Handle, i32, i32) -> Handle>(find("create_window")),
            transmute::<Handle, extern "C" fn() -> u32>(find("shown_pixel")),
        )
    };
    let connection = connect(RENDER_NODES[0].0.as_ptr());
    let window = create_window(connection, SIZE[0], SIZE[1]);
    // SAFETY: the connection is open.
    let display = unsafe {
        match device {
            Some(device) => egl::Display::on_device(egl::PLATFORM_WAYLAND, connection, device).unwrap(),
            None => egl::Display::on_platform(egl::PLATFORM_WAYLAND, connection).unwrap(),
        }
    };
    let config = display.config(setup.is_es(), egl::WINDOW_BIT);
    // SAFETY: the window is live.
    let surface = unsafe { egl::eglCreatePlatformWindowSurface(display.0, config, window, null()) };
    let context = Context::with_surface(display, config, setup.is_es(), surface, None);
    assert_eq!(main_job::gpu_of(&context), gpu);
    main_job::show_in_window(setup, &context, |color| {
        eventually("the frame", || shown_pixel().to_be_bytes()[1..] == color);
    });
}

fn rig(setup: Setup, profiles: &[Profile]) -> Rig {
    setup.rig().profiles(profiles).render_nodes().without_validation()
}

fn a_window_is_drawn_by_each_card(setup: Setup) {
    let (library, rig) = (compositor(), rig(setup, &[Profile::Radv]));
    for (options, gpu) in [(&[][..], 1), (&["--gpu", "1,2"], 1), (&["--gpu", "2,1"], 2)] {
        assert_quiet(&rig.clone().run_options(options).run(|| show_frames(setup, &library, gpu, None)));
    }
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl] a_window_is_drawn_by_each_card);

fn a_window_is_drawn_by_a_software_gpu_beside_a_card(setup: Setup) {
    let (library, rig) = (compositor(), rig(setup, &[Profile::Radv, Profile::Plain]));
    assert_quiet(&rig.run_options(&["--gpu", "2,1"]).run(|| show_frames(setup, &library, 2, None)));
}
on_each_setup!([zink25_egl, zink26_egl] a_window_is_drawn_by_a_software_gpu_beside_a_card);

fn a_window_is_drawn_by_the_device_that_its_display_names(setup: Setup) {
    let (library, rig) = (compositor(), rig(setup, &[Profile::Radv]));
    assert_quiet(&rig.run(|| show_frames(setup, &library, 2, Some(egl::Device::all()[1]))));
}
on_each_setup!([zink25_egl, zink26_egl] a_window_is_drawn_by_the_device_that_its_display_names);
