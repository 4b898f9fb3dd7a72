//! A launcher script between `tandem run` and the program resets variables for its own ends.

use std::{env, fs, os::unix::process::CommandExt, process::Command};

use tandem_tests::{
    Driver, Loader, Rig,
    gl::{self, Setup},
    scratch,
    vulkan::Instance,
};

use crate::main_job;

const XDG_PATHS: [&str; 4] = ["XDG_CONFIG_DIRS", "XDG_CONFIG_HOME", "XDG_DATA_DIRS", "XDG_DATA_HOME"];

/// Starts this process again with those variables pointing elsewhere, and returns in the new one.
fn relaunch_with_own(variables: &[&str]) {
    const MARK: &str = "TANDEM_TEST_RELAUNCHED";
    if env::var_os(MARK).is_none() {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(env::args_os().skip(1)).env(MARK, "1").envs(variables.iter().map(|name| (name, "/opt/game")));
        panic!("{}", command.exec());
    }
}

#[test]
fn egl_outlasts_another_library_path() {
    Setup::ZINK22_EGL.rig().run(|| {
        relaunch_with_own(&["LD_LIBRARY_PATH"]);
        main_job::run(Setup::ZINK22_EGL);
    });
}

/// libglvnd finds a GLX vendor on the library path alone.
#[test]
fn glx_keeps_its_gpu_on_another_library_path_and_says_what_is_lost() {
    let setup = Setup::ZINK22_GLX.on_both_lavapipes();
    let outcome = setup.rig().profiles(&[]).without_validation().run_options(&["--gpu", "2"]).run(|| {
        relaunch_with_own(&["LD_LIBRARY_PATH"]);
        assert!(setup.ordinary_context().with(gl::device_uuid).starts_with(b"mesa25"));
    });
    assert!(outcome.stderr.contains("libGLX_tandem.so.0 is not on the library path"), "{outcome}");
}

#[test]
fn a_choice_of_gpus_outlasts_other_xdg_paths() {
    let settings = scratch().join("vulkan/settings.d");
    fs::create_dir_all(&settings).unwrap();
    fs::write(settings.join("vk_layer_settings.txt"), "tandem_affinity.gpus = 2\n").unwrap();
    for loader in [Loader::Debian, Loader::Newest] {
        let rig = Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).loader(loader);
        for rig in [rig.clone().run_options(&["--gpu", "2"]), rig.env("XDG_DATA_HOME", scratch())] {
            rig.run(|| {
                relaunch_with_own(&XDG_PATHS);
                assert_eq!(Instance::new().gpu_ids(), [2]);
            });
        }
    }
}

#[test]
fn a_recent_loader_finds_the_layer_once() {
    let outcome =
        Rig::new().loader(Loader::Newest).run_options(&["--gpu", "2"]).env("VK_LOADER_DEBUG", "warn").run(|| {
            assert_eq!(Instance::new().gpu_ids(), [2]);
        });
    assert!(!outcome.stderr.contains("TANDEM_affinity"), "{outcome}");
}

/// Where the loader puts Mesa's layer above Tandem, that layer asks about each GPU before Zink does.
#[test]
fn a_card_opens_below_device_select() {
    let setup = Setup::ZINK25_EGL;
    let rig = setup.rig().profile(tandem_tests::Profile::Radv).without_validation().run_options(&["--gpu", "2,1"]);
    main_job::assert_quiet(&rig.run(|| {
        // SAFETY: no other thread reads the environment yet.
        unsafe { env::remove_var("NODEVICE_SELECT") };
        main_job::run(setup);
    }));
}
