//! The GL functions that a program gets.

use std::ffi::{CStr, c_void};

use crate::{
    context::gl_errors,
    services::{compile, extensions, fence, semaphore},
    stream as gate,
};

/// What libglvnd calls for a GL function, given the stack's own.
pub(crate) fn function(name: &CStr, stacks: *mut c_void) -> *mut c_void {
    let added = [fence::function, semaphore::fence_function, semaphore::function].iter().find_map(|find| find(name));
    let wrappers = [extensions::function, semaphore::uuid::function, gl_errors::function, gate::function];
    let wrapper = || wrappers.iter().find_map(|find| find(name));
    added.or_else(|| if stacks.is_null() { compile::function(name) } else { wrapper() }).unwrap_or(stacks)
}
