//! `tandem doctor`, on machines that work and on broken ones.

use std::fs;

use tandem_tests::{Profile, Rig, gl::Setup, paths, scratch};

use crate::assert_mentions;

/// Checks what every report has, and returns it.
#[track_caller]
fn report(rig: Rig, options: &[&str], status: i32) -> String {
    let outcome = rig.without_validation().try_tandem(&[&["doctor"], options].concat());
    assert_eq!(outcome.status.code(), Some(status), "{outcome}");
    let count = |start| outcome.stdout.lines().filter(|line| line.starts_with(start)).count();
    let (failures, warnings) = (count("FAIL"), count("warn"));
    assert_eq!(count("      remedy: "), failures + warnings, "{outcome}");
    assert_mentions(&outcome.stdout, &["For a bug report", &format!("failures: {failures}, warnings: {warnings}\n")]);
    outcome.stdout
}

#[test]
fn a_sound_machine_passes_every_check() {
    let text = report(Rig::new().x11().env("MESA_DEBUG", "silent").env("PRIVATE_NOTE", "mine"), &[], 0);
    let topics = ["loader", "variables", "library", "manifests", "settings", "layer", "driver of GPU 2", "libglvnd"];
    for topic in topics.into_iter().chain(["GPU 1 to 2", "GPU 2 to 1", "Zink on GPU 1", "Zink on GPU 2"]) {
        assert_mentions(&text, &[&format!("ok    {topic}: ")]);
    }
    assert_mentions(&text, &["has GLX_AMD_gpu_association", "variable MESA_DEBUG=silent", "warnings: 0"]);
    assert_mentions(&text, &["ok    a GL program: a display of its own in GLX"]);
    assert!(!text.contains("PRIVATE_NOTE"), "{text}");
}

#[test]
fn angle_is_checked_in_place_of_zink() {
    let text = report(Setup::ANGLE.rig(), &["--angle", paths::download("angle").to_str().unwrap()], 0);
    assert_mentions(&text, &["ok    ANGLE on GPU 1", "ok    ANGLE on GPU 2", "ok    GPU 1 to 2", "ok    a GL program"]);
    assert_mentions(&report(Rig::new().gpus(1), &["--angle", "."], 1), &["FAIL  ANGLE on GPU 1", "no libEGL.so"]);
}

#[test]
fn what_leaves_no_gpu_is_named() {
    let cases = [
        (Rig::new().drivers(&[]), "no-driver.json does not exist"),
        (Rig::new().env("TANDEM_DISABLE", "0"), "FAIL  variables: TANDEM_DISABLE"),
        (Rig::new().env("VK_TANDEM_AFFINITY_GPUS", "radeon"), "\"radeon\" matches no GPU"),
    ];
    for (rig, cause) in cases {
        assert_mentions(&report(rig, &[], 1), &["FAIL  layer: ", cause]);
    }
}

#[test]
fn slips_are_warnings() {
    fs::write(scratch().join("vk_layer_settings.txt"), "tandem_affinity.transport = hots\n").unwrap();
    let rig = Rig::new().gpus(1).env("DRI_PRIME", "0").env("CUDA_VISIBLE_DEVICES", "0");
    let warnings = ["variables: DRI_PRIME", "settings: vk_layer_settings.txt:1", "settings: CUDA_VISIBLE_DEVICES"];
    let text = report(rig, &[], 0);
    warnings.iter().for_each(|warning| assert_mentions(&text, &[&format!("warn  {warning}")]));
    assert_mentions(&text, &["ok    GPU 1 to 1: fence, and blit"]);
}

#[test]
fn a_manifest_whose_library_is_gone_is_a_failure() {
    let folder = scratch().join("vulkan/explicit_layer.d");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("VkLayer_TANDEM_affinity.json"), r#"{"layer": {"library_path": "./gone.so"}}"#).unwrap();
    let text = report(Rig::new().gpus(1).env("XDG_DATA_HOME", scratch()), &[], 1);
    assert_mentions(&text, &["FAIL  manifests: ", "its library is gone"]);
}

#[test]
fn a_pair_that_cannot_blit_is_a_failure() {
    let rig = Rig::new().profile(Profile::NoExternalMemory).transport("dma-buf");
    assert_mentions(
        &report(rig, &[], 1),
        &["FAIL  GPU 1 to 2", "FAIL  GPU 2 to 1", "FAIL  a GL program", "TRANSPORT=staging"],
    );
}

#[test]
fn a_missing_zink_is_a_failure_of_gl_alone() {
    let text = report(Rig::new().gpus(1).env("LIBGL_DRIVERS_PATH", scratch()), &[], 1);
    assert_mentions(&text, &["ok    layer", "FAIL  Zink on GPU 1", "libgl1-mesa-dri"]);
}

#[test]
fn a_gpu_that_zink_refuses_is_not_blamed_on_a_missing_zink() {
    let text = report(Rig::new().gpus(1).profile(Profile::NoTimeline), &[], 1);
    assert_mentions(&text, &["FAIL  Zink on GPU 1", "eglInitialize failed with error 0x3001", "Zink saw the GPU"]);
    assert!(!text.contains("Zink is missing"), "{text}");
}

#[test]
fn the_main_job_passes_on_mesa_26_with_the_newest_loader() {
    let text = report(Setup::ZINK26_EGL.rig(), &["--software-gpus", "2"], 0);
    assert_mentions(&text, &["ok    GPU 2 to 1", "ok    a GL program: a display of its own in EGL"]);
}
