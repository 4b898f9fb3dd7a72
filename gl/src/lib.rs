//! GLX, EGL and WGL entry points over one context model.

mod association;
mod blit;
mod compile;
mod context;
pub mod egl;
mod error;
mod extensions;
mod fence;
mod ffi;
mod gate;
mod gl;
pub mod glx;
mod quiet;
mod sys;
pub mod wgl;

use std::ffi::{CStr, c_void};

use error::{Error, ErrorKind, Result};

/// Finds a function by its registry name: one of Tandem's, or libglvnd's for any other GL function.
pub fn resolve(name: &CStr) -> *mut c_void {
    // It starts the log.
    tandem_layer::settings::get();
    let own = glx::function(name).or_else(|| wgl::function(name)).or_else(|| fence::function(name));
    let other = || gl::is_registered(name).then(|| egl::public_address(name).or_else(|| glx::public_address(name)))?;
    own.or_else(other).unwrap_or_default()
}

/// What libglvnd calls for a GL function, given the stack's own.
fn dispatched(name: &CStr, stacks: *mut c_void) -> *mut c_void {
    let added = glx::function(name).or_else(|| fence::function(name));
    let wrappers = [extensions::function, quiet::function, blit::condition::function, gate::function];
    let wrapper = || wrappers.iter().find_map(|find| find(name));
    added.or_else(|| if stacks.is_null() { compile::function(name) } else { wrapper() }).unwrap_or(stacks)
}
