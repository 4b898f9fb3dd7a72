//! Drivers that use EGL while the Vulkan loader loads them, which leads back into Tandem.

use std::fs;

use serde_json::json;
use tandem_tests::{
    Loader, Rig,
    gl::{Framebuffer, Setup, egl},
    on_each_setup, paths, scratch,
    simulator::USED_EGL,
    vulkan::Instance,
};

use crate::main_job::{self, assert_quiet};

/// Each way into Vulkan comes first once: the program's own instance, a list of GPUs, and a display, whose
/// context stays current meanwhile.
fn enter_each_way(setup: Setup, rig: &Rig, check: impl Fn(tandem_tests::Outcome)) {
    check(rig.run(|| {
        assert_eq!(Instance::new().gpu_ids(), [1, 2]);
        main_job::cross(setup);
    }));
    check(rig.run(|| main_job::cross(setup)));
    check(rig.run(|| {
        let own = setup.ordinary_context();
        let frame = own.with(|| Framebuffer::solid(main_job::SIZE, [9; 4]));
        let _others = setup.contexts::<2>();
        assert_eq!(frame.color(), [9; 4]);
        main_job::cross(setup);
    }));
}

fn a_driver_may_use_egl_as_it_loads(setup: Setup) {
    let rig = setup.rig().idle_driver(paths::simulator()).profiles(&[]).without_validation();
    enter_each_way(setup, &rig, |outcome| assert!(outcome.stderr.contains(USED_EGL), "{outcome}"));
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle] a_driver_may_use_egl_as_it_loads);

/// Installed as Debian does it: a Vulkan driver, and an EGL vendor before Mesa's.
fn with_nvidia(rig: Rig) -> Rig {
    let (driver, vendors) = (paths::download("nvidia"), scratch().join("egl_vendor.d"));
    if !tandem_tests::is_child() {
        fs::create_dir_all(&vendors).unwrap();
        for (name, library) in [("10_nvidia.json", "libEGL_nvidia.so.0"), ("50_mesa.json", "libEGL_mesa.so.0")] {
            let manifest = json!({ "file_format_version": "1.0.0", "ICD": { "library_path": library } });
            fs::write(vendors.join(name), manifest.to_string()).unwrap();
        }
    }
    let rig = rig.idle_driver(driver.join("libGLX_nvidia.so.0")).libraries(driver).without_validation();
    rig.env("__EGL_VENDOR_LIBRARY_DIRS", vendors)
}

fn beside_nvidias_driver(setups: &[Setup]) {
    for loader in [Loader::Debian, Loader::Newest] {
        for &setup in setups {
            enter_each_way(setup, &with_nvidia(setup.rig().loader(loader)), |outcome| assert_quiet(&outcome));
        }
    }
}

#[test]
#[ignore = "the driver is not free"]
fn zink_runs_beside_nvidias_driver() {
    beside_nvidias_driver(&[Setup::ZINK22_GLX, Setup::ZINK22_EGL, Setup::ZINK26_GLX, Setup::ZINK26_EGL]);
}

#[test]
#[ignore = "the driver is not free"]
fn angle_runs_beside_nvidias_driver() {
    beside_nvidias_driver(&[Setup::ANGLE]);
}

#[test]
#[ignore = "the driver is not free"]
fn nvidias_driver_keeps_its_egl_vendor() {
    with_nvidia(Setup::ZINK22_EGL.rig()).run(|| {
        assert_eq!(egl::Device::all().len(), 2);
        assert!(fs::read_to_string("/proc/self/maps").unwrap().contains("libEGL_nvidia"));
    });
}

#[test]
#[ignore = "the driver is not free"]
fn tools_run_beside_nvidias_driver() {
    for loader in [Loader::Debian, Loader::Newest] {
        let rig = with_nvidia(Setup::ZINK22_GLX.rig().loader(loader));
        let report = rig.program(["vulkaninfo", "--summary"]).stdout;
        assert_eq!(report.matches("deviceName").count(), 2, "{report}");
        assert!(rig.program(["glxinfo", "-B"]).stdout.contains("zink"));
        rig.tandem(&["doctor"]);
    }
}
