//! Starting, timing out and inspecting processes on Linux.

use std::{
    ffi::{CStr, OsStr, c_void},
    fs::{self, File},
    io,
    os::unix::process::{CommandExt, ExitStatusExt},
    path::Path,
    process::{Command, ExitStatus, Output, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};

/// The path as the drivers and tools of Linux need it.
pub fn host_path(path: impl AsRef<OsStr>) -> String {
    path.as_ref().to_str().unwrap().to_owned()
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

/// Runs `command` to its end or the time-out, with its output in the files `stdout` and `stderr` of `folder`. `None`
/// means the time-out.
pub(crate) fn run(command: &mut Command, timeout: Duration, folder: &Path) -> Option<ExitStatus> {
    let file = |name| File::create(folder.join(name)).unwrap();
    command.stdin(Stdio::null()).stdout(file("stdout")).stderr(file("stderr")).process_group(0);
    let child = tie_to_thread(command, libc::SIGKILL).spawn();
    let mut child = child.unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
    let group = child.id() as libc::pid_t;

    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(child.wait().unwrap()));
    let status = receiver.recv_timeout(timeout).ok();
    if status.is_none() {
        // SAFETY: kill has no preconditions, and the group is the child's own.
        unsafe { libc::kill(-group, libc::SIGKILL) };
        receiver.recv().unwrap();
    }
    status
}

/// Runs a tool, and returns what it printed.
pub(crate) fn output(command: &mut Command) -> io::Result<Output> {
    command.output()
}

pub(crate) fn status_to_number(status: ExitStatus) -> i32 {
    status.into_raw()
}

pub(crate) fn status_from_number(number: i32) -> ExitStatus {
    ExitStatus::from_raw(number)
}

pub(crate) fn exit_without_handlers(status: i32) -> ! {
    // SAFETY: neither has preconditions.
    unsafe {
        libc::fflush(std::ptr::null_mut());
        libc::_exit(status)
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
    let listing = unsafe { ls.arg("/proc/self/fd").pre_exec(|| Ok(())) }.output().unwrap();
    assert!(listing.status.success(), "{listing:?}");
    String::from_utf8(listing.stdout).unwrap()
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

/// The bytes that this process has taken from `malloc` and not given back.
pub(crate) fn heap_bytes() -> usize {
    // SAFETY: mallinfo2 has no preconditions.
    let info = unsafe { libc::mallinfo2() };
    info.uordblks + info.hblkhd
}

pub(crate) fn mappings() -> usize {
    fs::read_to_string("/proc/self/maps").unwrap().lines().count()
}

/// Puts a structure at the very end of a page that cannot be written, before one that cannot be read.
pub fn frozen<T>(value: T) -> *mut c_void {
    const PAGE: usize = 4096;
    // SAFETY: the pages are new, and the structure fits in the first.
    unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let pages = libc::mmap(std::ptr::null_mut(), 2 * PAGE, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
        let place = pages.byte_add(PAGE - size_of::<T>());
        place.cast::<T>().write(value);
        assert_eq!(libc::mprotect(pages, PAGE, libc::PROT_READ), 0);
        assert_eq!(libc::mprotect(pages.byte_add(PAGE), PAGE, libc::PROT_NONE), 0);
        place
    }
}

/// The file name of the library that holds `address`.
pub fn library_at(address: usize) -> String {
    // SAFETY: dladdr fills the structure, whose name then is a C string.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        assert_ne!(libc::dladdr(std::ptr::without_provenance(address), &mut info), 0);
        CStr::from_ptr(info.dli_fname).to_str().unwrap().rsplit('/').next().unwrap().to_owned()
    }
}

/// Whether a library whose name starts so is loaded.
pub fn is_loaded(name: &str) -> bool {
    fs::read_to_string("/proc/self/maps").unwrap().contains(name)
}
