//! Everything in this crate that is specific to Linux, other than the window systems.

use std::{
    ffi::{CStr, c_void},
    path::Path,
};

use crate::{Error, ErrorKind, Result};

/// A library that is never unloaded, since GL libraries leave threads and callbacks behind.
#[derive(Clone, Copy)]
pub(crate) struct Library(&'static libloading::Library);

impl Library {
    /// `remedy` says how to get it.
    pub fn open(path: impl AsRef<Path>, remedy: &str) -> Result<Self> {
        // SAFETY: callers name the libraries that any GL program loads.
        match unsafe { libloading::Library::new(path.as_ref()) } {
            Ok(library) => Ok(Self(Box::leak(Box::new(library)))),
            Err(error) => Err(Error::new(ErrorKind::Unavailable, format!("{error}; {remedy}"))),
        }
    }

    /// NULL if neither it nor a library that it depends on has the symbol.
    pub fn symbol(self, name: &CStr) -> *mut c_void {
        // SAFETY: any symbol has an address, and only that is taken.
        unsafe { self.0.get::<*mut c_void>(name.to_bytes_with_nul()) }.map(|symbol| *symbol).unwrap_or_default()
    }
}

/// Keeps the library that holds `address` loaded, because we and the stack keep pointers into it.
pub(crate) fn pin_library_of(address: *const c_void) {
    // SAFETY: zeros are a valid `Dl_info`, and opening a loaded library again runs none of its code.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(address, &mut found) != 0 {
            // RenderDoc answers a `dlopen` of libglvnd by calling into it, and our caller may hold libglvnd's lock.
            libc::dlmopen(libc::LM_ID_BASE, found.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        }
    }
}

pub(crate) type ThreadId = libc::pid_t;

/// Unlike `std::thread::current`, it works in a thread's last destructors.
pub(crate) fn thread_id() -> ThreadId {
    // SAFETY: the call has no preconditions.
    unsafe { libc::gettid() }
}

pub(crate) fn is_main_thread() -> bool {
    thread_id() as u32 == std::process::id()
}

/// The minor numbers of the machine's render nodes.
pub(crate) fn render_nodes() -> Vec<u32> {
    let entries = std::fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.strip_prefix("renderD")?.parse().ok()).collect()
}

thread_local! {
    static LAST_ERROR: std::cell::Cell<u32> = const { std::cell::Cell::new(0) };
}

/// What `GetLastError` would return on Windows.
pub(crate) fn last_error() -> u32 {
    LAST_ERROR.get()
}

pub(crate) fn set_last_error(code: u32) {
    LAST_ERROR.set(code);
}

pub(crate) fn at_exit(handler: extern "C" fn()) {
    // SAFETY: the library is never unloaded, so the handler stays valid.
    unsafe { libc::atexit(handler) };
}
