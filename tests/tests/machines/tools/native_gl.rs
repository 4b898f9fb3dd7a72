//! `tandem run --native-gl`. No card is at hand, so for cards these check the switches that a program gets.

use std::fs;

use tandem_tests::{Driver, Outcome, Profile, Rig, scratch};

use super::assert_says;

fn variables(rig: &Rig, gpu: &str) -> Outcome {
    rig.try_tandem(&["run", "--native-gl", "--gpu", gpu, "sh", "-c", "env | grep -E '^(__|DRI_|LIBGL|MESA|GALL)'"])
}

/// Both vendors' EGL manifests, in the order in which Debian installs them.
fn with_both_vendors(rig: Rig) -> Rig {
    for (file, vendor) in [("10_nvidia.json", "nvidia"), ("50_mesa.json", "mesa")] {
        let manifest =
            format!(r#"{{"file_format_version": "1.0.0", "ICD": {{"library_path": "libEGL_{vendor}.so.0"}}}}"#);
        fs::write(scratch().join(file), manifest).unwrap();
    }
    rig.env("__EGL_VENDOR_LIBRARY_DIRS", scratch())
}

#[test]
fn each_vendor_gets_its_own_switches_and_not_the_others() {
    let rig = Rig::new().profiles(&[Profile::Radv, Profile::Nvidia]);
    assert_says(&variables(&rig, "10de:*"), 1, &["libglvnd has no vendor libEGL_nvidia"]);

    let rig = with_both_vendors(rig).env("LIBGL_ALWAYS_SOFTWARE", "1").env("DRI_PRIME", "0");
    let first = |file| format!("__EGL_VENDOR_LIBRARY_FILENAMES={}:", scratch().join(file).display());
    let mesa = variables(&rig, "1002:*");
    assert_says(&mesa, 0, &["DRI_PRIME=pci-0000_01_00_0\n", "_LIBRARY_NAME=mesa\n", &first("50_mesa.json")]);
    assert_eq!(mesa.stdout.lines().filter(|line| !line.contains("_DIRS=")).count(), 3, "{mesa}");
    let nvidia = variables(&rig, "10de:*");
    assert_says(&nvidia, 0, &["__NV_PRIME_RENDER_OFFLOAD=1\n", "_LIBRARY_NAME=nvidia\n", &first("10_nvidia.json")]);
    assert_eq!(nvidia.stdout.lines().filter(|line| !line.contains("_DIRS=")).count(), 3, "{nvidia}");
}

#[test]
fn a_gpu_that_no_switch_can_name_is_refused() {
    let twins = with_both_vendors(Rig::new().profile(Profile::Nvidia));
    assert_says(&variables(&twins, "2"), 1, &["one of several cards", "xrandr --listproviders"]);
    let named = twins.env("__NV_PRIME_RENDER_OFFLOAD_PROVIDER", "NVIDIA-G1");
    assert_says(&variables(&named, "2"), 0, &["__NV_PRIME_RENDER_OFFLOAD=1\n", "PROVIDER=NVIDIA-G1\n"]);
    let swiftshader = Rig::new().drivers(&[Driver::SwiftShader]).profiles(&[]);
    assert_says(&variables(&swiftshader, "1"), 1, &["has no GL driver of its own"]);
}

#[test]
fn lavapipe_stands_for_llvmpipe_even_inside_another_tandem_run() {
    let tandem = tandem_tests::paths::tandem();
    let rig = Rig::new().profiles(&[]).gl(tandem_tests::Stack::Zink22).x11();
    let outcome = rig.program([tandem.to_str().unwrap(), "run", "--native-gl", "--gpu", "2", "glxinfo"]);
    assert_says(&outcome, 0, &["OpenGL renderer string: llvmpipe"]);
    assert!(!outcome.stdout.contains("GLX_AMD_gpu_association"), "{outcome}");
}
