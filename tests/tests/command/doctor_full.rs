//! `tandem doctor --full`. No time is judged here, so no test minds a warning that a transport is slow.

use serde_json::{Value, json};
use tandem_tests::{Profile, Rig, gl::Setup, paths};

use crate::assert_mentions;

#[track_caller]
fn report(rig: Rig, options: &[&str], status: i32) -> Value {
    let outcome = rig.without_validation().try_tandem(&[&["doctor", "--full", "--json"], options].concat());
    assert_eq!(outcome.status.code(), Some(status), "{outcome}");
    serde_json::from_str(&outcome.stdout).unwrap()
}

/// Of dma-buf, opaque-fd, host and staging.
fn states<'a>(pair: &'a Value, api: &str) -> Vec<&'a str> {
    pair["transports"].as_array().unwrap().iter().map(|trial| trial[api]["state"].as_str().unwrap_or("-")).collect()
}

#[track_caller]
fn finding<'a>(report: &'a Value, topic: &str) -> &'a Value {
    let found = report["findings"].as_array().unwrap().iter().find(|finding| finding["topic"] == topic);
    found.unwrap_or_else(|| panic!("no {topic:?} in {report:#}"))
}

#[test]
fn every_transport_of_every_pair_is_tried_and_timed() {
    let report = report(Rig::new().profiles(&[]), &[], 0);
    let pairs = report["pairs"].as_array().unwrap();
    assert_eq!(pairs.iter().map(|pair| json!([pair["from"], pair["to"]])).collect::<Value>(), json!([[1, 2], [2, 1]]));
    for pair in pairs {
        assert!(pair["automatic"] == "host" && pair["in_use"] == "host" && pair["recommended"].is_string(), "{pair:#}");
        assert_eq!(states(pair, "vulkan"), ["unavailable", "passed", "passed", "passed"], "{pair:#}");
        assert_eq!(states(pair, "gl"), ["-", "passed", "passed", "passed"], "{pair:#}");
        for result in ["vulkan", "gl"].map(|api| &pair["transports"][2][api]) {
            assert!(["blit_seconds", "fence_seconds"].iter().all(|time| result[time].as_f64() > Some(0.0)), "{result}");
        }
    }
    assert_eq!(finding(&report, "GPU 2 to 1 over staging in GL")["status"], "ok");
}

#[test]
fn a_setting_that_does_not_work_is_taken_back_on_angle() {
    let rig = Setup::ANGLE.rig().profile(Profile::NoExternalMemory).transport("host");
    let report = report(rig, &["--angle", paths::download("angle").to_str().unwrap()], 1);
    let pair = &report["pairs"][0];
    assert!(pair["in_use"] == "host" && pair["recommended"] == "staging", "{pair:#}");
    assert_eq!(states(pair, "gl"), ["-", "-", "-", "passed"], "{pair:#}");
    let advice = finding(&report, "transport from GPU 1 to 2");
    assert!(advice["status"] == "failure" && advice["remedy"] == "set VK_TANDEM_AFFINITY_TRANSPORT=auto", "{advice}");
}

#[test]
fn a_transport_that_the_layer_turns_down_comes_with_the_cause() {
    let report = report(Rig::new().gpus(1).profile(Profile::UnsharedImports), &[], 0);
    assert_eq!(report["pairs"][0]["automatic"], "staging");
    let detail = finding(&report, "GPU 1 to 1 over dma-buf in Vulkan")["detail"].as_str().unwrap();
    assert_mentions(detail, &["not tried, since it failed the layer's own trial: ", "did not reach the other"]);
}

#[test]
fn wrong_pixels_that_the_layers_own_trial_misses_are_found() {
    let rig = Rig::new().gpus(1).profile(Profile::UnsharedLargeDmaBufs);
    let outcome = rig.without_validation().try_tandem(&["doctor", "--full"]);
    assert_eq!(outcome.status.code(), Some(1), "{outcome}");
    let expected = [
        "ok    GPU 1 to 1: fence, and blit over dma-buf",
        "FAIL  GPU 1 to 1 over dma-buf in Vulkan: ",
        " pixels are wrong; (",
        "ok    GPU 1 to 1 over staging in Vulkan: ",
        "FAIL  transport from GPU 1 to 1: dma-buf, the automatic choice, does not work, and ",
        "remedy: set VK_TANDEM_AFFINITY_TRANSPORT=",
    ];
    assert_mentions(&outcome.stdout, &expected);
}
