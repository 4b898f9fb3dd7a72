//! The examples, built as a user would build them.

use std::{
    path::{Path, PathBuf},
    process::Command,
    sync::Once,
};

use tandem_tests::{Driver, Loader, Outcome, Profile, Rig, Validation, paths, scratch};

fn lavapipe_to_swiftshader() -> Rig {
    Rig::new().drivers(&[Driver::SwiftShader, Driver::Lavapipe22]).run_options(&["--gpu", "llvmpipe,SwiftShader"])
}

#[track_caller]
fn assert_succeeded(outcome: Outcome) {
    let lines: Vec<&str> = outcome.stdout.lines().collect();
    let [rendering, reading, "4096 of 4096 pixels are right"] = lines[..] else { panic!("{outcome}") };
    assert!(rendering.contains("llvmpipe") && reading.contains("SwiftShader"), "{outcome}");
}

fn assert_clean_on_both_loaders(program: &Path) {
    for (loader, validation) in Loader::ALL.into_iter().zip(Validation::ALL) {
        let outcome = lavapipe_to_swiftshader().loader(loader).validation(validation).program([program]);
        assert!(!outcome.stderr.contains("tandem:"), "{outcome}");
        assert_succeeded(outcome);
    }
}

/// Compiles against an installation, with the flags of its pkg-config file.
fn c_example() -> PathBuf {
    let (prefix, program) = (scratch().join("prefix"), scratch().join("blit"));
    paths::check(Command::new(paths::root().join("packaging/stage.sh")).arg(&prefix).arg(paths::tandem()).arg("no"));
    let mut pkg_config = Command::new("pkg-config");
    let flags =
        paths::check(pkg_config.args(["--cflags", "tandem"]).env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig")));
    let mut cc = Command::new("cc");
    cc.args(["-std=c99", "-g", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]).args(flags.split_whitespace());
    paths::check(cc.arg(paths::root().join("examples/blit.c")).args(["-lvulkan", "-o"]).arg(&program));
    program
}

#[test]
fn the_c_example_needs_only_vk_get_instance_proc_addr() {
    let program = c_example();
    let imports = paths::check(Command::new("nm").args(["--undefined-only", "--just-symbols"]).arg(&program));
    let foreign = imports.lines().filter(|name| name.starts_with("vk") || name.starts_with("tandem"));
    assert_eq!(foreign.collect::<Vec<_>>(), ["vkGetInstanceProcAddr"]);
    assert_clean_on_both_loaders(&program);

    for profile in [Profile::DmaBuf, Profile::QueueFamilies, Profile::NoExternalMemory] {
        assert_succeeded(lavapipe_to_swiftshader().profile(profile).validated().program([&program]));
    }
    let unlayered = Rig::new().without_tandem().try_program([&program]);
    assert!(unlayered.status.code() == Some(1) && unlayered.stderr.contains("layer is not active"), "{unlayered}");
}

#[test]
fn the_c_example_is_clean_under_valgrind() {
    let suppressions = format!("--suppressions={}", paths::root().join("tests/valgrind.supp").display());
    let valgrind = [
        "valgrind",
        "--quiet",
        "--error-exitcode=9",
        "--leak-check=full",
        "--errors-for-leak-kinds=definite,indirect",
        "--read-inline-info=no",
        &suppressions,
    ];
    let program = c_example();
    let command_line = valgrind.into_iter().chain([program.to_str().unwrap()]);
    let rig = lavapipe_to_swiftshader().without_validation().profiles(&[]);
    assert_succeeded(rig.timeout(std::time::Duration::from_secs(600)).program(command_line));
}

#[test]
fn the_rust_example_does_the_same() {
    static BUILT: Once = Once::new();
    assert_clean_on_both_loaders(&paths::cargo_build(&BUILT, &["-p", "tandem-examples"]).join("blit"));
}
