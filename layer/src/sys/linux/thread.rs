//! Threads that can run while another thread is inside `dlopen`, as a library's constructor is.
//!
//! glibc registers the destructor of a thread-local under the lock that `dlopen` holds. A thread of `std` registers one
//! as it starts, and `parking_lot` when a thread first blocks. So Tandem starts its threads with `pthread_create`, and
//! keeps the destructors of their thread-locals itself.

use std::{
    arch::global_asm,
    cell::RefCell,
    ffi::{CString, c_int, c_void},
    io,
    mem::{self, ManuallyDrop, MaybeUninit},
    ptr,
};

use tandem_core::compile::{Join, Work};

use crate::ffi::guard;

/// A thread that has these blocked dies of its own fault, with no handler run. Capture layers, sandboxes and crash
/// reporters rely on theirs.
const FAULTS: [c_int; 6] = [libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGSEGV, libc::SIGSYS, libc::SIGTRAP];

/// As large as a main thread's, since shader compilers recurse deeply.
const STACK_BYTES: usize = 8 << 20;

/// A thread of Tandem's. Dropping the handle detaches it.
pub struct Thread(libc::pthread_t);

impl Thread {
    pub fn join(self) {
        // SAFETY: the thread has been neither joined nor detached, since both consume the handle.
        unsafe { libc::pthread_join(ManuallyDrop::new(self).0, ptr::null_mut()) };
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        // SAFETY: the thread has not been joined, since `join` does not drop the handle.
        unsafe { libc::pthread_detach(self.0) };
    }
}

impl Join for Thread {
    fn join(self: Box<Self>) {
        Thread::join(*self);
    }
}

/// Starts a thread that takes none of the program's signals. A panic ends that thread alone.
pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<Thread> {
    create(name, Box::new(body))
}

/// Runs `body` to its end on a new thread. `None` if there can be no more threads, or if `body` panics.
pub fn spawn_and_join<T: Send>(name: &str, body: impl FnOnce() -> T + Send) -> Option<T> {
    let mut result = None;
    let work: Box<dyn FnOnce() + Send + '_> = Box::new(|| result = Some(body()));
    // SAFETY: this only extends a lifetime, and the work is dropped or its thread joined before the borrows end.
    let work = unsafe { mem::transmute::<Box<dyn FnOnce() + Send + '_>, Work>(work) };
    create(name, work).ok()?.join();
    result
}

struct Start {
    name: CString,
    work: Work,
}

fn create(name: &str, work: Work) -> io::Result<Thread> {
    let start = Box::into_raw(Box::new(Start { name: CString::new(name)?, work }));
    let (mut attributes, mut thread) = (MaybeUninit::uninit(), 0);
    // SAFETY: the attributes are used between their creation, which cannot fail on Linux, and their destruction.
    let error = unsafe {
        libc::pthread_attr_init(attributes.as_mut_ptr());
        libc::pthread_attr_setstacksize(attributes.as_mut_ptr(), STACK_BYTES);
        let error = without_signals(|| libc::pthread_create(&mut thread, attributes.as_ptr(), run, start.cast()));
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        error
    };
    if error != 0 {
        // SAFETY: no thread has taken the box.
        drop(unsafe { Box::from_raw(start) });
        return Err(io::Error::from_raw_os_error(error));
    }
    Ok(Thread(thread))
}

extern "C" fn run(start: *mut c_void) -> *mut c_void {
    // SAFETY: `create` gave this box to the new thread.
    let Start { name, work } = *unsafe { Box::from_raw(start.cast::<Start>()) };
    // SAFETY: the name is a C string.
    unsafe { libc::pthread_setname_np(libc::pthread_self(), name.as_ptr()) };
    DESTRUCTORS.with(|list| list.replace(Some(Vec::new())));
    guard((), work);
    while let Some((destructor, object)) = DESTRUCTORS.with(|list| list.borrow_mut().as_mut()?.pop()) {
        // SAFETY: it was registered to run once with this object when the thread ends, latest first.
        unsafe { destructor(object) };
    }
    DESTRUCTORS.with(|list| list.take());
    ptr::null_mut()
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

type Destructor = unsafe extern "C" fn(*mut c_void);
type Destructors = Vec<(Destructor, *mut c_void)>;

thread_local! {
    /// `None` on the program's threads.
    static DESTRUCTORS: ManuallyDrop<RefCell<Option<Destructors>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

// The symbol is hidden, so only the code that is linked into this library registers through it.
global_asm!(
    ".globl __cxa_thread_atexit_impl",
    ".hidden __cxa_thread_atexit_impl",
    ".set __cxa_thread_atexit_impl, {}",
    sym register_destructor,
);

/// Keeps the destructor if the thread is Tandem's, and otherwise passes it on to glibc.
///
/// # Safety
/// `destructor` may be called with `object` when this thread ends.
unsafe extern "C" fn register_destructor(destructor: Destructor, object: *mut c_void, library: *mut c_void) -> c_int {
    type Register = unsafe extern "C" fn(Destructor, *mut c_void, *mut c_void) -> c_int;
    DESTRUCTORS.with(|list| {
        if let Some(list) = &mut *list.borrow_mut() {
            list.push((destructor, object));
            return 0;
        }
        // SAFETY: glibc's function has this type and this contract. It has existed since 2.18.
        unsafe {
            let glibc = libc::dlsym(libc::RTLD_DEFAULT, c"__cxa_thread_atexit_impl".as_ptr());
            let register = mem::transmute::<*mut c_void, Option<Register>>(glibc);
            register.map_or(-1, |register| register(destructor, object, library))
        }
    })
}
