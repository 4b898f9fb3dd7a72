//! Everything in this crate that is specific to Linux.

mod callers;
mod descriptor;
pub(crate) mod opaque;
mod thread;

use std::{
    cell::Cell,
    ffi::c_void,
    io::{self, Read},
    mem::{MaybeUninit, size_of_val},
    os::fd::AsRawFd,
    ptr, slice,
};

pub use callers::is_inside_vulkan;
pub(crate) use callers::{calling_libraries, is_inside_enumeration, on_fork_in_child};
pub(crate) use descriptor::Descriptor;
pub use thread::{Thread, spawn, spawn_and_join};

pub(crate) const VULKAN_LOADER: &str = "libvulkan.so.1";
pub(crate) const CUDA_DRIVER: &str = "libcuda.so.1";

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Fills `out`, which is at most a page long, from `address`, stopping early at unmapped memory. Returns whether
/// `address` itself can be read. The kernel does the reading, so it may pass the end of the object at `address`.
///
/// The bytes go through a pipe, since sandboxes refuse `process_vm_readv` or kill its caller.
pub(crate) fn read_own_memory(address: *const c_void, out: &mut [u64]) -> io::Result<bool> {
    let (mut reader, writer) = io::pipe()?;
    let write = |start: *const c_void, length: usize| {
        // SAFETY: the kernel checks the addresses that it reads. A sanitizer's wrapper of `write` would not allow them.
        match unsafe { libc::syscall(libc::SYS_write, writer.as_raw_fd(), start, length) } {
            written @ 0.. => Ok(written as usize),
            _ => match io::Error::last_os_error() {
                error if error.raw_os_error() == Some(libc::EFAULT) => Ok(0),
                error => Err(error),
            },
        }
    };
    // A write that meets a fault loses its start too, so split at the page's end. An empty pipe has room for a page.
    let length = size_of_val(out);
    let head = length.min(page_size() - address.addr() % page_size());
    if write(address, head)? < head {
        return Ok(false);
    }
    let readable = head + write(address.wrapping_byte_add(head), length - head)?;
    // SAFETY: `out` has at least that many bytes, and any bytes are valid in it.
    reader.read_exact(unsafe { slice::from_raw_parts_mut(out.as_mut_ptr().cast(), readable) })?;
    Ok(true)
}

/// Makes `handler` the next that `exit` runs, in place of the one from the last call.
pub(crate) fn run_first_at_exit(handler: fn()) {
    unsafe extern "C" {
        fn __cxa_atexit(handler: unsafe extern "C" fn(*mut c_void), argument: *mut c_void, owner: *mut c_void) -> i32;
        fn __cxa_finalize(owner: *mut c_void);
    }
    thread_local! {
        static IS_REPLACING: Cell<bool> = const { Cell::new(false) };
    }
    unsafe extern "C" fn run(handler: *mut c_void) {
        if !IS_REPLACING.get() {
            // SAFETY: it is the function that was registered below.
            unsafe { std::mem::transmute::<*mut c_void, fn()>(handler)() };
        }
    }
    static OWNER: u8 = 0;
    let owner = (&raw const OWNER).cast_mut().cast();
    IS_REPLACING.set(true);
    // SAFETY: the library is never unloaded. Finalising runs and removes the handlers of this owner alone.
    unsafe {
        __cxa_finalize(owner);
        __cxa_atexit(run, handler as *mut c_void, owner);
    }
    IS_REPLACING.set(false);
}

/// Zeroed memory of its own mapping, which drivers can import.
pub(crate) struct HostPages {
    mapping: *mut c_void,
    length: usize,
    start: *mut c_void,
}

// SAFETY: it is plain memory, and its users order their accesses with fences.
unsafe impl Send for HostPages {}
// SAFETY: a shared reference gives only the address and the length.
unsafe impl Sync for HostPages {}

impl HostPages {
    const HUGE_PAGE: usize = 2 << 20;

