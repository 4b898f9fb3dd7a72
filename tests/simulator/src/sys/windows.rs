//! On Windows a descriptor is the handle of a file, which always fits in 32 bits.

use std::{
    env,
    ffi::c_void,
    fs::File,
    io,
    mem::ManuallyDrop,
    os::windows::{
        ffi::OsStringExt,
        fs::{FileExt, OpenOptionsExt},
        io::{AsRawHandle, FromRawHandle, IntoRawHandle},
    },
    path::PathBuf,
    process, ptr,
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    time::Duration,
};

use windows_sys::Win32::{
    Foundation::{CloseHandle, HANDLE, INVALID_HANDLE_VALUE, WAIT_OBJECT_0},
    Storage::FileSystem::{BY_HANDLE_FILE_INFORMATION, FILE_FLAG_DELETE_ON_CLOSE, GetFileInformationByHandle},
    System::{
        Diagnostics::Debug::RtlCaptureStackBackTrace,
        LibraryLoader::{
            GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleFileNameW,
            GetModuleHandleExW,
        },
        Memory::{
            CreateFileMappingW, FILE_MAP_WRITE, MEMORY_MAPPED_VIEW_ADDRESS, MapViewOfFile, PAGE_READWRITE,
            UnmapViewOfFile,
        },
        Threading::{CreateEventW, SetEvent, WaitForSingleObject},
    },
};

/// The loader unloads layers with each instance, but counts and faults last for the process.
pub fn stay_loaded() {
    library_of(stay_loaded as *mut c_void);
}

pub fn memory_file(size: u64) -> File {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let path = env::temp_dir().join(format!("simulated-{}-{}", process::id(), COUNT.fetch_add(1, SeqCst)));
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(true).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    let file = options.open(path).unwrap();
    file.set_len(size).unwrap();
    file
}

pub fn into_descriptor(file: File) -> i32 {
    file.into_raw_handle() as i32
}

/// # Safety
/// The descriptor is open. Unless it is the caller's to close, the file is not dropped.
pub unsafe fn from_descriptor(descriptor: i32) -> File {
    // SAFETY: it is an open handle, which the file closes only if the caller may.
    unsafe { File::from_raw_handle(descriptor as HANDLE) }
}

/// A number that all descriptors of one file share, and the file's size.
pub fn identify(descriptor: i32) -> Option<(u64, u64)> {
    let mut info = BY_HANDLE_FILE_INFORMATION::default();
    let join = |high, low| u64::from(high) << 32 | u64::from(low);
    // SAFETY: the call checks its handle.
    (unsafe { GetFileInformationByHandle(descriptor as HANDLE, &mut info) } != 0)
        .then(|| (join(info.nFileIndexHigh, info.nFileIndexLow), join(info.nFileSizeHigh, info.nFileSizeLow)))
}

pub fn write_start(file: &File, bytes: &[u8]) {
    assert_eq!(file.seek_write(bytes, 0).unwrap(), bytes.len());
}

pub fn read_start(file: &File, bytes: &mut [u8]) -> io::Result<()> {
    if file.seek_read(bytes, 0)? == bytes.len() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

/// Zeroed pages, or those of a file.
pub fn map(size: u64, file: Option<&File>) -> *mut c_void {
    let file = file.map_or(INVALID_HANDLE_VALUE, File::as_raw_handle);
    // SAFETY: the system picks an unused address, and the view keeps its mapping alive.
    unsafe {
        let mapping =
            CreateFileMappingW(file, ptr::null(), PAGE_READWRITE, (size >> 32) as u32, size as u32, ptr::null());
        let view = MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, size as usize);
        CloseHandle(mapping);
        assert!(!view.Value.is_null(), "{}", io::Error::last_os_error());
        view.Value
    }
}

/// # Safety
/// The pages come from [`map`], and nothing uses them.
pub unsafe fn unmap(address: *mut c_void, _size: usize) {
    // SAFETY: the address is the start of a view.
    unsafe { UnmapViewOfFile(MEMORY_MAPPED_VIEW_ADDRESS { Value: address }) };
}

/// An event that stays set.
pub fn event() -> File {
    // SAFETY: the event has no name, and its handle is new.
    unsafe { File::from_raw_handle(CreateEventW(ptr::null(), true.into(), false.into(), ptr::null())) }
}

pub fn set_event(event: &File) {
    // SAFETY: the call checks its handle.
    assert_ne!(unsafe { SetEvent(event.as_raw_handle()) }, 0);
}

pub fn await_event(event: &File, timeout: Duration) -> bool {
    // SAFETY: the call checks its handle.
    unsafe { WaitForSingleObject(event.as_raw_handle(), timeout.as_millis() as u32) == WAIT_OBJECT_0 }
}

/// The file name of each frame's library, from the innermost out.
pub fn callers() -> impl Iterator<Item = String> {
    let mut frames = [ptr::null_mut(); 128];
    // SAFETY: the capacity is the array's.
    let depth = unsafe { RtlCaptureStackBackTrace(0, frames.len() as u32, frames.as_mut_ptr(), ptr::null_mut()) };
    frames.into_iter().take(depth.into()).map(library_of)
}

/// It also keeps that library loaded for good.
fn library_of(address: *mut c_void) -> String {
    let (mut module, mut path) = (ptr::null_mut(), [0; 1024]);
    // SAFETY: with these flags the name is only an address, and the buffer is as long as the call is told.
    let length = unsafe {
        let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
        GetModuleHandleExW(flags, address.cast(), &mut module);
        GetModuleFileNameW(module, path.as_mut_ptr(), path.len() as u32)
    };
    let path = PathBuf::from(std::ffi::OsString::from_wide(&path[..length as usize]));
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Every frame can be unwound, so nothing has to be guessed from what is loaded.
pub fn loaded_libraries() -> String {
    String::new()
}

/// A descriptor of the caller's own for a handle that stays the program's.
///
/// # Safety
/// The handle is open.
pub unsafe fn duplicate(handle: ash::vk::HANDLE) -> i32 {
    // SAFETY: the file is not dropped.
    into_descriptor(ManuallyDrop::new(unsafe { from_descriptor(handle as i32) }).try_clone().unwrap())
}
