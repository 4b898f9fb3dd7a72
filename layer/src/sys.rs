//! Everything in this crate that is specific to Linux.

use std::{
    cell::Cell,
    ffi::{CString, c_void},
    mem::{MaybeUninit, size_of_val},
    ptr,
    thread::JoinHandle,
};

pub(crate) const VULKAN_LOADER: &str = "libvulkan.so.1";

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Fills `out`, which is at most a page long, from `address`, stopping early at unmapped memory. The kernel does the
/// reading, so it may pass the end of the object at `address`.
pub(crate) fn read_own_memory(address: *const c_void, out: &mut [u64]) -> bool {
    let length = size_of_val(out);
    // The kernel stops only between parts, so split at the page's end.
    let head = length.min(page_size() - address.addr() % page_size());
    let local = libc::iovec { iov_base: out.as_mut_ptr().cast(), iov_len: length };
    let remote = [
        libc::iovec { iov_base: address.cast_mut(), iov_len: head },
        libc::iovec { iov_base: address.wrapping_byte_add(head).cast_mut(), iov_len: length - head },
    ];
    // SAFETY: the kernel writes only to `out` and checks the addresses that it reads.
    unsafe { libc::process_vm_readv(libc::getpid(), &local, 1, remote.as_ptr(), 2, 0) >= head as isize }
}

/// A thread that has these blocked dies of its own fault, with no handler run. Capture layers, sandboxes and crash
/// reporters rely on theirs.
const FAULTS: [libc::c_int; 6] = [libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGSEGV, libc::SIGSYS, libc::SIGTRAP];

/// As large as a main thread's, since shader compilers recurse deeply.
const STACK_BYTES: usize = 8 << 20;

/// Starts a thread that takes none of the program's signals.
pub(crate) fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> std::io::Result<JoinHandle<()>> {
    without_signals(|| std::thread::Builder::new().name(name.into()).stack_size(STACK_BYTES).spawn(body))
}

/// Runs `body` to its end on such a thread. `None` if there can be no more threads.
///
/// A thread of `std` starts by registering a destructor, under the lock that a caller within `dlopen` holds.
pub fn run_aside<T: Send>(name: &str, body: impl FnOnce() -> T + Send) -> Option<T> {
    type Job<'a> = &'a mut (dyn FnMut() + Send);
    extern "C" fn start(job: *mut c_void) -> *mut c_void {
        // SAFETY: it is the job below, which nothing else touches until this thread is joined.
        crate::guard((), unsafe { &mut *job.cast::<Job<'_>>() });
        ptr::null_mut()
    }
    let (name, mut body, mut result) = (CString::new(name).ok()?, Some(body), None);
    let mut job: Job<'_> = &mut || {
        // SAFETY: the name is a C string.
        unsafe { libc::pthread_setname_np(libc::pthread_self(), name.as_ptr()) };
        result = body.take().map(|body| body());
    };
    let (mut attributes, mut thread) = (MaybeUninit::uninit(), 0);
    // SAFETY: the attributes are used between their creation and their destruction, and the job outlives the thread.
    unsafe {
        (libc::pthread_attr_init(attributes.as_mut_ptr()) == 0).then_some(())?;
        libc::pthread_attr_setstacksize(attributes.as_mut_ptr(), STACK_BYTES);
        if without_signals(|| libc::pthread_create(&mut thread, attributes.as_ptr(), start, (&raw mut job).cast())) == 0
        {
            libc::pthread_join(thread, ptr::null_mut());
        }
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
    }
    result
}

fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    let [mut all, mut previous] = [MaybeUninit::<libc::sigset_t>::zeroed(); 2];
    // SAFETY: both sets are valid for writes. A new thread inherits the mask, and ours is put back below.
    unsafe {
        libc::sigfillset(all.as_mut_ptr());
        for fault in FAULTS {
            libc::sigdelset(all.as_mut_ptr(), fault);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), previous.as_mut_ptr());
    }
    let thread = spawn();
    // SAFETY: `previous` was filled above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, previous.as_ptr(), ptr::null_mut()) };
    thread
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
// SAFETY: as above.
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

/// The library of that name, if the process has loaded it.
pub(crate) fn loaded_library(name: &str) -> Option<libloading::Library> {
    // SAFETY: nothing new is loaded, so no code runs.
    unsafe { libloading::os::unix::Library::open(Some(name), libc::RTLD_LAZY | libc::RTLD_NOLOAD) }.ok().map(Into::into)
}
