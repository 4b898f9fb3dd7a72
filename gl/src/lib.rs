//! GLX, EGL and WGL entry points over one context model.

// Parts of the lower floors serve only GLX and EGL.
#![cfg_attr(windows, allow(dead_code))]

mod backend;
mod context;
mod dialect;
mod error;
mod ffi;
mod gl;
mod group_lock;
mod process;
mod services;
mod stream;
mod sys;

use std::ffi::{CStr, c_void};

pub use dialect::wgl;
#[cfg(unix)]
pub use dialect::{egl, glx};
use error::{Error, ErrorKind, Result};

/// Finds a function by its registry name: one of Tandem's, or libglvnd's for any other GL function.
#[cfg(unix)]
pub fn resolve(name: &CStr) -> *mut c_void {
    // It starts the log.
    tandem_layer::settings::get();
    let own = glx::function(name).or_else(|| wgl::function(name)).or_else(|| services::fence::function(name));
    let own = own.or_else(|| services::semaphore::fence_function(name));
    let other = || {
        gl::is_registered(name)
            .then(|| backend::egl::public_address(name).or_else(|| backend::glx::public_address(name)))?
    };
    own.or_else(other).unwrap_or_default()
}

/// Finds a function by its registry name. Each GL function goes to the stack of the thread's current context.
#[cfg(windows)]
pub fn resolve(name: &CStr) -> *mut c_void {
    // It starts the log.
    tandem_layer::settings::get();
    let own = wgl::function(name).or_else(|| dialect::egl::function(name)).or_else(|| services::fence::function(name));
    // No stack is open yet, and so each function is taken to be there.
    let other = || gl::is_registered(name).then(|| dialect::opengl::function(name, std::ptr::dangling_mut()));
    own.or_else(other).unwrap_or_default()
}
