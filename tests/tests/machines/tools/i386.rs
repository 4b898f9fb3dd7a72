//! Debian's 32-bit programs and drivers, with and without Tandem's 32-bit library.
#![cfg(target_arch = "x86_64")]

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
    sync::Once,
};

use serde_json::json;
use tandem_tests::{Outcome, Rig, paths, scratch};

use super::{assert_says, installed};

const PLAIN: &str = "llvmpipe (LLVM";
const MARKED: &str = "llvmpipe [LLVM";

fn libraries() -> PathBuf {
    paths::download("i386").join("lib")
}

fn with_32_bit_library(prefix: PathBuf) -> PathBuf {
    static BUILT: Once = Once::new();
    BUILT.call_once(|| {
        paths::check(Command::new(paths::root().join("scripts/install-packages")).arg("i386"));
        let mut cargo = Command::new(paths::root().join("scripts/cargo-i386"));
        paths::check(cargo.args(["build", "--locked", "-p", "tandem-lib"]).env("CARGO_TARGET_DIR", paths::target()));
    });
    let library = paths::target().join("i386/i686-unknown-linux-gnu/debug/libtandem.so");
    paths::check(Command::new(paths::root().join("packaging/stage-i386.sh")).args([&prefix, &library, &prefix]));
    prefix
}

/// Two GPUs in each word size. The second has a bracket of its name changed, which shows where a program has landed.
fn rig() -> Rig {
    let mut manifests = Vec::new();
    for (bits, folder) in [(32, libraries()), (64, "/usr/lib/x86_64-linux-gnu".into())] {
        let (plain, marked) = (folder.join("libvulkan_lvp.so"), scratch().join(format!("marked{bits}.so")));
        let mut library = fs::read(&plain).unwrap();
        let name = library.windows(PLAIN.len()).position(|bytes| bytes == PLAIN.as_bytes()).unwrap();
        library[name..][..MARKED.len()].copy_from_slice(MARKED.as_bytes());
        fs::write(&marked, library).unwrap();
        for library in [plain, marked] {
            let manifest = scratch().join(format!("{}.json", manifests.len()));
            let driver = json!({ "library_path": library, "api_version": "1.3.0" });
            fs::write(&manifest, json!({ "file_format_version": "1.0.0", "ICD": driver }).to_string()).unwrap();
            manifests.push(manifest);
        }
    }
    let rig = Rig::new().without_tandem().without_validation().profiles(&[]).x11().libraries(libraries());
    rig.env("VK_ICD_FILENAMES", env::join_paths(manifests).unwrap()).env("LIBGL_DRIVERS_PATH", libraries().join("dri"))
}

/// Through a shell, as a game's launcher does it, so that `tandem run` cannot know the word size.
fn run(rig: &Rig, prefix: &Path, options: &str, program: &str) -> Outcome {
    let bin = paths::download("i386").join("bin");
    // vulkaninfo connects twice, and an X server with no other client resets in between.
    let display = if program.starts_with("vulkaninfo") { "unset DISPLAY;" } else { "" };
    let line = format!("{display} {}/ld-linux.so.2 {}", libraries().display(), bin.join(program).display());
    let tandem = prefix.join("bin/tandem");
    rig.program([tandem.to_str().unwrap(), "run"].into_iter().chain(options.split(' ')).chain(["sh", "-c", &line]))
}

#[test]
fn a_32_bit_file_is_told_that_the_choice_does_not_reach_it() {
    // It exits with status 0, and needs no 32-bit library.
    let (source, program) = (scratch().join("exit.s"), scratch().join("exit"));
    fs::write(&source, ".globl _start\n_start: mov $1, %eax\nxor %ebx, %ebx\nint $0x80\n").unwrap();
    paths::check(Command::new("cc").args(["-m32", "-nostdlib", "-static", "-o"]).args([&program, &source]));
    let outcome = Rig::new().try_tandem(&["run", "--gpu", "2", program.to_str().unwrap()]);
    assert!(outcome.stderr.contains("is a 32-bit program, so the choice of GPU does not reach it"), "{outcome}");
}

#[test]
#[ignore = "downloads a 32-bit Mesa"]
fn without_the_library_32_bit_programs_still_start() {
    let (rig, prefix) = (rig(), installed("yes"));
    assert_says(&run(&rig, &prefix, "--software-gpus 2 --gpu 2", "vulkaninfo --summary"), 0, &["deviceName"]);
    assert_says(&run(&rig, &prefix, "--gpu 2", "glxinfo -B"), 0, &["OpenGL renderer string"]);
    assert_says(&run(&rig, &prefix, "--gpu 2", "es2_info"), 0, &["GL_RENDERER"]);
    assert_says(&Rig::new().gpus(1).try_tandem(&["doctor"]), 0, &["the choice of GPU does not reach them"]);
}

#[test]
#[ignore = "builds the 32-bit library"]
fn programs_of_32_bits_land_on_the_chosen_gpu() {
    let (rig, prefix) = (rig(), with_32_bit_library(installed("yes")));
    let listed = rig.program([prefix.join("bin/tandem").to_str().unwrap(), "list", "--json"]);
    let listed: serde_json::Value = serde_json::from_str(&listed.stdout).unwrap();
    let named = |text: &str| [PLAIN, MARKED].map(|name| text.contains(name));
    for (options, gpu) in [("--gpu 1", &listed["gpus"][0]), ("--gpu 2", &listed["gpus"][1])] {
        for program in ["vulkaninfo --summary", "vkcube --c 2", "glxinfo -B", "es2_info"] {
            let outcome = run(&rig, &prefix, options, program);
            assert_eq!(named(&outcome.to_string()), named(gpu["name"].as_str().unwrap()), "{program}: {outcome}");
            assert!(!outcome.stderr.contains("tandem:"), "{outcome}");
        }
    }
    assert_says(&run(&rig, &prefix, "--gpu 2", "glxinfo"), 0, &["GLX_AMD_gpu_association", "GL_NVX_progress_fence"]);
    let software = run(&rig, &prefix, "--software-gpus 3 --gpu 3,2", "vulkaninfo --summary");
    assert_eq!(software.stdout.matches("deviceName").count(), 2, "{software}");
}

#[test]
#[ignore = "builds the 32-bit library"]
fn the_c_example_passes_as_a_32_bit_program() {
    let (prefix, program) = (with_32_bit_library(installed("yes")), scratch().join("blit"));
    let mut cc = Command::new("i686-linux-gnu-gcc");
    cc.args(["-std=c99", "-Wall", "-Wextra", "-Werror", "-idirafter", "/usr/include", "-I"])
        .arg(prefix.join("include"));
    cc.arg(paths::root().join("examples/blit.c")).arg(libraries().join("libvulkan.so.1"));
    paths::check(cc.args(["-Wl,--allow-shlib-undefined", "-o"]).arg(&program));
    let outcome = run(&rig(), &prefix, "--software-gpus 2", program.to_str().unwrap());
    assert_says(&outcome, 0, &["4096 of 4096 pixels are right"]);
}
