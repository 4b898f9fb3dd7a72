//! `tandem list`.

use serde_json::{Value, json};
use tandem_tests::{Profile, Rig};

use crate::{assert_fails, assert_mentions, mixed_rig};

fn listing(rig: &Rig, options: &[&str]) -> Value {
    let outcome = rig.tandem(&[&["list", "--json"], options].concat());
    assert_eq!(outcome.stderr, "");
    serde_json::from_str(&outcome.stdout).unwrap()
}

fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

fn cells(line: &str) -> Vec<&str> {
    line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect()
}

#[test]
fn json_has_the_documented_fields_and_agrees_with_vulkaninfo() {
    let listed = listing(&mixed_rig(), &[]);
    let keys = |object: &Value| {
        let mut keys: Vec<_> = object.as_object().unwrap().keys().map(String::as_str).collect();
        keys.sort();
        keys.join(" ")
    };
    assert_eq!(keys(&listed), "gpus transports");
    let fields = "device_id driver driver_info drm_card drm_render id luid memory_bytes name outputs pci_address \
                  same_card_as type uuid vendor vendor_id vulkan_version";
    assert_eq!(keys(&listed["gpus"][0]), fields);
    assert_eq!(keys(&listed["transports"][0]), "from to transport");
    assert_eq!(column(&listed["gpus"], "id"), json!([1, 2, 3]));
    assert_eq!(column(&listed["gpus"], "outputs"), json!([[], [], []]));
    assert_eq!(column(&listed["transports"], "from"), json!([1, 1, 2, 2, 3, 3]));
    assert_eq!(column(&listed["transports"], "to"), json!([2, 3, 1, 3, 1, 2]));

    let summary = mixed_rig().without_tandem().program(["vulkaninfo", "--summary"]).stdout;
    for gpu in listed["gpus"].as_array().unwrap() {
        let text = |field: &str| gpu[field].as_str().unwrap();
        let part = summary.split("\nGPU").find(|part| part.contains(text("uuid"))).unwrap();
        let vendor = format!("{:#06x}", gpu["vendor_id"].as_u64().unwrap());
        assert_mentions(part, &[text("name"), text("driver"), text("driver_info"), text("vulkan_version"), &vendor]);
    }
}

#[test]
fn the_table_has_a_row_for_each_card_and_the_transports() {
    let rig = Rig::new().profile(Profile::IdenticalCards).transport("staging");
    let table = rig.tandem(&["list"]).stdout;
    let rows: Vec<_> = table.lines().map(cells).collect();
    assert_eq!(rows[0], ["ID", "NAME", "TYPE", "DRIVER", "PCI ADDRESS", "MEMORY", "OUTPUTS"]);
    assert_eq!([1, 2].map(|row| [rows[row][0], rows[row][4]]), [["1", "0000:bf:00.0"], ["2", "0000:c0:00.0"]]);
    assert_eq!(rows[4..], [["TRANSPORT", "to 1", "to 2"], ["from 1", "-", "staging"], ["from 2", "staging", "-"]]);
}

#[test]
fn the_desktop_is_an_output_of_the_first_gpu() {
    let screen = json!({ "name": "screen", "primary": true, "x": 0, "y": 0, "width": 1280, "height": 1024 });
    assert_eq!(column(&listing(&Rig::new().x11(), &[])["gpus"], "outputs"), json!([[screen], []]));
}

#[test]
fn it_says_when_a_setting_hides_gpus() {
    let rig = Rig::new().env("VK_TANDEM_AFFINITY_GPUS", "2");
    let table = rig.tandem(&["list"]).stdout;
    assert_eq!(table.matches("LLVM").count(), 1, "{table}");
    assert_mentions(&table, &["\n2 ", "These are the GPUs that VK_TANDEM_AFFINITY_GPUS chooses."]);
    assert_eq!(column(&listing(&rig, &["--gpu", "all"])["gpus"], "id"), json!([1, 2]));
}

#[test]
fn with_no_driver_only_software_gpus_are_listed() {
    let rig = crate::unsimulated_rig().drivers(&[]);
    assert_fails(&rig.try_tandem(&["list"]), 1, &["no Vulkan driver"]);
    assert_eq!(column(&listing(&rig, &["--software-gpus", "2"])["gpus"], "type"), json!(["cpu", "cpu"]));
}
