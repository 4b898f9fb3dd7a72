//! `tandem run`, `list` and `doctor`.

use std::{
    io::{BufRead, BufReader},
    os::windows::process::CommandExt,
    process::{Command, Stdio},
};

use tandem_tests::{Profile, Rig, paths, scratch};
use windows_sys::Win32::System::Threading::CREATE_NO_WINDOW;

use super::{fails, listed_ids, read_registry, succeeds, tandem, text};

fn run_program(action: &str) -> Command {
    let program = scratch().join("mein Prögramm.exe");
    let source = paths::root().join("tests/tests/windows/program.c");
    paths::check(paths::c_compiler().args(["-municode", "-Wall", "-Werror", "-o"]).arg(&program).arg(source));
    let mut command = tandem(["run", "--no-gl", "--"]);
    command.arg(program).arg(action);
    command
}

#[test]
fn arguments_and_all_bits_of_the_status_pass_through() {
    let _registry = read_registry();
    let arguments = ["two words", "", r#"a "quote""#, r"C:\folder with space\", "héllo, 世界", "--gpu", "%PATH%"];
    let output = run_program("echo").args(arguments).output().unwrap();
    assert_eq!(text(&output.stdout), arguments.map(|argument| format!("[{argument}]")).concat());
    assert_eq!(output.status.code(), Some(0xABCD_1234_u32 as i32));
    fails(&mut tandem(["run", "--no-gl", "no-such-program"]), 127, "cannot run no-such-program");
}

#[test]
fn a_bare_name_is_found_as_the_command_prompt_finds_it() {
    let _registry = read_registry();
    let program = run_program("echo").get_args().nth(3).unwrap().to_owned();
    std::fs::copy(program, scratch().join("game.v2.exe")).unwrap();
    std::fs::write(scratch().join("start game.cmd"), "@echo [%1]").unwrap();
    let run = |words: &[&str]| {
        let mut command = tandem([&["run", "--no-gl", "--"], words].concat());
        command.current_dir(scratch());
        command
    };
    for words in [&["game.v2.exe", "echo", "a"][..], &["game.v2", "echo", "a"], &["start game", "a"]] {
        assert_eq!(text(&run(words).output().unwrap().stdout).trim(), "[a]", "{words:?}");
    }
    fails(run(&["game.v2.exe"]).env("NoDefaultCurrentDirectoryInExePath", "1"), 127, "cannot run game.v2.exe");
}

#[test]
fn the_program_decides_what_ctrl_c_means() {
    let _registry = read_registry();
    // That gives the two a console of their own.
    assert_eq!(run_program("interrupt").creation_flags(CREATE_NO_WINDOW).output().unwrap().status.code(), Some(42));
}

#[test]
fn killing_the_launcher_ends_the_program() {
    let _registry = read_registry();
    let mut launcher = run_program("wait").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(launcher.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().as_deref(), Some("waiting"));
    launcher.kill().unwrap();
    launcher.wait().unwrap();
    assert_eq!(lines.next(), None);
}

#[test]
fn a_choice_of_gpus_is_honoured_or_refused() {
    let _registry = read_registry();
    let chosen = succeeds(tandem(["run", "--no-gl", "--gpu", "2", "--"]).arg(paths::tandem()).arg("list"));
    assert!(chosen.contains("\n2 ") && !chosen.contains("\n1 "), "{chosen}");
    fails(&mut tandem(["run", "--gpu", "3", "--", "cmd", "/c", "exit"]), 1, "matches no GPU");
    assert_eq!(listed_ids(&mut tandem([""; 0])), [1, 2]);
    fails(&mut tandem(["list", "--software-gpus", "3"]), 1, "3 software GPUs are needed and the machine has 2");
}

#[test]
fn identical_cards_are_chosen_by_luid() {
    let _registry = read_registry();
    let rig = Rig::new().gpus(3).profile(Profile::IdenticalCards);
    for selector in ["luid_0x00000000_0x0000d2c0", "luid:D2C0", "c0d20000-00000000"] {
        let listing = rig.tandem(&["list", "--json", "--gpu", selector]).stdout;
        let listing: serde_json::Value = serde_json::from_str(&listing).unwrap();
        let [gpu] = &listing["gpus"].as_array().unwrap()[..] else { panic!("{listing}") };
        assert_eq!([&gpu["pci_address"], &gpu["luid"]], ["0000:c0:00.0", "luid_0x00000000_0x0000d2c0"]);
    }
}

#[test]
fn no_file_needs_a_dll_of_mingw() {
    for file in ["tandem.exe", "tandem.dll", "opengl32.dll", "libEGL.dll", "libGLESv2.dll"] {
        let file = paths::tandem().with_file_name(file);
        let headers = paths::check(Command::new("x86_64-w64-mingw32-objdump").arg("-p").arg(&file));
        let imports: Vec<&str> = headers.lines().filter_map(|line| line.trim().strip_prefix("DLL Name: ")).collect();
        let is_foreign = |name: &&str| name.starts_with("lib") || ["vulkan-1.dll", "opengl32.dll"].contains(name);
        assert!(!imports.is_empty() && !imports.iter().any(is_foreign), "{}: {imports:?}", file.display());
    }
}
