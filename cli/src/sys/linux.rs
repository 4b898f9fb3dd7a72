//! Everything in this crate that is specific to Linux.

use std::{
    env, fs, io,
    os::unix::process::CommandExt,
    path::PathBuf,
    process::Command,
    sync::atomic::{AtomicBool, Ordering},
};

pub const LIBRARY: &str = "libtandem.so";
pub const CUDA_DRIVER: &str = "libcuda.so.1";
pub const LIBRARY_PATH: &str = "LD_LIBRARY_PATH";
pub const PATH_SEPARATOR: &str = ":";
/// The prefix of the window system's GL functions.
pub const WINDOW_SYSTEM: &str = "glX";
pub const LOADER_REMEDY: &str = "install it (Debian: libvulkan1)";

static CALLER_IGNORES_SIGPIPE: AtomicBool = AtomicBool::new(false);

/// Runs before Rust's runtime, which overwrites the caller's choice for SIGPIPE.
#[used]
#[unsafe(link_section = ".init_array")]
static RECORD_SIGPIPE: extern "C" fn() = {
    extern "C" fn record() {
        // SAFETY: the process has one thread and no handler yet, and the runtime sets this same disposition next.
        let inherited = unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
        CALLER_IGNORES_SIGPIPE.store(inherited == libc::SIG_IGN, Ordering::Relaxed);
    }
    record
};

/// Lets `tandem list | head` end quietly, as other commands do.
pub fn restore_sigpipe() {
    if !CALLER_IGNORES_SIGPIPE.load(Ordering::Relaxed) {
        // SAFETY: the default disposition runs no code of ours.
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
    }
}

/// A number that [`exec`] keeps.
pub fn id_across_exec() -> u32 {
    std::process::id()
}

/// Replaces this process by `command`, with the signal dispositions that it started with.
pub fn exec(command: &mut Command) -> io::Error {
    if CALLER_IGNORES_SIGPIPE.load(Ordering::Relaxed) {
        // SAFETY: `signal` is async-signal-safe.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGPIPE, libc::SIG_IGN);
                Ok(())
            })
        };
    }
    command.exec()
}

/// A stand-in for `XDG_RUNTIME_DIR`. Not /dev/shm, which is too small for frames in a container.
pub fn runtime_folder() -> PathBuf {
    // SAFETY: `getuid` has no preconditions.
    let own = PathBuf::from(format!("/run/user/{}", unsafe { libc::getuid() }));
    if own.is_dir() { own } else { env::temp_dir() }
}

/// The distribution, kernel and architecture.
pub fn system() -> String {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let release = read("/etc/os-release");
    let name = release.lines().find_map(|line| line.strip_prefix("PRETTY_NAME=")).unwrap_or("unknown distribution");
    format!("{}, Linux {}, {}", name.trim_matches('"'), read("/proc/sys/kernel/osrelease").trim(), env::consts::ARCH)
}

/// The bytes that back this process's writable mappings. Memory that two drivers map counts once.
pub fn memory_in_use() -> io::Result<usize> {
    let (mut writable, mut kilobytes) = (false, 0);
    for line in fs::read_to_string("/proc/self/smaps")?.lines() {
        let mut words = line.split_whitespace();
        match (words.next(), words.next()) {
            (Some("Pss:"), Some(size)) if writable => kilobytes += size.parse::<usize>().map_err(io::Error::other)?,
            (Some(range), Some(permissions)) if !range.ends_with(':') => writable = permissions.contains('w'),
            _ => {}
        }
    }
    Ok(kilobytes * 1024)
}
