//! Lets a simulated GPU's thread run while the program is inside `dlopen`, as a real GPU does.
//!
//! glibc registers the destructor of a thread-local under the lock that `dlopen` holds. A `pthread` key needs no lock.

use std::{
    arch::global_asm,
    ffi::{c_int, c_void},
    sync::LazyLock,
};

/// A thread's destructors, newest first.
struct Node {
    destructor: unsafe extern "C" fn(*mut c_void),
    object: *mut c_void,
    older: *mut Node,
}

static KEY: LazyLock<libc::pthread_key_t> = LazyLock::new(|| {
    let mut key = 0;
    // SAFETY: there is room for the key, and the simulator is never unloaded.
    assert_eq!(unsafe { libc::pthread_key_create(&mut key, Some(run_destructors)) }, 0);
    key
});

// The symbol is hidden, so only the simulator's own code finds it.
global_asm!(
    ".globl __cxa_thread_atexit_impl",
    ".hidden __cxa_thread_atexit_impl",
    ".set __cxa_thread_atexit_impl, {}",
    sym add_destructor,
);

extern "C" fn add_destructor(
    destructor: unsafe extern "C" fn(*mut c_void),
    object: *mut c_void,
    _: *mut c_void,
) -> c_int {
    // SAFETY: the key is never deleted.
    unsafe {
        let node = Box::new(Node { destructor, object, older: libc::pthread_getspecific(*KEY).cast() });
        libc::pthread_setspecific(*KEY, Box::into_raw(node).cast())
    }
}

unsafe extern "C" fn run_destructors(newest: *mut c_void) {
    let mut next = newest.cast::<Node>();
    while !next.is_null() {
        // SAFETY: each node is a box of `add_destructor`'s, whose object lives until its thread has ended.
        unsafe {
            let node = Box::from_raw(next);
            (node.destructor)(node.object);
            next = node.older;
        }
    }
}
