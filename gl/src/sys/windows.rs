//! Everything in this crate that is specific to Windows, other than GDI and its windows.

use std::{
    env,
    ffi::{CStr, OsStr, OsString, c_void},
    os::windows::ffi::OsStringExt,
    path::{Path, PathBuf},
    ptr::null_mut,
    sync::OnceLock,
};

use tandem_win32::wide;
use windows_sys::{
    Wdk::System::Threading::{NtQueryInformationThread, ThreadAmILastThread},
    Win32::{
        Foundation::{GetLastError, HMODULE, SetLastError},
        System::{
            LibraryLoader::{
                GetModuleFileNameW, GetModuleHandleW, GetProcAddress, LOAD_WITH_ALTERED_SEARCH_PATH, LoadLibraryExW,
            },
            Threading::{FlsAlloc, FlsSetValue, GetCurrentThread, GetCurrentThreadId, IsThreadAFiber},
        },
    },
};

use crate::{Error, ErrorKind, Result};

/// A library that is never unloaded, since GL libraries leave threads and callbacks behind.
#[derive(Clone, Copy)]
pub(crate) struct Library(usize);

impl Library {
    /// `path` is absolute. The libraries that it needs are looked for beside it. `remedy` says how to get it.
    pub fn open(path: impl AsRef<Path>, remedy: &str) -> Result<Self> {
        let path = path.as_ref();
        // SAFETY: the name ends with a NUL, and callers name the libraries of a GL stack.
        let module = unsafe { LoadLibraryExW(wide(path).as_ptr(), null_mut(), LOAD_WITH_ALTERED_SEARCH_PATH) };
        if module.is_null() {
            let reason = std::io::Error::last_os_error();
            return Err(Error::new(
                ErrorKind::Unavailable,
                format!("cannot load {}: {reason}; {remedy}", path.display()),
            ));
        }
        Ok(Self(module.expose_provenance()))
    }

    pub fn symbol(self, name: &CStr) -> *mut c_void {
        let module: HMODULE = std::ptr::with_exposed_provenance_mut(self.0);
        // SAFETY: the module is loaded, and the name is a C string.
        unsafe { GetProcAddress(module, name.as_ptr().cast()) }.map_or(null_mut(), |function| function as *mut c_void)
    }
}

/// The file of the loaded module that has this name or path.
pub(crate) fn loaded_module(name: impl AsRef<OsStr>) -> Option<PathBuf> {
    const LONGEST_PATH: usize = 32768;
    let mut path = vec![0; LONGEST_PATH];
    // SAFETY: the name ends with a NUL, the system checks the module, and the array has the room that is stated.
    let length = unsafe {
        let module = GetModuleHandleW(wide(name).as_ptr());
        if module.is_null() { 0 } else { GetModuleFileNameW(module, path.as_mut_ptr(), LONGEST_PATH as u32) }
    };
    (length > 0).then(|| OsString::from_wide(&path[..length as usize]).into())
}

pub(crate) type ThreadId = u32;

/// Unlike `std::thread::current`, it works in a thread's last destructors.
pub(crate) fn thread_id() -> ThreadId {
    // SAFETY: the call has no preconditions.
    unsafe { GetCurrentThreadId() }
}

/// What `GetLastError` returns.
pub(crate) fn last_error() -> u32 {
    // SAFETY: the call has no preconditions.
    unsafe { GetLastError() }
}

pub(crate) fn set_last_error(code: u32) {
    // SAFETY: the call has no preconditions.
    unsafe { SetLastError(code) };
}

/// Has a thread call a function as it ends.
///
/// The destructor of a thread-local would run under the loader lock, and after those of the GL stack's. The callback of
/// a fiber-local slot runs before either.
#[derive(Default)]
pub(crate) struct ThreadExit(OnceLock<u32>);

impl ThreadExit {
    pub fn set(&self, at_exit: fn()) {
        unsafe extern "system" fn call(at_exit: *const c_void) {
            // The last thread is ending the process, and the stack's threads have been killed.
            if !at_exit.is_null() && !is_last_thread() {
                // SAFETY: the slot holds only what `set` stored.
                unsafe { std::mem::transmute::<*const c_void, fn()>(at_exit)() };
            }
        }
        // SAFETY: the library is never unloaded, so the callback stays valid. The system checks the slot.
        unsafe {
            // The end of a fiber is not that of its thread.
            if IsThreadAFiber() == 0 {
                FlsSetValue(*self.0.get_or_init(|| FlsAlloc(Some(call))), at_exit as *const c_void);
            }
        }
    }
}

fn is_last_thread() -> bool {
    let mut is_last = 0u32;
    // SAFETY: the answer is 4 bytes long.
    unsafe {
        NtQueryInformationThread(GetCurrentThread(), ThreadAmILastThread, (&raw mut is_last).cast(), 4, null_mut())
    };
    is_last != 0
}

/// An environment variable that has a value for a while.
#[must_use]
pub(crate) struct Variable {
    name: &'static str,
    before: Option<OsString>,
}

impl Variable {
    pub fn set(name: &'static str, value: &str) -> Self {
        let before = env::var_os(name);
        // SAFETY: Windows locks the environment.
        unsafe { env::set_var(name, value) };
        Self { name, before }
    }
}

impl Drop for Variable {
    fn drop(&mut self) {
        // SAFETY: Windows locks the environment.
        unsafe {
            match &self.before {
                Some(value) => env::set_var(self.name, value),
                None => env::remove_var(self.name),
            }
        }
    }
}

/// Whether this thread's end is that of the process.
pub(crate) fn is_main_thread() -> bool {
    is_last_thread()
}

/// Has the program's `exit` call `handler`. A library's own handlers run only once Windows has ended the other threads,
/// so this goes into the list of each shared C runtime, where the program's handlers are.
pub(crate) fn at_exit(handler: extern "C" fn()) {
    for (runtime, name) in [("ucrtbase.dll", c"_crt_atexit"), ("msvcrt.dll", c"atexit")] {
        let library = loaded_module(runtime).and_then(|path| Library::open(path, "").ok());
        let address = library.map(|library| library.symbol(name)).unwrap_or_default();
        // SAFETY: both functions have this type, and Tandem is never unloaded, so the handler stays valid.
        unsafe {
            if let Some(register) =
                std::mem::transmute::<*mut c_void, Option<unsafe extern "C" fn(extern "C" fn()) -> i32>>(address)
            {
                register(handler);
            }
        }
    }
}
