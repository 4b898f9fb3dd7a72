//! Settings from the environment, the file and the program, as the layer reads them.

use std::{fs, path::PathBuf};

use ash::{
    ext,
    vk::{self, LayerSettingTypeEXT as Type},
};
use serde_json::Value;
use tandem_tests::{
    Loader, Rig, paths, scratch,
    vulkan::{Instance, entry},
};

use crate::{assert_fails, assert_mentions, layer_setting};

const FILE_NAME: &str = "vk_layer_settings.txt";

fn write_file(folder: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let folder = scratch().join(folder);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(FILE_NAME), bytes).unwrap();
    folder
}

/// Like a careful program, it enables every extension that it finds.
fn ids_with(settings: &[vk::LayerSettingEXT<'_>]) -> Vec<u32> {
    // SAFETY: the command has no preconditions.
    let listed = unsafe { entry().enumerate_instance_extension_properties(None) }.unwrap();
    let names: Vec<_> = listed.iter().map(|extension| extension.extension_name.as_ptr()).collect();
    let mut settings = vk::LayerSettingsCreateInfoEXT::default().settings(settings);
    let info = vk::InstanceCreateInfo::default().enabled_extension_names(&names).push_next(&mut settings);
    Instance::create(&info).unwrap().gpu_ids()
}

#[test]
fn the_environment_beats_the_file_which_beats_the_program() {
    let folder = write_file("work", "tandem_affinity.gpus = 2\n");
    let program = [layer_setting(c"gpus", Type::UINT32, &[3, 1])];
    for loader in Loader::ALL {
        let rig = Rig::new().gpus(3).loader(loader).without_validation();
        rig.run(|| assert_eq!(ids_with(&program), [3, 1]));
        let rig = rig.current_dir(&folder);
        rig.run(|| assert_eq!(ids_with(&program), [2]));
        rig.env("VK_TANDEM_AFFINITY_GPUS", "1,3").run(|| assert_eq!(ids_with(&program), [1, 3]));
    }
}

#[test]
fn the_extension_is_listed_where_the_loader_accepts_it() {
    for loader in Loader::ALL {
        Rig::new().loader(loader).without_validation().run(|| {
            // SAFETY: the command has no preconditions.
            let listed = unsafe { entry().enumerate_instance_extension_properties(None) }.unwrap();
            let has = |name| listed.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name));
            assert!(has(ext::debug_utils::NAME));
            assert_eq!(has(ext::layer_settings::NAME), loader == Loader::Recent);
        });
    }
}

#[test]
fn a_programs_settings_hold_for_its_instance_and_this_layer_only() {
    crate::unsimulated_rig().gpus(3).without_validation().run(|| {
        let strings = [c"cpu".as_ptr(), c"!2".as_ptr()];
        assert_eq!(ids_with(&[layer_setting(c"GPUS", Type::STRING, &strings)]), [1, 3]);
        assert_eq!(ids_with(&[layer_setting(c"gpus", Type::INT64, &[2i64])]), [2]);
        let foreign = layer_setting(c"gpus", Type::UINT32, &[2]).layer_name(c"VK_LAYER_OTHER_layer");
        assert_eq!(ids_with(&[foreign]).len(), 3);
    });
}

#[test]
fn only_the_first_file_of_the_search_is_read() {
    let choosing = |folder, id| write_file(folder, format!("tandem_affinity.gpus = {id}"));
    let rig = Rig::new().gpus(3).current_dir(choosing("work", 1));
    let named = choosing("named", 2);
    for path in [named.join(FILE_NAME), named.clone()] {
        rig.clone().env("VK_LAYER_SETTINGS_PATH", path).run(|| assert_eq!(Instance::new().gpu_ids(), [2]));
    }
    choosing("data/vulkan/settings.d", 3);
    let rig = rig.env("VK_LAYER_SETTINGS_PATH", named).env("XDG_DATA_HOME", scratch().join("data"));
    let outcome = rig.run(|| assert_eq!(Instance::new().gpu_ids(), [3]));
    assert_mentions(&outcome.stderr, &["VK_LAYER_SETTINGS_PATH", "is not read"]);
}

