//! Tandem among the other tools of its users.

mod cuda;
mod debuggers;
mod explicit_device;
mod i386;
mod native_gl;
mod vkconfig;

use std::{path::PathBuf, process::Command};

use tandem_tests::{Outcome, Rig, is_child, paths, scratch};

/// An installation of the tests' own build. `explicit_manifest` is `yes` or `no`.
fn installed(explicit_manifest: &str) -> PathBuf {
    let prefix = scratch().join(format!("prefix-{explicit_manifest}"));
    if !is_child() {
        let mut stage = Command::new(paths::root().join("packaging/stage.sh"));
        paths::check(stage.arg(&prefix).arg(paths::tandem()).arg(explicit_manifest));
    }
    prefix
}

#[track_caller]
fn assert_says(outcome: &Outcome, status: i32, parts: &[&str]) {
    assert_eq!(outcome.status.code(), Some(status), "{outcome}");
    for part in parts {
        assert!(outcome.stdout.contains(part) || outcome.stderr.contains(part), "no {part:?} in {outcome}");
    }
}

#[test]
fn a_layer_that_ends_the_program_is_named() {
    let rig = Rig::new().without_validation().env("MESA_VK_DEVICE_SELECT", "list");
    for arguments in [&["list"][..], &["doctor"], &["run", "--gpu", "1", "true"]] {
        assert_says(&rig.try_tandem(arguments), 1, &["MESA_VK_DEVICE_SELECT=list makes Mesa print its GPUs"]);
    }
}
