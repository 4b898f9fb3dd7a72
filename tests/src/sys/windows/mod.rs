//! What a Windows program can find out about itself. The drivers below Wine are not part of it.

mod host;

use std::{ffi::c_void, os::windows::process::ExitStatusExt, process::ExitStatus, ptr};

pub use host::host_path;
pub(crate) use host::{output, run};
use windows_sys::Win32::{
    Foundation::{CloseHandle, GetHandleInformation, HANDLE_FLAG_INHERIT, LocalFree},
    System::{
        Diagnostics::ToolHelp::{
            CreateToolhelp32Snapshot, TH32CS_SNAPTHREAD, THREADENTRY32, Thread32First, Thread32Next,
        },
        LibraryLoader::GetModuleFileNameW,
        Memory::{
            GetProcessHeap, HeapLock, HeapUnlock, HeapWalk, MEM_COMMIT, MEM_RESERVE, MEMORY_BASIC_INFORMATION,
            PAGE_NOACCESS, PAGE_READONLY, PAGE_READWRITE, PROCESS_HEAP_ENTRY, VirtualAlloc, VirtualProtect,
            VirtualQuery,
        },
        ProcessStatus::{GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS},
        SystemServices::PROCESS_HEAP_ENTRY_BUSY,
        Threading::{
            GetCurrentProcess, GetThreadDescription, OpenEventW, OpenThread, THREAD_QUERY_LIMITED_INFORMATION,
        },
    },
};

/// Handles are small multiples of four, and the lowest free one is reused.
const HIGHEST_HANDLE: usize = 4 * 512;

pub(crate) fn status_to_number(status: ExitStatus) -> i32 {
    status.code().unwrap()
}

pub(crate) fn status_from_number(number: i32) -> ExitStatus {
    ExitStatus::from_raw(number as u32)
}

/// Windows ends the other threads before it runs a library's exit handlers.
pub(crate) fn exit_without_handlers(status: i32) -> ! {
    std::process::exit(status)
}

/// The flags of each open handle. Wine has no call that counts them.
fn handles() -> impl Iterator<Item = u32> {
    (4..=HIGHEST_HANDLE).step_by(4).filter_map(|handle| {
        let mut flags = 0;
        // SAFETY: the call checks its handle.
        (unsafe { GetHandleInformation(ptr::without_provenance_mut(handle), &mut flags) } != 0).then_some(flags)
    })
}

/// The number of this process's open handles.
pub fn open_descriptors() -> usize {
    // The first use of a named object opens their directory, which the system then keeps.
    // SAFETY: the name ends with a zero. No event has it, so there is no handle to close.
    unsafe { OpenEventW(0, 0, windows_sys::w!("no such event")) };
    handles().count()
}

/// How many handles a child would inherit.
pub fn inherited_descriptors() -> String {
    handles().filter(|flags| flags & HANDLE_FLAG_INHERIT != 0).count().to_string()
}

/// The names of this process's threads, sorted.
pub fn thread_names() -> Vec<String> {
    let mut names = Vec::new();
    let mut entry = THREADENTRY32 { dwSize: size_of::<THREADENTRY32>() as u32, ..Default::default() };
    // SAFETY: the entry is as large as it says, and the snapshot is closed after its last use.
    unsafe {
        let snapshot = CreateToolhelp32Snapshot(TH32CS_SNAPTHREAD, 0);
        let mut found = Thread32First(snapshot, &mut entry);
        while found != 0 {
            if entry.th32OwnerProcessID == std::process::id() {
                names.extend(thread_name(entry.th32ThreadID));
            }
            found = Thread32Next(snapshot, &mut entry);
        }
        CloseHandle(snapshot);
    }
    names.sort();
    names
}

/// `None` if the thread has ended.
fn thread_name(id: u32) -> Option<String> {
    let mut text = ptr::null_mut();
    // SAFETY: the calls check their handle, and a description ends with a zero and is the caller's to free.
    unsafe {
        let thread = OpenThread(THREAD_QUERY_LIMITED_INFORMATION, 0, id);
        let result = GetThreadDescription(thread, &mut text);
        CloseHandle(thread);
        if result < 0 {
            return None;
        }
        let name: Vec<u16> = (0..).map(|index| *text.add(index)).take_while(|&unit| unit != 0).collect();
        LocalFree(text.cast());
        Some(String::from_utf16_lossy(&name))
    }
}

/// This process's resident memory.
pub fn resident_bytes() -> usize {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    // SAFETY: the structure is as large as the call is told.
    assert_ne!(unsafe { GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size_of_val(&counters) as u32) }, 0);
    counters.WorkingSetSize
}

/// The bytes that this process has taken from the heap that Rust uses, and not given back.
pub(crate) fn heap_bytes() -> usize {
    let (mut entry, mut bytes) = (PROCESS_HEAP_ENTRY::default(), 0);
    // SAFETY: the heap is locked throughout the walk, which starts from an empty entry.
    unsafe {
        let heap = GetProcessHeap();
        HeapLock(heap);
        while HeapWalk(heap, &mut entry) != 0 {
            if u32::from(entry.wFlags) & PROCESS_HEAP_ENTRY_BUSY != 0 {
                bytes += entry.cbData as usize;
            }
        }
        HeapUnlock(heap);
    }
    bytes
}

pub(crate) fn mappings() -> usize {
    let (mut region, mut address, mut count) = (MEMORY_BASIC_INFORMATION::default(), 0, 0);
    // SAFETY: the structure is as large as the call is told, and any address may be asked about.
    while unsafe { VirtualQuery(ptr::without_provenance(address), &mut region, size_of_val(&region)) } != 0 {
        count += usize::from(region.State == MEM_COMMIT);
        address += region.RegionSize;
    }
    count
}

/// Puts a structure at the very end of a page that cannot be written, before one that cannot be read.
pub fn frozen<T>(value: T) -> *mut c_void {
    const PAGE: usize = 4096;
    // SAFETY: the pages are new, and the structure fits in the first.
    unsafe {
        let pages = VirtualAlloc(ptr::null(), 2 * PAGE, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
        let place = pages.byte_add(PAGE - size_of::<T>());
        place.cast::<T>().write(value);
        assert_ne!(VirtualProtect(pages, PAGE, PAGE_READONLY, &mut 0), 0);
        assert_ne!(VirtualProtect(pages.byte_add(PAGE), PAGE, PAGE_NOACCESS, &mut 0), 0);
        place
    }
}

/// The file name of the library that holds `address`.
pub fn library_at(address: usize) -> String {
    let mut path = [0; 1024];
    // SAFETY: the structure and the buffer are as large as the calls are told. A module's handle is its first address.
    let length = unsafe {
        let mut region = MEMORY_BASIC_INFORMATION::default();
        assert_ne!(VirtualQuery(ptr::without_provenance(address), &mut region, size_of_val(&region)), 0);
        GetModuleFileNameW(region.AllocationBase, path.as_mut_ptr(), path.len() as u32)
    };
    String::from_utf16_lossy(&path[..length as usize]).rsplit('\\').next().unwrap().to_owned()
}

/// Whether the library of this name is loaded.
pub fn is_loaded(name: &str) -> bool {
    libloading::os::windows::Library::open_already_loaded(name).is_ok()
}
