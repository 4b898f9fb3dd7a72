//! `tandem install` and `uninstall`. Under Wine every process is elevated, so they change the machine's registry.

use std::{fs, path::PathBuf};

use tandem_tests::{paths, scratch};
use tandem_win32::registry::{Hive, List};

use super::{change_registry, copy_of_tandem, fails, listed_ids, succeeds, tandem};

/// Lays Tandem out as the zip has it, and returns its command.
pub fn unpack(name: &str) -> PathBuf {
    let folder = scratch().join(name);
    fs::create_dir(&folder).unwrap();
    fs::copy(paths::library(), folder.join("tandem.dll")).unwrap();
    fs::copy(paths::tandem(), folder.join("tandem.exe")).unwrap();
    let mut script = std::process::Command::new(paths::root().join("packaging/windows-manifest.sh"));
    fs::write(folder.join("VkLayer_TANDEM_affinity.json"), paths::check(&mut script)).unwrap();
    folder.join("tandem.exe")
}

/// Registers the build's own layer again, also after a failure.
pub struct Reinstall;

impl Drop for Reinstall {
    fn drop(&mut self) {
        tandem(["install"]).output().unwrap();
    }
}

#[test]
fn a_copy_in_any_folder_replaces_the_one_before_and_leaves_other_layers_alone() {
    let (_registry, _reinstall) = (change_registry(), Reinstall);
    let foreign = scratch().join("another_layer.json");
    Hive::Machine.add(List::ImplicitLayers, &foreign).unwrap();
    let copy = unpack("Prögram Files (тандем)");
    fails(&mut copy_of_tandem(&copy, ["list"]), 1, "another copy of Tandem");

    for _ in 0..2 {
        assert!(succeeds(&mut copy_of_tandem(&copy, ["install"])).contains("for the machine"));
        assert_eq!(Hive::Machine.files(List::ImplicitLayers).len(), 2);
    }
    assert_eq!(listed_ids(&mut copy_of_tandem(&copy, [""; 0])), [1, 2]);

    // The folder may be deleted first.
    fs::remove_file(copy.with_file_name("VkLayer_TANDEM_affinity.json")).unwrap();
    fails(&mut tandem(["doctor"]), 1, "is registered, but broken or gone");
    assert!(succeeds(&mut tandem(["uninstall"])).contains("Unregistered"));
    assert_eq!(Hive::Machine.files(List::ImplicitLayers), std::slice::from_ref(&foreign));
    Hive::Machine.remove(List::ImplicitLayers, &foreign).unwrap();

    assert!(succeeds(&mut tandem(["uninstall"])).contains("not registered"));
    fails(&mut tandem(["list"]), 1, "run `tandem install` first");
}
