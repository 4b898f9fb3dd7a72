//! Asking a child about the drivers, so that none can crash or hang the asker, or leave descriptors and signal settings
//! in a process that is about to become the user's program.

use std::{
    io::{self, BufRead, BufReader},
    process::{Command, Stdio},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use anyhow::{Context, Result};
use serde::{Serialize, de::DeserializeOwned};

/// Drivers and other layers print too, so answers are marked.
const MARK: &str = "tandem-answer: ";
/// A child logs errors alone, unless its command sets this.
pub const LOG_LEVEL: &str = "VK_TANDEM_AFFINITY_LOG_LEVEL";
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub struct Ending {
    /// What the child printed besides its answers.
    pub output: String,
    /// How it ended, unless it answered and exited with success.
    pub failure: Option<String>,
}

impl Ending {
    /// The first error that Tandem logged: later ones follow from it.
    pub fn first_error(&self) -> Option<&str> {
        let message = self.output.split("tandem: error: ").nth(1)?.trim();
        Some(message.strip_prefix("vkEnumeratePhysicalDevices: ").unwrap_or(message))
    }
}

/// In the child, sends one answer.
pub fn answer(value: &impl Serialize) {
    println!("{MARK}{}", serde_json::json!(value));
}

/// The answer that a line of a child's output holds, if any.
pub fn parse<T: DeserializeOwned>(line: &str) -> Option<T> {
    serde_json::from_str(line.split_once(MARK)?.1).ok()
}

/// Runs `command` to its end, and hands over each answer as it comes.
pub fn ask<T: DeserializeOwned>(mut command: Command, mut on_answer: impl FnMut(T)) -> Result<Ending> {
    let (reader, writer) = io::pipe()?;
    if command.get_envs().all(|(name, _)| name != LOG_LEVEL) {
        command.env(LOG_LEVEL, "error");
    }
    command.env("VK_TANDEM_AFFINITY_LOG_FILE", "stderr");
    command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
    let mut child = command.spawn().context("cannot start tandem again")?;
    // It holds the pipe's other end.
    drop(command);

    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        BufReader::new(reader).split(b'\n').map_while(Result::ok).try_for_each(|line| sender.send(line))
    });
    let (mut output, mut has_answered) = (String::new(), false);
    let silent = loop {
        let line = match lines.recv_timeout(LONGEST_SILENCE) {
            Ok(line) => String::from_utf8_lossy(&line).into_owned(),
            Err(reason) => break reason == RecvTimeoutError::Timeout,
        };
        match parse(&line) {
            Some(value) => {
                has_answered = true;
                on_answer(value);
            }
            None => output.extend([&line, "\n"]),
        }
    };
    if silent {
        child.kill()?;
    }
    // Waiting fails if the caller ignores SIGCHLD, and then the answers must say enough.
    let status = child.wait().ok().filter(|status| !status.success());
    let failure =
        if silent { Some(format!("no answer in {LONGEST_SILENCE:?}")) } else { status.map(|s| s.to_string()) };
    let failure = failure.or_else(|| (!has_answered).then(|| early_end(&output).into()));
    Ok(Ending { output, failure })
}

fn early_end(output: &str) -> &'static str {
    if output.contains("selectable devices:") {
        "MESA_VK_DEVICE_SELECT=list makes Mesa print its GPUs and end every Vulkan program"
    } else {
        "the process ended before it answered"
    }
}
