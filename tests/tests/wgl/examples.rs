//! The NV spec's usage examples as a C program, and the header that it is built with.

use std::{fs, path::PathBuf, process::Command};

use tandem_tests::{
    Driver, Rig, Stack, gl,
    paths::{self, check},
    scratch,
};

use crate::rig;

fn build(compiler: &str, standard: &str) -> PathBuf {
    let (program, mut command) = (scratch().join(compiler), Command::new(compiler));
    command.args([standard, "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-I"]).arg(paths::root().join("include"));
    command.arg(paths::root().join("tests/tests/wgl/examples.c")).arg(paths::library());
    check(command.args(["-lGL", "-lX11", "-o"]).arg(&program));
    program
}

#[test]
fn the_three_usage_examples_run_and_keep_their_context_in_atexit() {
    let zink25 = Rig::new().gl(Stack::Zink25).drivers(&[Driver::Lavapipe25; 2]);
    for (rig, program) in [(rig(), build("cc", "-std=c99")), (zink25, build("c++", "-std=c++11"))] {
        let program = program.to_str().unwrap();
        assert_eq!(rig.program([program, "2", "3"]).stdout, "2\n3\nclean\n");
        assert_eq!(rig.x11().program([program, "1", "2", "3"]).stdout, "1\n2\n3\nclean\n");
    }
}

#[test]
fn every_function_of_the_header_is_served_to_vulkan_programs_too() {
    let header = fs::read_to_string(paths::root().join("include/tandem_wgl.h")).unwrap();
    let declarations = header.lines().filter(|line| line.starts_with("TANDEM_WGL"));
    let names: Vec<&str> = declarations.map(|line| line.split(", ").nth(1).unwrap()).collect();
    assert!(names.contains(&"wglBlitContextFramebufferAMD"));
    rig().run(|| {
        let instance = tandem_tests::vulkan::Instance::new();
        let physical = instance.physical_devices()[0];
        for name in names.into_iter().chain(["tandemGetLastError"]) {
            let (address, c_name) = (gl::tandem_address(name), std::ffi::CString::new(name).unwrap());
            // SAFETY: the physical device is the instance's.
            let from_vulkan = unsafe { instance.tandem.gl_proc_address(physical, &c_name) };
            assert_eq!(from_vulkan.map(|function| function as usize), Some(address as usize), "{name}");
        }
    });
}
