//! The frame of a hook on a stack's device command.

use std::{ffi::c_void, ptr};

use ash::vk;

/// Defines a hook of a stack's device command. `$body` gets the device, and may unwind.
macro_rules! hook {
    ($name:ident($first:ident: $handle:ty $(, $argument:ident: $type:ty)*) $(-> $result:ty)?, |$device:ident| $body:expr) => {
        unsafe extern "system" fn $name($first: $handle $(, $argument: $type)*) $(-> $result)? {
            // SAFETY: the stack passes valid arguments, which are as valid for the next layer.
            let run = || unsafe { $crate::Device::of($first).ok().map(|$device| $body) };
            $crate::guard(None, run).unwrap_or($crate::stack::hook::Failure::VALUE)
        }
    };
}
pub(super) use hook;

/// What a hook returns when it cannot do its job.
pub(super) trait Failure {
    const VALUE: Self;
}

impl Failure for () {
    const VALUE: Self = ();
}

impl Failure for vk::Result {
    const VALUE: Self = Self::ERROR_UNKNOWN;
}

impl Failure for u32 {
    const VALUE: Self = 0;
}

impl Failure for u64 {
    const VALUE: Self = 0;
}

impl Failure for *const c_void {
    const VALUE: Self = ptr::null();
}
