//! GLX, EGL and WGL entry points over one context model.

mod backend;
mod context;
mod dialect;
mod error;
mod ffi;
mod gl;
mod services;
mod stream;
mod sys;

use std::ffi::{CStr, c_void};

pub use dialect::{egl, glx, wgl};
use error::{Error, ErrorKind, Result};

/// Finds a function by its registry name: one of Tandem's, or libglvnd's for any other GL function.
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
