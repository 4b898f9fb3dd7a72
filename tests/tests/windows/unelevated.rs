//! Tandem as most users start it: with no administrator's rights. The loader then heeds its variables and the user's
//! registry.

use std::{ffi::OsString, fs, path::Path};

use tandem_tests::{Rig, host_path, paths, scratch};
use tandem_win32::registry::{Hive, List};

use super::{
    change_registry,
    install::{Reinstall, unpack},
    succeeds, tandem,
};

fn as_user() -> Rig {
    let wine = paths::for_windows("unelevated").join("usr/lib/wine/wine64");
    Rig::new().profiles(&[]).without_tandem().env("WINELOADER", host_path(wine))
}

fn line(program: &Path, arguments: &[&str]) -> Vec<OsString> {
    [program.into()].into_iter().chain(arguments.iter().map(OsString::from)).collect()
}

/// `tandem probe` stands for a Vulkan program: it sets nothing up, and fails without the layer.
fn finds_layer(rig: Rig, launcher: &[OsString]) -> bool {
    rig.try_program([launcher, &line(&paths::tandem(), &["probe"])].concat()).status.success()
}

#[test]
fn run_needs_no_installation() {
    let (_registry, _reinstall) = (change_registry(), Reinstall);
    succeeds(&mut tandem(["uninstall"]));
    let copy = unpack("Téléchargements (тандем)");
    let listing = as_user().program(line(&copy, &["list", "--gpu", "2"])).stdout;
    assert!(listing.contains("\n2 ") && !listing.contains("\n1 "), "{listing}");

    let launcher = line(&copy, &["run", "--no-gl", "--"]);
    assert!(finds_layer(as_user(), &launcher));
    assert!(!finds_layer(as_user().env("TANDEM_DISABLE", "1"), &launcher));
    assert!(!finds_layer(as_user().env("TANDEM_ENABLE", "1"), &[]));
}

#[test]
fn install_is_for_the_user_and_leaves_the_machine_alone() {
    let (_registry, _reinstall) = (change_registry(), Reinstall);
    let copy = unpack("Téléchargements (тандем)");
    for command in ["install", "uninstall"] {
        let refusal = as_user().try_program(line(&copy, &[command]));
        assert!(!refusal.status.success() && refusal.stderr.contains("as administrator"), "{refusal}");
    }
    succeeds(&mut tandem(["uninstall"]));

    assert!(as_user().program(line(&copy, &["install"])).stdout.contains("for this user"));
    assert_eq!([Hive::User, Hive::Machine].map(|hive| hive.files(List::ImplicitLayers).len()), [1, 0]);
    assert!(finds_layer(as_user().env("TANDEM_ENABLE", "1"), &[]));
    assert!(!finds_layer(as_user(), &[]));

    as_user().program(line(&copy, &["uninstall"]));
    assert!(Hive::User.files(List::ImplicitLayers).is_empty());
}

#[test]
fn vkconfigs_settings_for_the_user_count() {
    let _registry = change_registry();
    let file = scratch().join("vk_layer_settings.txt");
    fs::write(&file, "tandem_affinity.gpus = 2").unwrap();
    Hive::User.add(List::Settings, &file).unwrap();
    let listing = as_user().current_dir(paths::target()).try_tandem(&["list"]);
    Hive::User.remove(List::Settings, &file).unwrap();
    assert!(listing.stdout.contains("\n2 ") && !listing.stdout.contains("\n1 "), "{listing}");
}
