//! Everything in this crate that is specific to Windows.

pub(crate) mod opaque;
mod thread;

use std::{
    ffi::{OsString, c_void},
    io::{self, Write},
    os::windows::ffi::OsStringExt,
    path::PathBuf,
    ptr,
};

pub use thread::{Thread, spawn, spawn_and_join};
use windows_sys::Win32::System::{
    Diagnostics::Debug::{IsDebuggerPresent, OutputDebugStringW, ReadProcessMemory, RtlCaptureStackBackTrace},
    LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT, GetModuleFileNameW,
        GetModuleHandleExW,
    },
    Memory::{MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_READWRITE, VirtualAlloc, VirtualFree},
    Threading::GetCurrentProcess,
};

pub(crate) const VULKAN_LOADER: &str = "vulkan-1.dll";
pub(crate) const CUDA_DRIVER: &str = "nvcuda.dll";

/// It is the same on every machine that runs Windows.
pub(crate) fn page_size() -> usize {
    4096
}

/// Fills `out`, which is at most a page long, from `address`, stopping early at unmapped memory. Returns whether
/// `address` itself can be read. The kernel does the reading, so it may pass the end of the object at `address`.
pub(crate) fn read_own_memory(address: *const c_void, out: &mut [u64]) -> io::Result<bool> {
    let length = size_of_val(out);
    // A read that meets a fault fails as a whole, so split at the page's end.
    let head = length.min(page_size() - address.addr() % page_size());
    let mut read = |offset: usize, count: usize| {
        let (from, to) = (address.wrapping_byte_add(offset), out.as_mut_ptr().wrapping_byte_add(offset));
        // SAFETY: the kernel checks the addresses that it reads, and both parts lie within `out`.
        unsafe { ReadProcessMemory(GetCurrentProcess(), from, to.cast(), count, ptr::null_mut()) != 0 }
    };
    let is_readable = read(0, head);
    if is_readable && head < length {
        read(head, length - head);
    }
    Ok(is_readable)
}

/// Windows ends all other threads before any DLL destroys its static data, so there is nothing to get ahead of. A
/// handler could only wait for threads that are gone.
pub(crate) fn run_first_at_exit(_handler: fn()) {}

/// Zeroed memory of its own allocation, which drivers can import.
pub(crate) struct HostPages {
    allocation: *mut c_void,
    start: *mut c_void,
}

// SAFETY: any thread may free the allocation.
unsafe impl Send for HostPages {}
// SAFETY: a shared value hands out only the address, and its users order their accesses with fences.
unsafe impl Sync for HostPages {}

impl HostPages {
    /// `alignment` is a power of two.
    pub fn new(size: usize, alignment: usize) -> Option<Self> {
        let length = size.checked_add(alignment)?;
        // SAFETY: an allocation at an address of the system's choice touches nothing else.
        let allocation = unsafe { VirtualAlloc(ptr::null(), length, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE) };
        if allocation.is_null() {
            return None;
        }
        Some(Self { allocation, start: allocation.map_addr(|address| address.next_multiple_of(alignment)) })
    }

    pub fn start(&self) -> *mut c_void {
        self.start
    }
}

impl Drop for HostPages {
    fn drop(&mut self) {
        // SAFETY: the allocation is ours, and each importer keeps this value alive.
        unsafe { VirtualFree(self.allocation, 0, MEM_RELEASE) };
    }
}

/// No driver for Windows exports descriptors, so there is never one to close.
///
/// # Safety
/// The caller owns `fd`.
pub(crate) unsafe fn hand_over<T, E>(fd: i32, import: impl FnOnce(i32) -> Result<T, E>) -> Result<T, E> {
    import(fd)
}

/// A driver for Windows exports none.
pub(crate) struct Descriptor;

impl Descriptor {
    /// # Safety
    /// The caller owns `fd`.
    pub unsafe fn adopt(_fd: i32) -> Self {
        Self
    }

    pub fn hand_over_copy<E>(&self, _import: impl FnOnce(i32) -> Result<(), E>) -> Option<()> {
        None
    }
}

/// The library of that name, if the process has loaded it.
pub(crate) fn loaded_library(name: &str) -> Option<libloading::Library> {
    libloading::os::windows::Library::open_already_loaded(name).ok().map(Into::into)
}

/// Windows has no setuid programs: an elevated one does not inherit the environment of a caller that is not.
pub(crate) fn distrusts_caller() -> bool {
    false
}

/// A program with no console has no standard error, so a debugger gets the line too.
pub(crate) fn write_to_stderr(line: &str) -> io::Result<()> {
    // SAFETY: it takes no arguments.
    if unsafe { IsDebuggerPresent() } != 0 {
        // SAFETY: the text ends with a zero.
        unsafe { OutputDebugStringW(tandem_win32::wide(line).as_ptr()) };
    }
    io::stderr().write_all(line.as_bytes())
}

/// Wine 10 passes imports of host memory on to the driver, but answers every query about external memory with zeros.
pub(crate) fn conceals_host_import() -> bool {
    tandem_win32::is_wine()
}

/// No driver for Windows is known to call GL while the loader starts it.
pub fn is_inside_vulkan() -> bool {
    false
}

/// No layer for Windows is known to sort the devices above Tandem.
pub(crate) fn is_inside_enumeration() -> bool {
    false
}

/// Windows has no `fork`.
pub(crate) fn on_fork_in_child(_: unsafe extern "C" fn()) {}

/// Windows has no libglvnd.
pub(crate) fn has_lost_glx_vendor() -> bool {
    false
}

/// The file names of the libraries of this thread's callers, the nearest first.
pub(crate) fn calling_libraries() -> Vec<String> {
    let mut frames = [ptr::null_mut(); 64];
    // SAFETY: the array has room for that many addresses.
    let count = unsafe { RtlCaptureStackBackTrace(0, frames.len() as u32, frames.as_mut_ptr(), ptr::null_mut()) };
    let name = |&address: &*mut c_void| Some(library_at(address)?.file_name()?.to_string_lossy().into_owned());
    frames[..count.into()].iter().filter_map(name).collect()
}

/// The file of Tandem's library.
pub(crate) fn own_library() -> Option<PathBuf> {
    library_at(own_library as *const c_void)
}

fn library_at(address: *const c_void) -> Option<PathBuf> {
    let (mut module, mut path) = (ptr::null_mut(), vec![0; 32768]);
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    // SAFETY: with these flags any address will do, and the buffer has the room that is stated.
    let length = unsafe {
        let is_found = GetModuleHandleExW(flags, address.cast(), &mut module) != 0;
        if is_found { GetModuleFileNameW(module, path.as_mut_ptr(), path.len() as u32) } else { 0 }
    };
    (length > 0).then(|| OsString::from_wide(&path[..length as usize]).into())
}
