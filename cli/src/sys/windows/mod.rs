//! What this crate asks of Windows.

mod process;
mod window;

use std::{
    env,
    ffi::OsString,
    io,
    os::windows::ffi::OsStringExt,
    path::{Path, PathBuf},
};

pub use process::{exec, id_across_exec, restore_sigpipe, search_first_for_dlls};
use tandem_win32::{is_wine, wide};
pub use window::HiddenWindow;
use windows_sys::Win32::{
    Storage::FileSystem::GetShortPathNameW,
    System::{
        ProcessStatus::{GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS},
        Threading::GetCurrentProcess,
    },
};

pub const LIBRARY: &str = "tandem.dll";
pub const CUDA_DRIVER: &str = "nvcuda.dll";
pub const PATH_SEPARATOR: &str = ";";
/// The prefix of the window system's GL functions.
pub const WINDOW_SYSTEM: &str = "wgl";
pub const LOADER_REMEDY: &str = "install your GPU's driver, which brings it";

/// The version of Windows, and the architecture.
pub fn system() -> String {
    let windows_version::OsVersion { major, minor, build, .. } = windows_version::OsVersion::current();
    format!("Windows {major}.{minor}.{build}{}, {}", if is_wine() { " (Wine)" } else { "" }, env::consts::ARCH)
}

/// The bytes of this process that are in memory.
pub fn memory_in_use() -> io::Result<usize> {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    // SAFETY: the structure is as large as the call is told.
    check(unsafe { GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size_of_val(&counters) as u32) })?;
    Ok(counters.WorkingSetSize)
}

/// The path in 8.3 names, where its volume keeps those.
pub fn short_path(path: &Path) -> io::Result<PathBuf> {
    let mut short = vec![0; 1 << 15];
    // SAFETY: the path ends with a zero, and the buffer is as long as the call is told.
    let length = unsafe { GetShortPathNameW(wide(path).as_ptr(), short.as_mut_ptr(), short.len() as u32) };
    check(length as i32)?;
    Ok(OsString::from_wide(&short[..length as usize]).into())
}

/// Turns Win32's zero for failure into its last error.
fn check(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
