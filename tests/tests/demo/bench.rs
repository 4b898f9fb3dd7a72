//! That the benchmarks work, and what they print. No figure is judged here.

use serde_json::Value;
use tandem_tests::{Driver, Rig, Stack, gl::Setup, on_each_setup, paths};

fn quick(rig: Rig, arguments: &[&str]) -> Value {
    let outcome = rig.without_validation().tandem(&[&["bench", "--quick", "--json"], arguments].concat());
    serde_json::from_str(&outcome.stdout).unwrap()
}

fn keys(object: &Value) -> String {
    let mut keys: Vec<_> = object.as_object().unwrap().keys().map(String::as_str).collect();
    keys.sort();
    keys.join(" ")
}

/// The benchmark of each row, if none was skipped.
fn rows(report: &Value) -> Vec<&str> {
    assert_eq!(report["skipped"], Value::Array(Vec::new()));
    report["results"].as_array().unwrap().iter().map(|row| row["benchmark"].as_str().unwrap()).collect()
}

fn gl_benchmarks_work(setup: Setup) {
    let angle = paths::download("angle");
    let mut arguments = vec!["gl-blit", "gl-memory", "overhead-draw"];
    if setup.stack == Stack::Angle {
        arguments.extend(["--angle", angle.to_str().unwrap()]);
    }
    let report = quick(setup.headless_rig(), &arguments);
    assert_eq!(rows(&report), [&["gl-blit"; 4][..], &["gl-memory"; 2], &["overhead-draw"; 2]].concat());
    let speedup = &report["results"][0];
    assert!(speedup["kind"] == "speedup" && speedup["case"] == "256x256", "{speedup}");
    assert_eq!(speedup["met"], speedup["ratio"]["median"].as_f64() >= speedup["goal"].as_f64());
    assert!(speedup["subject"]["name"] == "blit" && speedup["baseline"]["name"] == "glReadPixels", "{speedup}");
}
on_each_setup!([zink22_egl, zink25_egl, angle] gl_benchmarks_work);

fn shared_frames_have_the_pixels_of_one_gpu(setup: Setup) {
    let angle = paths::download("angle");
    let mut arguments = vec!["frame", "depth-composite"];
    if setup.stack == Stack::Angle {
        arguments.extend(["--angle", angle.to_str().unwrap()]);
    }
    let expected = [&["split-frame"; 5][..], &["alternate-frame"; 3], &["depth-composite"; 3]].concat();
    assert_eq!(rows(&quick(setup.headless_rig(), &arguments)), expected);
}
on_each_setup!([zink22_egl, zink25_egl, angle] shared_frames_have_the_pixels_of_one_gpu);

#[test]
fn fence_benchmarks_work() {
    assert_eq!(rows(&quick(Rig::new(), &["fence"])), ["fence-trip", "fence-scale", "fence-scale", "fence-scale"]);
}

#[test]
fn json_has_the_documented_fields() {
    let report = quick(Rig::new().profiles(&[]), &["overhead-submit", "--rounds", "5"]);
    assert_eq!(keys(&report), "cores failed gpus notes results skipped system version");
    assert!(report["notes"][0].as_str().unwrap().starts_with("Software GPUs"));
    let [row] = &report["results"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!(keys(row), "baseline benchmark case goal kind met ratio samples subject unit");
    assert_eq!(keys(&row["ratio"]), "high low median");
    for side in ["subject", "baseline"] {
        assert_eq!(keys(&row[side]), "high low median name");
        let [low, median, high] = ["low", "median", "high"].map(|key| row[side][key].as_f64().unwrap());
        assert!(0.0 < low && low <= median && median <= high, "{row}");
    }
    assert!(row["samples"] == 5 && row["unit"] == "seconds" && row["kind"] == "cost", "{row}");
    assert_eq!(row["met"], row["ratio"]["median"].as_f64() <= row["goal"].as_f64());
}

#[test]
fn one_gpu_is_replaced_by_two_software_ones() {
    let outcome = Rig::new().gpus(1).without_validation().tandem(&["bench", "--quick", "overhead-create"]);
    assert!(outcome.stderr.contains("using two software GPUs"), "{outcome}");
    for expected in ["GPU 2: llvmpipe", "\noverhead-create  instance and device", "x the time", "<= 1.10"] {
        assert!(outcome.stdout.contains(expected), "no {expected:?}: {outcome}");
    }
}

#[test]
fn an_unknown_filter_gets_the_list_of_benchmarks() {
    let outcome = Rig::new().try_tandem(&["bench", "nonsense"]);
    assert_eq!(outcome.status.code(), Some(2), "{outcome}");
    assert!(outcome.stderr.contains("overhead-submit"), "{outcome}");
}

#[test]
fn compile_reports_its_rates_and_the_first_draw() {
    let report = quick(Rig::new(), &["compile"]);
    let rows = report["results"].as_array().unwrap();
    let subjects: Vec<_> = rows.iter().map(|row| row["subject"]["name"].as_str().unwrap()).collect();
    assert_eq!(subjects, ["jobs", "jobs", "starting the jobs", "one batch", "after a job", "after a job"], "{report}");
}

#[test]
fn vulkan_blits_move_the_right_pixels_between_two_vendors() {
    let rig = Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).profiles(&[]);
    let report = quick(rig, &["--gpu", "llvmpipe,swiftshader", "vulkan-"]);
    let rows = report["results"].as_array().unwrap();
    let baselines: Vec<_> = rows.iter().map(|row| row["baseline"]["name"].as_str().unwrap()).collect();
    assert_eq!(baselines, ["by hand", "by hand, streamed", "local copy", "local copy, streamed"], "{report}");
    assert!(rows.iter().all(|row| row["case"] == "256x256, host"), "{report}");
}
