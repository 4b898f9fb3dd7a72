//! How a process ended, and waiting for other threads.

use std::{
    fmt, fs,
    path::Path,
    process::{Command, ExitStatus},
    thread,
    time::{Duration, Instant},
};

use crate::{Message, sys, validation, vulkan::PATIENCE};

/// How a process ended, and what it printed.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    /// Without the validation layer's messages.
    pub stdout: String,
    pub stderr: String,
    pub validation: Vec<Message>,
    pub(crate) timed_out: bool,
}

impl Outcome {
    pub(crate) fn read(folder: &Path) -> Self {
        let text = |name| String::from_utf8_lossy(&fs::read(folder.join(name)).unwrap()).into_owned();
        let (stdout, validation) = validation::split(&text("stdout"));
        Self {
            status: sys::status_from_number(text("status").parse().unwrap()),
            stdout,
            stderr: text("stderr"),
            validation,
            timed_out: folder.join("timed-out").exists(),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{}\n--- stdout\n{}\n--- stderr\n{}", self.status, self.stdout, self.stderr)?;
        self.validation.iter().take(10).try_for_each(|message| writeln!(formatter, "--- validation\n{}", message.text))
    }
}

/// Runs a command to its end or the time-out, and leaves what [`Outcome::read`] needs in `folder`.
pub(crate) fn record(command: &mut Command, timeout: Duration, folder: &Path) {
    let status = sys::run(command, timeout, folder);
    if status.is_none() {
        fs::write(folder.join("timed-out"), "").unwrap();
    }
    fs::write(folder.join("status"), status.map_or(1, sys::status_to_number).to_string()).unwrap();
}

/// Waits for something that another thread is about to do.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !has_happened() {
        assert!(start.elapsed() < PATIENCE, "this never happened: {what}");
        thread::sleep(Duration::from_millis(2));
    }
}
