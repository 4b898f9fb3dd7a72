//! Exports that call their namesakes in `tandem.dll`.
//!
//! Tandem's state is process-wide, so it lives in the one library that Vulkan's loader loads as the layer. A drop-in
//! library has no `DllMain`: it looks for `tandem.dll` in the first call that needs it.

#![cfg(windows)]

mod tandem;

use std::{
    ffi::c_void,
    ptr::null_mut,
    sync::atomic::{AtomicPtr, Ordering},
};

pub use tandem::Need;

/// Where an export goes.
pub struct Target(AtomicPtr<c_void>);

impl Target {
    pub const fn unknown() -> Self {
        Self(AtomicPtr::new(null_mut()))
    }

    /// NULL until [`Self::find`] has found it.
    #[inline]
    pub fn known(&self) -> *mut c_void {
        self.0.load(Ordering::Acquire)
    }

    /// `library` is the caller's name without its ending, and `name` ends with a NUL. NULL if Tandem is not there.
    pub fn find(&self, library: &str, name: &str, need: Need) -> *mut c_void {
        let address = std::panic::catch_unwind(|| tandem::function(library, name, need)).ok().flatten();
        let address = address.unwrap_or_default();
        self.0.store(address, Ordering::Release);
        address
    }
}

/// Exports functions, which return zero if Tandem is not there. The first word is a [`Need`].
#[macro_export]
macro_rules! forward {
    ($need:ident; $(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)?;)*) => {$(
        /// # Safety
        /// The arguments are valid for the function of this name.
        #[unsafe(no_mangle)]
        #[allow(non_snake_case, clippy::too_many_arguments)]
        pub unsafe extern "system" fn $name($($argument: $type),*) $(-> $result)? {
            type Function = unsafe extern "system" fn($($type),*) $(-> $result)?;
            static TARGET: $crate::Target = $crate::Target::unknown();

            // It stands apart so that the export is a load and a jump.
            #[cold]
            #[inline(never)]
            unsafe extern "system" fn first_call($($argument: $type),*) $(-> $result)? {
                let name = concat!(stringify!($name), "\0");
                let address = TARGET.find(env!("CARGO_CRATE_NAME"), name, $crate::Need::$need);
                // SAFETY: the namesake has this type and takes these arguments, and every result may be zero.
                unsafe {
                    match std::mem::transmute::<*mut std::ffi::c_void, Option<Function>>(address) {
                        Some(function) => function($($argument),*),
                        None => std::mem::zeroed(),
                    }
                }
            }

            // SAFETY: the namesake has this type, and takes these arguments.
            unsafe {
                let known = std::mem::transmute::<*mut std::ffi::c_void, Option<Function>>(TARGET.known());
                known.unwrap_or(first_call)($($argument),*)
            }
        }
    )*};
}