/// Lays the manifest's settings out as vkconfig does: every key, with its label and description in comments. Old
/// versions write TRUE and FALSE.
fn as_vkconfig_writes(layer: &Value, values: &[Value], upper_case: bool) -> String {
    let name = layer["name"].as_str().unwrap();
    let prefix = name.strip_prefix("VK_LAYER_").unwrap().to_lowercase();
    let mut text =
        format!("\n# VK_LAYER_KHRONOS_validation\n\nkhronos_validation.log_filename = stdout\n\n# {name}\n\n");
    for setting in layer["features"]["settings"].as_array().unwrap() {
        let [key, label, description] = ["key", "label", "description"].map(|field| setting[field].as_str().unwrap());
        let value = match values.iter().find(|it| it["key"] == key).map_or(&setting["default"], |it| &it["value"]) {
            Value::String(text) => text.clone(),
            other if upper_case => other.to_string().to_uppercase(),
            other => other.to_string(),
        };
        text += &format!("# {label}\n# =====================\n# <LayerIdentifier>.{key}\n# {description}\n");
        text += &format!("{prefix}.{key} = {value}\n\n");
    }
    text
}

#[test]
fn the_file_that_vkconfig_writes_is_read() {
    let manifest = fs::read(paths::root().join("manifest/VkLayer_TANDEM_affinity.json")).unwrap();
    let layer = &serde_json::from_slice::<Value>(&manifest).unwrap()["layer"];
    let rig = |name: &str, values: &[Value], upper_case| {
        write_file(&format!("{name}/vulkan/settings.d"), as_vkconfig_writes(layer, values, upper_case));
        crate::unsimulated_rig().env("XDG_DATA_HOME", scratch().join(name))
    };
    let preset = |label| {
        let presets = layer["features"]["presets"].as_array().unwrap();
        presets.iter().find(|preset| preset["label"] == label).unwrap()["settings"].as_array().unwrap()
    };

    let defaults = rig("defaults", &[], false).run(|| assert_eq!(Instance::new().gpu_ids().len(), 2));
    assert_eq!(defaults.stderr, "");
    let second = [serde_json::json!({ "key": "gpus", "value": "2" })];
    rig("second", &second, false).run(|| assert_eq!(Instance::new().gpu_ids(), [2]));
    let discrete = rig("discrete", preset("Discrete GPUs"), false).try_program(["true"]);
    assert_fails(&discrete, 1, &["\"discrete\" matches no GPU"]);
    let cluster = rig("cluster", preset("Cluster job"), true).env("CUDA_VISIBLE_DEVICES", "-1").try_program(["true"]);
    assert_fails(&cluster, 1, &["hides every GPU"]);
}

#[test]
fn a_file_from_windows_works_and_its_mistakes_are_named() {
    let text = "\u{feff}Tandem_Affinity.GPUs\t= \"2\" # the second\r\ntandem_affinity.transprot = host\r\n";
    let folder = write_file("work", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let outcome = Rig::new().current_dir(folder).run(|| {
        assert_eq!(Instance::new().gpu_ids(), [2]);
        assert_eq!(Instance::new().gpu_ids(), [2]);
    });
    let warning = "vk_layer_settings.txt:2: unknown setting \"transprot\"; did you mean \"transport\"?";
    assert_eq!(outcome.stderr, format!("tandem: warning: {warning}\n"));
}

#[test]
fn a_huge_file_is_refused() {
    let folder = write_file("work", "");
    fs::File::options().write(true).open(folder.join(FILE_NAME)).unwrap().set_len(1 << 34).unwrap();
    // The validation layer would read it all.
    let outcome = Rig::new().without_validation().current_dir(&folder).try_program(["true"]);
    fs::remove_dir_all(folder).unwrap();
    assert_fails(&outcome, 1, &["vk_layer_settings.txt", "larger than 1 MiB"]);
}
