//! `tandem deploy`, which must never lose a file of the user's.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tandem_tests::scratch;

use super::{copy_of_tandem, fails, install::unpack, succeeds};

const GL_FILES: [(&str, &str); 2] = [("libgallium_wgl.dll", "Zink"), ("opengl32.dll", "Tandem's")];

/// A copy of Tandem whose GL files are short texts, and a program's folder.
struct Folders {
    tandem: PathBuf,
    game: PathBuf,
}

impl Folders {
    fn new() -> Self {
        let folders = Self { tandem: unpack("tandem"), game: scratch().join("Mein Spiel für 二人") };
        fs::create_dir(&folders.game).unwrap();
        for (name, text) in GL_FILES {
            fs::write(folders.tandem.with_file_name(name), text).unwrap();
        }
        folders
    }

    fn deploy(&self, options: &[&str]) -> Command {
        let mut command = copy_of_tandem(&self.tandem, ["deploy"]);
        command.args(options).arg(&self.game);
        command
    }

    /// Compares all that the program's folder holds, apart from the record.
    #[track_caller]
    fn assert_holds(&self, expected: &[(&str, &str)]) {
        let name = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
        let paths = fs::read_dir(&self.game).unwrap().map(|entry| entry.unwrap().path());
        let mut found: BTreeMap<_, _> = paths.map(|path| (name(&path), fs::read_to_string(path).unwrap())).collect();
        found.remove("tandem-deployed.json");
        assert_eq!(found, expected.iter().map(|&(name, text)| (name.into(), text.into())).collect());
    }
}

#[test]
fn it_can_be_repeated_upgraded_and_undone() {
    let folders = Folders::new();
    for _ in 0..2 {
        succeeds(&mut folders.deploy(&[]));
        folders.assert_holds(&GL_FILES);
    }
    fs::write(folders.tandem.with_file_name("opengl32.dll"), "newer").unwrap();
    succeeds(&mut folders.deploy(&[]));
    folders.assert_holds(&[GL_FILES[0], ("opengl32.dll", "newer")]);
    succeeds(&mut folders.deploy(&["--undo"]));
    assert_eq!(fs::read_dir(&folders.game).unwrap().count(), 0);
    assert!(succeeds(&mut folders.deploy(&["--undo"])).contains("Nothing is deployed"));
}

#[test]
fn a_file_in_the_way_stops_it_or_is_set_aside_and_comes_back() {
    let folders = Folders::new();
    let own = ("libgallium_wgl.dll", "the user's");
    fs::write(folders.game.join(own.0), own.1).unwrap();
    fails(&mut folders.deploy(&[]), 1, "--force");
    folders.assert_holds(&[own]);
    for _ in 0..2 {
        succeeds(&mut folders.deploy(&["--force"]));
        folders.assert_holds(&[GL_FILES[0], GL_FILES[1], ("libgallium_wgl.dll.before-tandem", own.1)]);
    }
    succeeds(&mut folders.deploy(&["--undo"]));
    folders.assert_holds(&[own]);
}

#[test]
fn undoing_keeps_what_the_user_had_or_has_changed() {
    let folders = Folders::new();
    fs::write(folders.game.join(GL_FILES[0].0), GL_FILES[0].1).unwrap();
    succeeds(&mut folders.deploy(&[]));
    fs::write(folders.game.join("opengl32.dll"), "changed").unwrap();
    assert!(succeeds(&mut folders.deploy(&["--undo"])).contains("Kept"));
    folders.assert_holds(&[GL_FILES[0], ("opengl32.dll", "changed")]);
}

#[test]
fn a_programs_own_angle_moves_behind_tandems_and_back() {
    let folders = Folders::new();
    let own = [("libEGL.dll", "ANGLE's front"), ("libGLESv2.dll", "ANGLE"), ("vulkan-1.dll", "loader")];
    for (name, text) in own {
        fs::write(folders.game.join(name), text).unwrap();
        fs::write(folders.tandem.with_file_name(name), "Tandem's").unwrap();
    }
    let [game, tandem] = [&folders.game, folders.tandem.parent().unwrap()].map(|folder| folder.to_str().unwrap());
    fails(&mut folders.deploy(&["--angle", game]), 1, "--force");
    fails(&mut folders.deploy(&["--force", "--angle", tandem]), 1, "not ANGLE");
    fails(&mut folders.deploy(&["--force", "--angle", r"C:\"]), 1, "no ANGLE build");
    folders.assert_holds(&own);
    for _ in 0..2 {
        succeeds(&mut folders.deploy(&["--force", "--angle", game]));
        let files = ["libEGL.dll", "libGLESv2.dll", r"angle\libGLESv2.dll", r"angle\vulkan-1.dll"];
        let texts = files.map(|name| fs::read_to_string(folders.game.join(name)).unwrap());
        assert_eq!(texts, ["Tandem's", "Tandem's", "ANGLE", "loader"]);
    }
    succeeds(&mut folders.deploy(&["--undo"]));
    folders.assert_holds(&own);
}

#[test]
fn bad_folders_and_records_are_refused() {
    let folders = Folders::new();
    fails(copy_of_tandem(&folders.tandem, ["deploy"]).arg(&folders.tandem), 1, "is no folder");
    fails(copy_of_tandem(&folders.tandem, ["deploy"]).arg(folders.tandem.parent().unwrap()), 1, "own folder");
    for (record, message) in [("{", "is damaged"), (r#"{"..\\other.dll": 0}"#, "outside its folder")] {
        fs::write(folders.game.join("tandem-deployed.json"), record).unwrap();
        fails(&mut folders.deploy(&["--undo"]), 1, message);
    }
}
