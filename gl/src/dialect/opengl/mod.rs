//! The GL functions that a program gets.

#[cfg(windows)]
mod d3d12;
mod unregistered;
mod wrappers;

use std::ffi::{CStr, c_void};

use crate::{
    gl::Command,
    services::{compile, fence, semaphore},
};

/// What libglvnd calls for a GL function, given the stack's own.
pub(crate) fn function(name: &CStr, stacks: *mut c_void) -> *mut c_void {
    if let Some(own) = fence::function(name).or_else(|| semaphore::fence_function(name)) {
        return own;
    }
    #[cfg(windows)]
    if let Some(own) = d3d12::function(name) {
        return own;
    }
    let is_supplied = |command| semaphore::replacement(command).or(compile::replacement(command)).is_some();
    let is_gl = matches!(name.to_bytes(), [b'g', b'l', ..]) && !name.to_bytes().starts_with(b"glX");
    match Command::named(name) {
        Some(command) if !stacks.is_null() || is_supplied(command) => wrappers::wrapper(command),
        None if is_gl && !stacks.is_null() => unregistered::wrapper(name).unwrap_or(stacks),
        _ => stacks,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The build fails if `commands.txt` leaves a function without a class. None is taken to be harmless.
    #[test]
    fn every_function_of_the_registry_is_wrapped() {
        let registry = std::str::from_utf8(khronos_api::GL_XML).unwrap();
        let names = registry
            .split("<proto")
            .skip(1)
            .filter_map(|proto| proto.split(['<', '>']).find(|it| it.starts_with("gl")));
        let stacks = std::ptr::dangling_mut();
        let mut count = 0;
        for name in names.map(|name| std::ffi::CString::new(name).unwrap()) {
            assert_ne!(function(&name, stacks), stacks, "{name:?}");
            count += 1;
        }
        assert!(count > 3000, "{count}");
    }

    #[test]
    fn a_function_that_the_registry_lacks_is_wrapped_once() {
        let stacks = std::ptr::dangling_mut();
        let [first, second, again] = [c"glNewEXT", c"glNewerEXT", c"glNewEXT"].map(|name| function(name, stacks));
        assert!(first != stacks && second != first && again == first);
    }
}