    /// `alignment` is a power of two.
    pub fn new(size: usize, alignment: usize) -> Option<Self> {
        // Huge pages spare both the CPU's and the GPU's TLB.
        let alignment = if size >= Self::HUGE_PAGE { alignment.max(Self::HUGE_PAGE) } else { alignment };
        let length = size.checked_add(alignment)?;
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping touches nothing else, and the advice concerns only it.
        unsafe {
            let mapping = libc::mmap(ptr::null_mut(), length, access, kind, -1, 0);
            if mapping == libc::MAP_FAILED {
                return None;
            }
            let start = mapping.map_addr(|address| address.next_multiple_of(alignment));
            libc::madvise(start, size, libc::MADV_HUGEPAGE);
            // After a fork, copy-on-write would part the CPU's pages from those that a GPU has pinned.
            libc::madvise(mapping, length, libc::MADV_DONTFORK);
            Some(Self { mapping, length, start })
        }
    }

    pub fn start(&self) -> *mut c_void {
        self.start
    }
}

impl Drop for HostPages {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and each importer keeps this value alive.
        unsafe { libc::munmap(self.mapping, self.length) };
    }
}

/// Lends a descriptor that a driver exported to `import`, which takes it over only if it succeeds.
///
/// # Safety
/// The caller owns `fd`.
pub(crate) unsafe fn hand_over<T, E>(fd: i32, import: impl FnOnce(i32) -> Result<T, E>) -> Result<T, E> {
    // Lavapipe closes the descriptor even when it fails, and the number may then be reused.
    // SAFETY: `fstat` writes only to `status`, for which zeros are valid.
    let identity = |fd| unsafe {
        let mut status = MaybeUninit::<libc::stat>::zeroed();
        (libc::fstat(fd, status.as_mut_ptr()) == 0).then(|| (status.assume_init().st_dev, status.assume_init().st_ino))
    };
    let exported = identity(fd);
    import(fd).inspect_err(|_| {
        if identity(fd) == exported {
            // SAFETY: the descriptor is still the caller's.
            unsafe { libc::close(fd) };
        }
    })
}

/// Whether libglvnd was told to load Tandem for GLX, could not find it, and took Mesa.
pub(crate) fn has_lost_glx_vendor() -> bool {
    std::env::var_os("__GLX_VENDOR_LIBRARY_NAME").is_some_and(|vendor| vendor == "tandem")
        && loaded_library("libGLX_mesa.so.0").is_some()
        && loaded_library("libGLX_tandem.so.0").is_none()
}

/// The library of that name, if the process has loaded it.
pub(crate) fn loaded_library(name: &str) -> Option<libloading::Library> {
    // SAFETY: nothing new is loaded, so no code runs.
    unsafe { libloading::os::unix::Library::open(Some(name), libc::RTLD_LAZY | libc::RTLD_NOLOAD) }.ok().map(Into::into)
}

/// Whether the process has rights that its caller lacks, as a setuid program has.
pub(crate) fn distrusts_caller() -> bool {
    // SAFETY: `getauxval` has no preconditions.
    unsafe { libc::getauxval(libc::AT_SECURE) != 0 }
}

pub(crate) fn write_to_stderr(line: &str) -> io::Result<()> {
    io::Write::write_all(&mut io::stderr(), line.as_bytes())
}

/// Nothing stands between the layer and a driver's answers.
pub(crate) fn conceals_host_import() -> bool {
    false
}

/// The file of Tandem's library.
pub(crate) fn own_library() -> Option<std::path::PathBuf> {
    let mut found = MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: `dladdr` fills `found` when it succeeds, and the name lives as long as this library.
    let path = unsafe {
        if libc::dladdr(own_library as *const c_void, found.as_mut_ptr()) == 0 {
            return None;
        }
        std::ffi::CStr::from_ptr(found.assume_init().dli_fname)
    };
    Some(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes()).into())
}
