//! Starts processes by way of the Linux that Wine runs on.
//!
//! Wine shows a program the drivers that its Linux environment names, and `CreateProcess` cannot change that
//! environment. The tests' compilers and assemblers are Linux programs too.

use std::{
    ffi::{CString, OsStr, c_char},
    fmt::Write,
    fs,
    os::windows::process::ExitStatusExt,
    path::Path,
    process::{self, Command, ExitStatus, Output},
    ptr,
    sync::Once,
    time::Duration,
};

use serde_json::json;
use tandem_win32::registry::{Hive, List};

use crate::paths;

/// What a shell reports of a process that SIGKILL has ended.
const KILLED: u32 = 128 + 9;
const SIMULATOR: &str = "VK_LAYER_TANDEM_simulator";

/// The text with its paths as Linux spells them.
pub fn host_path(path: impl AsRef<OsStr>) -> String {
    let drive_c = format!("{}/drive_c/", std::env::var("WINEPREFIX").unwrap());
    path.as_ref().to_str().unwrap().replace("Z:\\", "/").replace("C:\\", &drive_c).replace('\\', "/")
}

fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// A shell script that runs `command`: under Wine if it is an `.exe`, and with Linux's paths if it is not.
fn script(command: &Command, timeout: Duration) -> String {
    let mut script = String::new();
    if let Some(folder) = command.get_current_dir() {
        writeln!(script, "cd {} || exit", quoted(&host_path(folder))).unwrap();
    }
    for (name, value) in command.get_envs() {
        let (name, value) = (name.to_str().unwrap(), value.map(|value| value.to_str().unwrap()));
        match (name, value) {
            // Wine has one X server for all its programs, and the simulator is in the registry.
            ("DISPLAY" | "VK_LAYER_PATH", _) => Ok(()),
            (_, None) => writeln!(script, "unset {name} WINE{name}"),
            ("VK_ICD_FILENAMES" | "LD_LIBRARY_PATH" | "XDG_RUNTIME_DIR" | "XDG_CACHE_HOME", Some(paths)) => {
                writeln!(script, "export {name}={}", quoted(&host_path(paths).replace(';', ":")))
            }
            // Wine keeps Vulkan's variables from Windows programs, unless they have this prefix.
            (_, Some(value)) if name.starts_with("VK_") => writeln!(script, "export WINE{name}={}", quoted(value)),
            (_, Some(value)) => writeln!(script, "export {name}={}", quoted(value)),
        }
        .unwrap();
    }
    write!(script, "timeout --signal KILL {}", timeout.as_secs_f64()).unwrap();
    let is_for_windows = Path::new(command.get_program()).extension().is_some_and(|suffix| suffix == "exe");
    if is_for_windows {
        script += r#" "$WINELOADER""#;
    }
    for word in [command.get_program()].into_iter().chain(command.get_args()) {
        let word = if is_for_windows { word.to_str().unwrap().to_owned() } else { host_path(word) };
        write!(script, " {}", quoted(&word)).unwrap();
    }
    script
}

/// Runs `command` to its end or the time-out, with its output in the files `stdout` and `stderr` of `folder`. Of its
/// status only the lowest byte survives. `None` means the time-out.
pub(crate) fn run(command: &mut Command, timeout: Duration, folder: &Path) -> Option<ExitStatus> {
    if command.get_envs().any(|(_, value)| value.is_some_and(|value| value == SIMULATOR)) {
        register_simulator();
    }
    let [file, stdout, stderr] = ["run.sh", "stdout", "stderr"].map(|name| host_path(folder.join(name)));
    let redirected = format!("exec </dev/null >{} 2>{}\n", quoted(&stdout), quoted(&stderr));
    fs::write(&file, redirected + &script(command, timeout) + "\nexit\n").unwrap();

    let words = ["/bin/sh", &file].map(|word| CString::new(word).unwrap());
    let arguments = [words[0].as_ptr(), words[1].as_ptr(), ptr::null()];
    let ntdll = libloading::os::windows::Library::open_already_loaded("ntdll.dll").unwrap();
    // SAFETY: this is the function's type in Wine's winternl.h, and the list ends with NULL.
    let status = unsafe {
        let spawn = ntdll.get::<unsafe extern "system" fn(*const *const c_char, i32) -> u32>(b"__wine_unix_spawnvp");
        spawn.expect("the tests for Windows run under Wine")(arguments.as_ptr(), true.into())
    };
    (status != KILLED).then(|| ExitStatus::from_raw(status))
}

/// Runs a tool, and returns what it printed.
pub(crate) fn output(command: &mut Command) -> std::io::Result<Output> {
    let folder = std::env::temp_dir().join(format!("tool-{}-{:?}", process::id(), std::thread::current().id()));
    fs::create_dir_all(&folder)?;
    let status = run(command, Duration::from_secs(600), &folder).ok_or(std::io::ErrorKind::TimedOut)?;
    Ok(Output { status, stdout: fs::read(folder.join("stdout"))?, stderr: fs::read(folder.join("stderr"))? })
}

/// Under Wine every process is elevated, so the loader finds layers in the machine's registry alone.
fn register_simulator() {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        let layer = json!({
            "name": SIMULATOR, "type": "GLOBAL", "library_path": paths::simulator(), "description": SIMULATOR,
            "api_version": "1.4.0", "implementation_version": "1",
        });
        let manifest = Path::new(r"C:\simulator.json");
        fs::write(manifest, json!({ "file_format_version": "1.1.2", "layer": layer }).to_string()).unwrap();
        Hive::Machine.add(List::ExplicitLayers, manifest).unwrap();
    });
}
