//! Lays out the folder that `tandem run` needs, so that the command works straight from cargo's target folder.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

fn main() {
    println!("cargo::rerun-if-changed=../manifest");
    println!("cargo::rerun-if-changed=../packaging");

    let runtime = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("runtime");
    // The binary and the library land beside cargo's `build` folder.
    let build = runtime.ancestors().find(|folder| folder.ends_with("build"));
    let from_binary = build.and_then(|build| runtime.strip_prefix(build.parent()?).ok());
    let from_binary = from_binary.expect("OUT_DIR lies in cargo's build folder");
    println!("cargo::rustc-env=TANDEM_BUILT_RUNTIME={}", from_binary.display());
    if env::var_os("CARGO_CFG_WINDOWS").is_some() {
        return write_windows_manifest(&runtime, from_binary.components().count());
    }
    let library = "../".repeat(from_binary.components().count()) + "libtandem.so";

    let status = Command::new("sh").arg("../packaging/runtime.sh").arg(&runtime).arg(library).status();
    assert!(status.is_ok_and(|status| status.success()), "packaging/runtime.sh failed");
    let status = Command::new("sh").arg("../packaging/pin-egl.sh").args([&runtime, &runtime]).status();
    assert!(status.is_ok_and(|status| status.success()), "packaging/pin-egl.sh failed");
}

/// The library lies `depth` folders above `runtime`.
fn write_windows_manifest(runtime: &Path, depth: usize) {
    let name = "VkLayer_TANDEM_affinity.json";
    let manifest = fs::read_to_string(Path::new("../manifest").join(name)).expect("the checkout has the manifest");
    let library = format!(r#""{}tandem.dll""#, r"..\\".repeat(depth));
    let manifest = manifest.replace(r#""libtandem.so""#, &library).replace(r#""LINUX""#, r#""WINDOWS""#);
    fs::create_dir_all(runtime).and_then(|()| fs::write(runtime.join(name), manifest)).expect("OUT_DIR is writable");
}
