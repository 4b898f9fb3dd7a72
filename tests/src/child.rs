//! Runs a closure in a new process by executing its test again.
//!
//! A test may start many processes. Each is a numbered step that leaves its output in the test's folder. The child for
//! step N runs the test from the top, reads the outcomes of earlier steps from there, runs its closure and exits.

use std::{
    cell::Cell,
    env,
    ffi::OsString,
    fs,
    io::{self, Write},
    panic,
    path::PathBuf,
    process, thread,
};

use crate::{paths, sys};

const STEP_VARIABLE: &str = "TANDEM_TEST_STEP";
const FOLDER_VARIABLE: &str = "TANDEM_TEST_FOLDER";

thread_local! {
    static NEXT_STEP: Cell<u32> = const { Cell::new(0) };
    static FOLDER: PathBuf = test_folder();
}

/// Whether this process was started to run a test's closure.
pub fn is_child() -> bool {
    env::var_os(STEP_VARIABLE).is_some()
}

/// A folder that the test and its children share. It starts empty, and is kept until the test next runs.
pub fn scratch() -> PathBuf {
    let folder = FOLDER.with(|folder| folder.join("scratch"));
    fs::create_dir_all(&folder).unwrap();
    folder
}

fn test_name() -> String {
    thread::current().name().expect("a rig starts processes only from the test's own thread").to_owned()
}

fn test_folder() -> PathBuf {
    if let Some(folder) = env::var_os(FOLDER_VARIABLE) {
        return folder.into();
    }
    let program = env::current_exe().unwrap();
    // Colons would split the folder in a search path.
    let name = test_name().replace("::", ".");
    let folder = paths::target().join("rig").join(program.file_name().unwrap()).join(name);
    let _ = fs::remove_dir_all(&folder);
    folder
}

/// What this process has to do about a step.
#[derive(PartialEq)]
pub(crate) enum Role {
    Start,
    Replay,
    Perform,
}

pub(crate) struct Step {
    number: u32,
    pub folder: PathBuf,
}

impl Step {
    pub fn next() -> Self {
        let number = NEXT_STEP.replace(NEXT_STEP.get() + 1);
        let folder = FOLDER.with(|folder| folder.join(number.to_string()));
        fs::create_dir_all(&folder).unwrap();
        Self { number, folder }
    }

    pub fn role(&self) -> Role {
        let Ok(ours) = env::var(STEP_VARIABLE) else { return Role::Start };
        let ours: u32 = ours.parse().unwrap();
        assert!(self.number <= ours, "a rig cannot be used inside another rig's closure");
        if self.number == ours { Role::Perform } else { Role::Replay }
    }

    /// The command line that runs the current test again.
    pub fn command_line() -> Vec<OsString> {
        let options = ["--exact", "--nocapture", "--include-ignored", "--quiet"].map(OsString::from);
        [env::current_exe().unwrap().into(), test_name().into()].into_iter().chain(options).collect()
    }

    pub fn variables(&self) -> [(&'static str, OsString); 2] {
        [(STEP_VARIABLE, self.number.to_string().into()), (FOLDER_VARIABLE, FOLDER.with(PathBuf::clone).into())]
    }

    pub fn perform(&self, body: impl FnOnce()) -> ! {
        fs::write(self.folder.join("entered"), "").unwrap();
        let passed = panic::catch_unwind(panic::AssertUnwindSafe(body)).is_ok();
        let status = if passed { 0 } else { 101 };
        if env::var("VK_INSTANCE_LAYERS").is_ok_and(|layers| layers.contains("validation")) {
            // The validation layer's exit handler would destroy its devices under the stacks' threads.
            io::stdout().flush().unwrap();
            sys::exit_without_handlers(status);
        }
        process::exit(status)
    }

    pub fn was_entered(&self) -> bool {
        self.folder.join("entered").exists()
    }
}
