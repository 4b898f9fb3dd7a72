//! Running a program in this process's stead, since Windows has no `exec`.

use std::{
    io,
    os::windows::io::AsRawHandle,
    path::Path,
    process::{self, Child, Command},
    ptr,
};

use tandem_win32::wide;
use windows_sys::Win32::System::{
    Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler},
    JobObjects::{
        AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
        JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK, JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation,
        SetInformationJobObject,
    },
    LibraryLoader::SetDllDirectoryW,
};

use super::check;

/// Windows has no SIGPIPE.
pub fn restore_sigpipe() {}

/// No id outlives [`exec`], so all processes have this one.
pub fn id_across_exec() -> u32 {
    0
}

/// Runs `command` to its end, and exits with all 32 bits of its status. It returns only if that cannot start.
pub fn exec(command: &mut Command) -> io::Error {
    // The console tells every process of Ctrl-C, and it is for the program to decide. A child would inherit the flag
    // that ignores it, but not a handler.
    unsafe extern "system" fn leave_to_program(event: u32) -> i32 {
        matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT).into()
    }
    // SAFETY: the handler touches nothing, so any thread may run it.
    unsafe { SetConsoleCtrlHandler(Some(leave_to_program), 1) };

    let status = command.spawn().and_then(|mut child| {
        end_with_this_process(&child);
        child.wait()
    });
    match status {
        Ok(status) => process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}

/// Whoever kills `tandem run` means the program. What the program starts is left alone, as a launcher expects. Where
/// no job can be had, the program runs all the same.
fn end_with_this_process(child: &Child) {
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
    let size = size_of_val(&limits) as u32;
    // SAFETY: the limits are of the class and size that are named, and both calls check their handles.
    unsafe {
        let job = CreateJobObjectW(ptr::null(), ptr::null());
        SetInformationJobObject(job, JobObjectExtendedLimitInformation, (&raw const limits).cast(), size);
        AssignProcessToJobObject(job, child.as_raw_handle());
    }
}

/// Puts `folder` between a program's own folder and the system's, for the processes that this one starts.
pub fn search_first_for_dlls(folder: &Path) -> io::Result<()> {
    // SAFETY: the path ends with a zero.
    check(unsafe { SetDllDirectoryW(wide(folder).as_ptr()) })
}
