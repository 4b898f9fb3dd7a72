//! C programs, the NV spec's usage examples among them, and the header that they are built with on Linux.

use std::{path::PathBuf, process::Command};

use tandem_tests::{
    paths::{self, check},
    scratch,
};

use crate::rig;

/// With none of Tandem's headers or libraries.
#[cfg(windows)]
fn build(name: &str) -> PathBuf {
    let (program, mut command) = (scratch().join(format!("{name}.exe")), Command::new("x86_64-w64-mingw32-gcc-posix"));
    command.args(["-Wall", "-Wextra", "-Werror"]).arg(paths::root().join(format!("tests/tests/wgl/{name}.c")));
    check(command.args(["-lopengl32", "-lgdi32", "-o"]).arg(&program));
    program
}

#[cfg(windows)]
#[test]
fn the_three_usage_examples_run_and_keep_their_context_in_atexit() {
    let output = rig().program([build("examples").to_str().unwrap(), "1", "2", "3"]).stdout;
    assert_eq!(output.lines().collect::<Vec<_>>(), ["1", "2", "3", "clean"]);
}

#[cfg(windows)]
#[test]
fn a_plain_windows_program_blits_into_its_window_under_a_fence() {
    assert_eq!(rig().program([build("blit_to_window")]).stdout.trim(), "3 frames came from the other GPU");
}

#[cfg(unix)]
fn build(compiler: &str, standard: &str) -> PathBuf {
    let (program, mut command) = (scratch().join(compiler), Command::new(compiler));
    command.args([standard, "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-I"]).arg(paths::root().join("include"));
    command.arg(paths::root().join("tests/tests/wgl/examples.c")).arg(paths::library());
    check(command.args(["-lGL", "-lX11", "-o"]).arg(&program));
    program
}

#[cfg(unix)]
#[test]
fn the_three_usage_examples_run_and_keep_their_context_in_atexit() {
    let zink25 = tandem_tests::gl::Setup::ZINK25_EGL.rig();
    for (rig, program) in [(rig(), build("cc", "-std=c99")), (zink25, build("c++", "-std=c++11"))] {
        let program = program.to_str().unwrap();
        assert_eq!(rig.program([program, "2", "3"]).stdout, "2\n3\nclean\n");
        assert_eq!(rig.x11().program([program, "1", "2", "3"]).stdout, "1\n2\n3\nclean\n");
    }
}

#[cfg(unix)]
#[test]
fn every_function_of_the_header_is_served_to_vulkan_programs_too() {
    let header = std::fs::read_to_string(paths::root().join("include/tandem_wgl.h")).unwrap();
    let declarations = header.lines().filter(|line| line.starts_with("TANDEM_WGL"));
    let names: Vec<&str> = declarations.map(|line| line.split(", ").nth(1).unwrap()).collect();
    assert!(names.contains(&"wglBlitContextFramebufferAMD"));
    rig().run(|| {
        let instance = tandem_tests::vulkan::Instance::new();
        let physical = instance.physical_devices()[0];
        for name in names.into_iter().chain(["tandemGetLastError"]) {
            let (address, c_name) = (tandem_tests::gl::tandem_address(name), std::ffi::CString::new(name).unwrap());
            // SAFETY: the physical device is the instance's.
            let from_vulkan = unsafe { instance.tandem.gl_proc_address(physical, &c_name) };
            assert_eq!(from_vulkan.map(|function| function as usize), Some(address as usize), "{name}");
        }
    });
}
