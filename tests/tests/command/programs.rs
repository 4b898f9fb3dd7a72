//! Debian's own programs under `tandem run --gpu`.

use std::{env, fs};

use serde_json::json;
use tandem_tests::{Driver, Loader, Rig, Stack, Validation, scratch};

use crate::assert_mentions;

const PLAIN: &str = "llvmpipe (LLVM";
const MARKED: &str = "llvmpipe [LLVM";

/// Two GPUs that are equal but for their names. One has a bracket of its name changed, which shows where
/// a program has landed.
fn twins() -> Rig {
    let mut library = fs::read(Driver::Lavapipe22.library()).unwrap();
    let name = library.windows(PLAIN.len()).position(|bytes| bytes == PLAIN.as_bytes()).unwrap();
    library[name..][..MARKED.len()].copy_from_slice(MARKED.as_bytes());
    let marked = scratch().join("marked.so");
    fs::write(&marked, library).unwrap();
    let manifests = [("plain.json", Driver::Lavapipe22.library()), ("marked.json", marked)].map(|(name, library)| {
        let manifest =
            json!({ "file_format_version": "1.0.0", "ICD": { "library_path": library, "api_version": "1.3.0" } });
        fs::write(scratch().join(name), manifest.to_string()).unwrap();
        scratch().join(name)
    });
    Rig::new().env("VK_ICD_FILENAMES", env::join_paths(manifests).unwrap())
}

/// Which of the known GPUs a program's output names.
fn named(output: &str) -> Vec<&'static str> {
    [PLAIN, MARKED, "SwiftShader Device"].into_iter().filter(|name| output.contains(name)).collect()
}

/// `output` runs a program on a rig, and returns what it says of its GPU.
fn lands_on_the_chosen_gpu(set_up: impl Fn(Rig) -> Rig, output: impl Fn(Rig) -> String) {
    for (selector, name) in [("swiftshader", "SwiftShader Device"), ("lavapipe", PLAIN)] {
        let rig = Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).run_options(&["--gpu", selector]);
        assert_eq!(named(&output(set_up(rig))), [name]);
    }
    let twins = set_up(twins());
    let listed: serde_json::Value = serde_json::from_str(&twins.tandem(&["list", "--json"]).stdout).unwrap();
    let [first, second] = [0, 1].map(|index| &listed["gpus"][index]);
    assert_ne!(first["uuid"], second["uuid"], "programs would merge them");
    assert_ne!(first["name"], second["name"]);
    for (id, gpu) in [("1", first), ("2", second)] {
        assert_eq!(named(&output(twins.clone().run_options(&["--gpu", id]))), named(gpu["name"].as_str().unwrap()));
    }
}

/// Mesa's layer is implicit. Here it favours lavapipe.
fn beside_other_layers(rig: Rig) -> Rig {
    rig.validation(Validation::Debian).env("MESA_VK_DEVICE_SELECT", "10005:0")
}

#[test]
fn vulkaninfo_lands_on_the_chosen_gpu() {
    for loader in Loader::ALL {
        lands_on_the_chosen_gpu(
            |rig| beside_other_layers(rig).loader(loader),
            |rig| {
                let outcome = rig.program(["vulkaninfo", "--summary"]);
                assert_eq!(outcome.stdout.matches("deviceName").count(), 1, "{outcome}");
                outcome.stdout
            },
        );
    }
}

#[test]
fn vkcube_lands_on_the_chosen_gpu() {
    lands_on_the_chosen_gpu(beside_other_layers, |rig| {
        let rig = rig.x11().env("VK_LOADER_DEBUG", "layer");
        let outcome = rig.try_program(["vkcube", "--c", "2", "--width", "64", "--height", "64"]);
        assert!(outcome.status.success(), "{outcome}");
        // On this loader a choice turns Mesa's layer off, since that would come first and undo it.
        for layer in ["VK_LAYER_TANDEM_affinity", "VK_LAYER_KHRONOS_validation"] {
            assert_mentions(&outcome.stderr, &[&format!("Insert instance layer \"{layer}\"")]);
        }
        outcome.stderr.lines().filter(|line| line.starts_with("Selected GPU")).collect()
    });
}

#[test]
fn glxinfo_lands_on_the_chosen_gpu() {
    lands_on_the_chosen_gpu(beside_other_layers, |rig| {
        let outcome = rig.gl(Stack::Zink22).x11().try_program(["glxinfo", "-B"]);
        assert!(outcome.status.success(), "{outcome}");
        assert_mentions(&outcome.stdout, &["OpenGL renderer string: zink"]);
        outcome.stdout
    });
}

/// Debian's eglinfo names no renderer, but the loader names the GPU of each device that is made.
#[test]
fn eglinfo_lands_on_the_chosen_gpu() {
    lands_on_the_chosen_gpu(beside_other_layers, |rig| {
        let outcome = rig.gl(Stack::Zink22).x11().env("VK_LOADER_DEBUG", "layer").try_program(["eglinfo"]);
        assert_eq!(outcome.stdout.matches("Device #").count(), 1, "{outcome}");
        // On X11, with no surface, and on the device.
        assert_eq!(outcome.stdout.matches("EGL driver name: zink").count(), 3, "{outcome}");
        outcome.stderr.lines().filter(|line| line.contains("Using \"")).collect()
    });
}

#[test]
fn a_program_with_windows_is_told_of_an_angle_that_has_none() {
    let outcome = Rig::new().gl(Stack::Angle).x11().try_program(["es2_info"]);
    assert_mentions(&outcome.stderr, &["tandem: warning: eglGetDisplay", "built for no window system"]);
}

#[test]
fn the_chosen_order_outranks_device_select() {
    let rig = beside_other_layers(Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]));
    let outcome = rig.run_options(&["--gpu", "swiftshader,all"]).try_program(["vulkaninfo", "--summary"]);
    let lines = outcome.stdout.lines().filter(|line| line.contains("deviceName"));
    assert_eq!(lines.flat_map(named).collect::<Vec<_>>(), ["SwiftShader Device", PLAIN], "{outcome}");
}
