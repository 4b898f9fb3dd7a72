//! Files in memory, their mappings, events and stack traces.

use std::{
    ffi::{CStr, c_void},
    fs::{self, File},
    io,
    os::{
        fd::{AsRawFd, FromRawFd, IntoRawFd},
        unix::fs::{FileExt, MetadataExt},
    },
    ptr,
    time::Duration,
};

/// The linker has seen to it.
pub fn stay_loaded() {}

pub fn memory_file(size: u64) -> File {
    // SAFETY: the name is a C string.
    let file = owned(unsafe { libc::memfd_create(c"simulated".as_ptr(), libc::MFD_CLOEXEC) });
    file.set_len(size).unwrap();
    file
}

fn owned(new_descriptor: i32) -> File {
    assert!(new_descriptor >= 0, "the process is out of file descriptors");
    // SAFETY: the descriptor is new.
    unsafe { File::from_raw_fd(new_descriptor) }
}

pub fn into_descriptor(file: File) -> i32 {
    file.into_raw_fd()
}

/// # Safety
/// The descriptor is open. Unless it is the caller's to close, the file is not dropped.
pub unsafe fn from_descriptor(descriptor: i32) -> File {
    // SAFETY: it is an open descriptor, which the file closes only if the caller may.
    unsafe { File::from_raw_fd(descriptor) }
}

/// A number that all descriptors of one file share, and the file's size.
pub fn identify(descriptor: i32) -> Option<(u64, u64)> {
    fs::metadata(format!("/proc/self/fd/{descriptor}")).ok().map(|file| (file.ino(), file.len()))
}

pub fn write_start(file: &File, bytes: &[u8]) {
    file.write_all_at(bytes, 0).unwrap();
}

pub fn read_start(file: &File, bytes: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(bytes, 0)
}

/// Zeroed pages, or those of a file.
pub fn map(size: u64, file: Option<&File>) -> *mut c_void {
    let (kind, fd) = file.map_or((libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1), |f| (libc::MAP_SHARED, f.as_raw_fd()));
    // SAFETY: the kernel picks an unused address.
    let address =
        unsafe { libc::mmap(ptr::null_mut(), size as usize, libc::PROT_READ | libc::PROT_WRITE, kind, fd, 0) };
    assert_ne!(address, libc::MAP_FAILED);
    address
}

/// # Safety
/// The pages come from [`map`], and nothing uses them.
pub unsafe fn unmap(address: *mut c_void, size: usize) {
    // SAFETY: the range is one whole mapping.
    unsafe { libc::munmap(address, size) };
}

/// An event that stays set, and can be polled.
pub fn event() -> File {
    // SAFETY: `eventfd` takes no pointer.
    owned(unsafe { libc::eventfd(0, libc::EFD_CLOEXEC) })
}

pub fn set_event(event: &File) {
    // SAFETY: the descriptor is an open eventfd.
    assert_eq!(unsafe { libc::eventfd_write(event.as_raw_fd(), 1) }, 0);
}

pub fn await_event(event: &File, timeout: Duration) -> bool {
    let mut request = libc::pollfd { fd: event.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: there is one request, as the count says.
    unsafe { libc::poll(&mut request, 1, timeout.as_millis() as i32) == 1 }
}

/// The file name of each frame's library, from the innermost out.
pub fn callers() -> impl Iterator<Item = String> {
    let mut frames = [ptr::null_mut(); 128];
    // SAFETY: the capacity is the array's.
    let depth = unsafe { libc::backtrace(frames.as_mut_ptr(), frames.len() as i32) };
    frames.into_iter().take(depth as usize).map(library_of)
}

fn library_of(address: *mut c_void) -> String {
    // SAFETY: zeros are a valid `Dl_info`, and a library with a frame on this stack stays loaded.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(address, &mut found) == 0 {
            String::new()
        } else {
            CStr::from_ptr(found.dli_fname).to_str().unwrap().rsplit('/').next().unwrap().to_owned()
        }
    }
}

/// Text that names each of them.
pub fn loaded_libraries() -> String {
    fs::read_to_string("/proc/self/maps").unwrap()
}
