//! Where the built product and the downloaded stacks are. Each is built or fetched on first use, so that a plain
//! `cargo test` never runs a stale library.

use std::{
    env::{self, consts::EXE_SUFFIX},
    path::{Path, PathBuf},
    process::Command,
    sync::Once,
};

use libloading::library_filename;

use crate::{is_child, sys};

/// The checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// `target/debug` or `target/release`.
fn profile_dir() -> PathBuf {
    env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned()
}

pub fn target() -> PathBuf {
    // A build for Windows lies one folder deeper.
    profile_dir().ancestors().nth(if cfg!(windows) { 2 } else { 1 }).unwrap().to_owned()
}

/// Runs a tool that a test depends on, and panics with its output if it fails.
pub fn check(command: &mut Command) -> String {
    let output = sys::output(command).unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "{command:?} failed:\n{stdout}{stderr}");
    stdout
}

/// Runs `cargo build` in the tests' own profile, and returns the folder of what it built.
pub fn cargo_build(once: &Once, arguments: &[&str]) -> PathBuf {
    // For Windows, scripts/cargo-windows has built everything before the tests start.
    if cfg!(unix) && !is_child() {
        once.call_once(|| {
            let mut cargo = Command::new(env!("CARGO"));
            cargo.current_dir(root()).arg("build").args(arguments).arg("--target-dir").arg(target());
            if profile_dir().ends_with("release") {
                cargo.arg("--release");
            }
            // Build scripts watch the variables that cargo sets for a test, and would run again.
            for (name, _) in env::vars_os() {
                if ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
                    cargo.env_remove(name);
                }
            }
            check(&mut cargo);
        });
    }
    profile_dir()
}

fn product() -> PathBuf {
    static BUILT: Once = Once::new();
    cargo_build(&BUILT, &[])
}

/// The `tandem` command.
pub fn tandem() -> PathBuf {
    product().join(format!("tandem{EXE_SUFFIX}"))
}

/// `libtandem.so` or `tandem.dll`
pub fn library() -> PathBuf {
    product().join(library_filename("tandem"))
}

/// The layer that simulates hardware.
pub fn simulator() -> PathBuf {
    static BUILT: Once = Once::new();
    cargo_build(&BUILT, &["-p", "tandem-simulator"]).join(library_filename("tandem_simulator"))
}

/// One of the folders that `scripts/fetch-test-stacks` makes, such as `mesa26`.
pub fn download(name: &str) -> PathBuf {
    if cfg!(windows) && name == "angle" {
        return for_windows(name);
    }
    let folder = target().join("downloads").join(name);
    if !folder.exists() {
        check(Command::new(root().join("scripts/fetch-test-stacks")).arg(name).env("CARGO_TARGET_DIR", target()));
    }
    folder
}

/// The C compiler for the system under test, which finds Vulkan's headers.
pub fn c_compiler() -> Command {
    if cfg!(unix) {
        return Command::new("cc");
    }
    let mut compiler = Command::new("x86_64-w64-mingw32-gcc-posix");
    compiler.arg("-isystem").arg(for_windows("loader").join("include"));
    compiler
}

/// One of the folders that `scripts/fetch-windows-stacks` makes, such as `angle`.
pub fn for_windows(name: &str) -> PathBuf {
    let cache = env::var_os("TANDEM_TEST_WINDOWS_CACHE").expect("scripts/run-in-wine sets this");
    std::path::absolute(cache).unwrap().join(name)
}
