//! The files that vkconfig 2 and 3 keep while they are open, with Tandem off, left to its switches, and on.

use std::{fs, os::unix::fs::symlink, path::PathBuf};

use serde_json::{Value, json};
use tandem_tests::{Driver, Loader, Outcome, Rig, paths};

use super::{assert_says, installed};

const LAYER: &str = "VK_LAYER_TANDEM_affinity";
const OVERRIDE: &str = "vulkan/implicit_layer.d/VkLayer_override.json";
const SETTINGS: &str = "vulkan/loader_settings.d/vk_loader_settings.json";

/// A user who has installed Tandem in `~/.local`.
struct User {
    prefix: PathBuf,
    rig: Rig,
}

impl User {
    fn new(loader: Loader, explicit_manifest: &str) -> Self {
        let prefix = installed(explicit_manifest);
        let rig = Rig::new().drivers(&[Driver::Lavapipe22, Driver::Lavapipe25]).loader(loader);
        let rig = rig.without_tandem().without_validation().env("XDG_DATA_HOME", prefix.join("share"));
        // vulkaninfo opens the loader by its name for linking.
        let names = prefix.join("loader");
        if loader == Loader::Newest && fs::create_dir(&names).is_ok() {
            symlink(paths::download("loader").join("libvulkan.so.1"), names.join("libvulkan.so")).unwrap();
        }
        let rig = rig.libraries(names);
        let user = Self { prefix, rig };
        user.write("vulkan/settings.d/vk_layer_settings.txt", "tandem_affinity.gpus = 2\n");
        user
    }

    fn write(&self, file: &str, text: impl ToString) {
        let file = self.prefix.join("share").join(file);
        fs::create_dir_all(file.with_file_name("")).unwrap();
        fs::write(file, text.to_string()).unwrap();
    }

    fn write_override(&self, on: &[&str], off: &[&str]) {
        let layer = json!({
            "name": "VK_LAYER_LUNARG_override", "type": "GLOBAL", "api_version": "1.3.211", "description": "override",
            "implementation_version": "1", "disable_environment": { "DISABLE_VK_LAYER_LUNARG_override": "1" },
            "component_layers": on, "blacklisted_layers": off, "app_keys": [],
            "override_paths": [self.prefix.join("share/vulkan/explicit_layer.d")],
        });
        self.write(OVERRIDE, json!({ "file_format_version": "1.1.2", "layer": layer }));
    }

    fn layers(&self, control: &str, kind: &str) -> Value {
        let path = self.prefix.join(format!("share/vulkan/{kind}_layer.d/{LAYER}.json").replace("VK_LAYER", "VkLayer"));
        let ours = json!({ "name": LAYER, "control": control, "path": path, "treat_as_implicit_manifest": kind == "implicit" });
        json!([{ "control": "unordered_layer_location" }, ours])
    }

    fn write_settings(&self, settings: Value) {
        self.write(SETTINGS, json!({ "file_format_version": "1.0.0", "settings_array": settings }));
    }

    fn tandem(&self, arguments: &[&str]) -> Outcome {
        let tandem = self.prefix.join("bin/tandem");
        self.rig.try_program([tandem.to_str().unwrap()].iter().chain(arguments))
    }

    #[track_caller]
    fn check(&self, file: &str, control: &str) {
        let by_itself = self.rig.program(["vulkaninfo", "--summary"]);
        assert_eq!(gpus(&by_itself), if control == "on" { 1 } else { 2 }, "{control}: {by_itself}");
        let launched = self.tandem(&["run", "--", "vulkaninfo", "--summary"]);
        if control == "off" {
            let cause = format!("{file} turns Tandem's layer off");
            assert_says(&launched, 1, &[&cause]);
            assert_says(&self.tandem(&["doctor"]), 1, &["FAIL  overrides: ", &cause]);
        } else {
            assert!(gpus(&launched) == 1 && !launched.stderr.contains("tandem:"), "{control}: {launched}");
        }
    }
}

fn gpus(vulkaninfo: &Outcome) -> usize {
    vulkaninfo.stdout.matches("deviceName").count()
}

#[test]
fn each_choice_of_vkconfig_2_holds() {
    let user = User::new(Loader::Debian, "yes");
    for (control, on, off) in [("off", &[][..], &[LAYER][..]), ("auto", &[], &[]), ("on", &[LAYER], &[])] {
        user.write_override(on, off);
        user.check(OVERRIDE, control);
    }
    assert_says(&user.tandem(&["doctor"]), 0, &["ok    overrides: ", "turns Tandem's layer on"]);
}

#[test]
fn each_choice_of_vkconfig_3_holds() {
    let user = User::new(Loader::Newest, "yes");
    for (control, kind) in [("off", "implicit"), ("auto", "implicit"), ("auto", "explicit"), ("on", "implicit")] {
        user.write_settings(json!([{ "layers": user.layers(control, kind) }]));
        user.check(SETTINGS, control);
    }
    // "Disable All Vulkan Layers" leaves no place for the layers that it does not list.
    user.write_settings(json!([{ "layers": [{ "name": "VK_LAYER_other", "control": "off", "path": "/other.json" }] }]));
    user.check(SETTINGS, "off");
}

#[test]
fn settings_for_one_program_and_for_another_copy_are_named() {
    let user = User::new(Loader::Newest, "no");
    user.write_settings(json!([{ "app_keys": ["/usr/bin/vulkaninfo"], "layers": user.layers("off", "implicit") }]));
    assert_says(&user.tandem(&["run", "vulkaninfo"]), 1, &["turns Tandem's layer off for this program"]);
    assert_says(&user.tandem(&["run", "true"]), 0, &[]);

    user.write_settings(json!([{ "layers": user.layers("on", "implicit") }]));
    assert_says(&user.rig.try_tandem(&["run", "true"]), 0, &["takes the layer from another copy of Tandem"]);
}

/// vkconfig validates with weak types, for which such text is of two types where the schema wants exactly one.
#[test]
fn no_text_in_a_preset_reads_as_a_number_or_a_switch() {
    let manifest = fs::read(paths::root().join("manifest/VkLayer_TANDEM_affinity.json")).unwrap();
    let manifest: Value = serde_json::from_slice(&manifest).unwrap();
    let presets = manifest["layer"]["features"]["presets"].as_array().unwrap();
    let values = presets.iter().flat_map(|preset| preset["settings"].as_array().unwrap());
    let texts: Vec<&str> = values.filter_map(|setting| setting["value"].as_str()).collect();
    assert!(!texts.is_empty());
    assert!(texts.iter().all(|text| text.parse::<f64>().is_err() && text.parse::<bool>().is_err()), "{texts:?}");
}
