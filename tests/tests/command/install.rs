//! `make install`, `make uninstall` and `make dist`, on the tests' own build.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tandem_tests::{Loader, Rig, is_child, paths, scratch, vulkan::Instance};

use crate::assert_mentions;

fn make(target: &str, variables: &[(&str, &Path)]) {
    if is_child() {
        return;
    }
    let tandem = paths::tandem();
    let variables = [("TANDEM", &*tandem)].into_iter().chain(variables.iter().copied());
    let variables = variables.map(|(name, path)| format!("{name}={}", path.display()));
    let mut make = Command::new("make");
    paths::check(make.current_dir(paths::root()).env_remove("MAKEFLAGS").args(["-o", "build", target]).args(variables));
}

/// Files and links, relative to `folder`.
fn files(folder: &Path) -> Vec<String> {
    let found = paths::check(Command::new("find").arg(folder).args(["!", "-type", "d", "-printf", "%P\n"]));
    found.lines().map(String::from).collect()
}

fn installed(explicit_manifest: &str) -> PathBuf {
    let prefix = scratch().join(format!("a prefix, {explicit_manifest}"));
    make("install", &[("PREFIX", &prefix), ("EXPLICIT_MANIFEST", explicit_manifest.as_ref())]);
    prefix
}

fn chooses_a_gpu(tandem: &Path) {
    let command =
        [tandem.to_str().unwrap(), "run", "--software-gpus", "3", "--gpu", "2", "--", "vulkaninfo", "--summary"];
    let outcome = Rig::new().without_tandem().without_validation().program(command);
    assert_eq!(outcome.stdout.matches("deviceName").count(), 1, "{outcome}");
}

fn passes_its_doctor(tandem: &Path) {
    let outcome = Rig::new().without_tandem().without_validation().program([tandem, "doctor".as_ref()]);
    assert_mentions(&outcome.stdout, &["ok    Zink on GPU 2", "failures: 0, warnings: 0"]);
}

#[test]
fn an_installed_layer_does_nothing_until_it_is_turned_on() {
    let by_name = ("VK_INSTANCE_LAYERS", "VK_LAYER_TANDEM_affinity");
    let (enable, disable) = (("TANDEM_ENABLE", "1"), ("TANDEM_DISABLE", "1"));
    for (loader, explicit_manifest) in [(Loader::Debian, "yes"), (Loader::Recent, "no")] {
        let share = installed(explicit_manifest).join("share");
        let rig = crate::unsimulated_rig().loader(loader).without_tandem().without_validation();
        let rig = rig.env("XDG_DATA_HOME", share).env("VK_TANDEM_AFFINITY_GPUS", "2").env("VK_LOADER_DEBUG", "warn");
        rig.run(|| {
            // SAFETY: the command has no preconditions.
            unsafe { tandem_tests::vulkan::entry().enumerate_instance_extension_properties(None) }.unwrap();
            assert_eq!(Instance::new().physical_devices().len(), 2);
            assert!(!fs::read_to_string("/proc/self/maps").unwrap().contains("libtandem"));
        });
        for (name, value) in [enable, by_name] {
            let on = rig.clone().env(name, value);
            let outcome = on.run(|| assert_eq!(Instance::new().gpu_ids(), [2]));
            // The loader announces each layer that a variable adds.
            let complaints = outcome.stderr.lines().filter(|line| line.contains("TANDEM") && !line.contains("env var"));
            assert_eq!(complaints.collect::<Vec<_>>(), [""; 0]);
            on.env(disable.0, disable.1).run(|| assert_eq!(Instance::new().physical_devices().len(), 2));
        }
    }
}

#[test]
fn uninstalling_takes_what_was_installed_and_nothing_else() {
    let (stage, prefix) = (scratch().join("stage"), Path::new("/opt/tandem"));
    let root = stage.join("opt/tandem");
    fs::create_dir_all(root.join("bin")).unwrap();
    fs::write(root.join("bin/other"), "").unwrap();
    let variables = [("DESTDIR", &*stage), ("PREFIX", prefix)];
    make("install", &variables);
    make("install", &variables);

    let files_there = files(&root);
    let for_builds = ["lib/libtandem.so", "include/tandem.h", "include/tandem_wgl.h"];
    for file in
        for_builds.into_iter().chain(["share/man/man1/tandem-run.1", "share/bash-completion/completions/tandem"])
    {
        assert!(files_there.iter().any(|it| it == file), "no {file} in {files_there:?}");
    }
    // libglvnd finds vendors in its own folder and on the library path.
    let is_vendor = |file: &&String| ["glvnd/", "lib/libGLX_", "lib/libEGL_"].iter().any(|part| file.contains(part));
    assert_eq!(files_there.iter().find(is_vendor), None);
    assert_mentions(&fs::read_to_string(root.join("share/man/man1/tandem-run.1")).unwrap(), &["\\-\\-software\\-gpus"]);
    chooses_a_gpu(&root.join("bin/tandem"));

    make("uninstall", &variables);
    assert_eq!(files(&stage), ["opt/tandem/bin/other"]);
}

#[test]
fn the_tarball_and_the_deb_work_wherever_they_are_unpacked() {
    let dist = scratch().join("dist");
    make("dist", &[("DIST_DIR", &dist), ("I386", "no".as_ref())]);
    let package = |suffix| dist.join(files(&dist).into_iter().find(|name| name.ends_with(suffix)).unwrap());

    let moved = scratch().join("with a space");
    fs::create_dir(&moved).unwrap();
    paths::check(
        Command::new("tar").arg("-xf").arg(package(".tar.gz")).arg("--strip-components=1").current_dir(&moved),
    );
    let link = scratch().join("link");
    std::os::unix::fs::symlink(moved.join("bin/tandem"), &link).unwrap();
    chooses_a_gpu(&link);
    passes_its_doctor(&link);

    let unpacked = scratch().join("deb");
    paths::check(Command::new("dpkg-deb").arg("--raw-extract").arg(package(".deb")).arg(&unpacked));
    paths::check(Command::new("md5sum").args(["--check", "DEBIAN/md5sums"]).current_dir(&unpacked));
    chooses_a_gpu(&unpacked.join("usr/bin/tandem"));
    passes_its_doctor(&unpacked.join("usr/bin/tandem"));
}
