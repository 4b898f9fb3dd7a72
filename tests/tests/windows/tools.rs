//! `tandem doctor`, `demo` and `bench`, which reach GL through WGL here.

use tandem_tests::{Rig, scratch};

use super::read_registry;

#[test]
fn the_doctor_passes_a_sound_machine_and_names_what_a_broken_one_lacks() {
    let _registry = read_registry();
    let report = Rig::new().tandem(&["doctor"]).stdout;
    assert!(report.contains("failures: 0, warnings: 0") && report.contains("Mesa 25"), "{report}");

    let no_zink = Rig::new().gpus(1).env("VK_TANDEM_AFFINITY_ZINK", scratch());
    for (rig, cause) in [(no_zink, "libgallium_wgl.dll is not in"), (Rig::new().gpus(0), "driver")] {
        let outcome = rig.try_tandem(&["doctor"]);
        let names_it = outcome.stdout.split_once("FAIL").is_some_and(|(_, failures)| failures.contains(cause));
        assert!(outcome.status.code() == Some(1) && names_it, "{outcome}");
    }
}

#[test]
fn the_demo_draws_on_two_gpus_what_it_draws_on_one() {
    let _registry = read_registry();
    let outcome = Rig::new().tandem(&["demo", "--width", "480", "--output", "démo 二.png"]);
    assert_eq!(outcome.stdout.matches("the same as on one GPU, bit for bit").count(), 2, "{outcome}");
    assert!(scratch().join("démo 二.png").exists());
}

#[test]
fn benchmarks_of_both_apis_and_against_mesas_own_opengl_run() {
    let _registry = read_registry();
    let names = ["gl-blit", "vulkan-blit", "overhead-draw"];
    let outcome = Rig::new().tandem(&[&["bench", "--quick", "--json", "--size", "256"], &names[..]].concat());
    let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    for name in names {
        assert!(report["results"].as_array().unwrap().iter().any(|row| row["benchmark"] == name), "{outcome}");
    }
}
