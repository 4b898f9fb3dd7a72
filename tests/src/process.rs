//! Starting, timing out and inspecting processes.

use std::{
    fmt,
    fs::{self, File},
    os::unix::process::{CommandExt, ExitStatusExt},
    path::Path,
    process::{Command, ExitStatus, Stdio},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use crate::{Message, validation, vulkan::PATIENCE};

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
            status: ExitStatus::from_raw(text("status").parse().unwrap()),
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

/// Makes sure that the process does not outlive the thread that starts it, even if the tests are killed.
pub(crate) fn tie_to_thread(command: &mut Command, signal: libc::c_int) -> &mut Command {
    // SAFETY: prctl is safe between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::prctl(libc::PR_SET_PDEATHSIG, signal);
            Ok(())
        })
    }
}

/// Runs a command to its end or the time-out, and leaves what [`Outcome::read`] needs in `folder`.
pub(crate) fn record(command: &mut Command, timeout: Duration, folder: &Path) {
    let file = |name| File::create(folder.join(name)).unwrap();
    command.stdin(Stdio::null()).stdout(file("stdout")).stderr(file("stderr")).process_group(0);
    let child = tie_to_thread(command, libc::SIGKILL).spawn();
    let mut child = child.unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
    let group = child.id() as libc::pid_t;

    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(child.wait().unwrap()));
    let status = receiver.recv_timeout(timeout).unwrap_or_else(|_| {
        file("timed-out");
        // SAFETY: kill has no preconditions, and the group is the child's own.
        unsafe { libc::kill(-group, libc::SIGKILL) };
        receiver.recv().unwrap()
    });
    fs::write(folder.join("status"), status.into_raw().to_string()).unwrap();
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

/// The number of this process's open file descriptors.
pub fn open_descriptors() -> usize {
    fs::read_dir("/proc/self/fd").unwrap().count()
}

/// The descriptors that a program has after `fork` and `exec`.
pub fn inherited_descriptors() -> String {
    let mut ls = Command::new("ls");
    // SAFETY: the closure does nothing. It makes the standard library use fork and not posix_spawn.
    crate::paths::check(unsafe { ls.arg("/proc/self/fd").pre_exec(|| Ok(())) })
}

/// The names of this process's threads, sorted.
pub fn thread_names() -> Vec<String> {
    let tasks = fs::read_dir("/proc/self/task").unwrap();
    let names = tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("comm")).ok());
    let mut names: Vec<String> = names.map(|name| name.trim_end().to_owned()).collect();
    names.sort();
    names
}

/// This process's resident memory.
pub fn resident_bytes() -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB"));
    kilobytes.unwrap().parse::<usize>().unwrap() * 1024
}
