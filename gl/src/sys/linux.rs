//! Everything in this crate that is specific to Linux, other than the window systems.

use std::{
    ffi::{CStr, CString, c_char, c_void},
    os::unix::ffi::OsStrExt,
    path::Path,
    ptr,
    sync::atomic::{AtomicPtr, Ordering::SeqCst},
};

use crate::{Error, ErrorKind, Result};

/// A library that is never unloaded, since GL libraries leave threads and callbacks behind.
#[derive(Clone, Copy)]
pub(crate) struct Library(*mut c_void);

// SAFETY: the dynamic linker's handles are process-wide.
unsafe impl Send for Library {}
// SAFETY: as above.
unsafe impl Sync for Library {}

impl Library {
    /// `remedy` says how to get it.
    pub fn open(path: impl AsRef<Path>, remedy: &str) -> Result<Self> {
        let name = CString::new(path.as_ref().as_os_str().as_bytes()).unwrap_or_default();
        // SAFETY: callers name the libraries that any GL program loads. A failure leaves this thread a message.
        unsafe {
            let handle = libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_LOCAL);
            if handle.is_null() {
                let reason = libc::dlerror().as_ref().map(|text| CStr::from_ptr(text).to_string_lossy());
                return Err(Error::new(ErrorKind::Unavailable, format!("{}; {remedy}", reason.unwrap_or_default())));
            }
            Ok(Self(handle))
        }
    }

    pub fn symbol(self, name: &CStr) -> *mut c_void {
        // SAFETY: the handle is open.
        unsafe { libc::dlsym(self.0, name.as_ptr()) }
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

/// Runs `read` in an environment with `assignment` and without the variable that `hidden` ("NAME=") starts.
///
/// `setenv` could free what another thread is reading. This swaps in a copy that is never freed, so it is as safe as the
/// stack's own `getenv`: only a concurrent `setenv` disturbs it.
pub(crate) fn with_variable<T>(assignment: &'static CStr, hidden: &str, read: impl FnOnce() -> T) -> T {
    unsafe extern "C" {
        static environ: AtomicPtr<*const c_char>;
    }
    // SAFETY: `environ` is NULL or a NULL-terminated array of C strings, and so is the copy.
    unsafe {
        let original = environ.load(SeqCst);
        let entries = (0..).map_while(|index| original.as_ref().map(|_| *original.add(index)).filter(|e| !e.is_null()));
        let kept = entries.filter(|&entry| !CStr::from_ptr(entry).to_bytes().starts_with(hidden.as_bytes()));
        let copy = [assignment.as_ptr()].into_iter().chain(kept).chain([ptr::null()]).collect::<Vec<_>>().leak();
        environ.store(copy.as_mut_ptr(), SeqCst);
        let result = read();
        let _ = environ.compare_exchange(copy.as_mut_ptr(), original, SeqCst, SeqCst);
        result
    }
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
