//! OpenGL as a program reaches it: through libglvnd and the registry's names alone.
//!
//! ```no_run
//! use tandem_tests::gl::{self, Blit, Framebuffer, Setup};
//!
//! let setup = Setup::ZINK22_EGL;
//! setup.rig().run(|| {
//!     let [source, destination] = setup.contexts();
//!     destination.make_current();
//!     let target = Framebuffer::solid([8, 8], [0; 4]);
//!     source.make_current();
//!     Framebuffer::solid([8, 8], [1, 2, 3, 4]);
//!     Blit::whole([8, 8]).to(&destination);
//!     gl::finish();
//!     destination.make_current();
//!     assert_eq!(target.color(), [1, 2, 3, 4]);
//! });
//! ```
//!
//! Constants and CamelCase functions are those of the `gl` crate. They work once a [`Context`] exists.

use std::{
    ffi::{CStr, CString, c_char, c_void},
    sync::OnceLock,
};

/// Declares C functions that `$resolve` finds on their first use.
macro_rules! functions {
    ($resolve:path; $(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)?;)*) => {$(
        /// # Safety
        /// As the function's specification says.
        #[allow(non_snake_case, clippy::too_many_arguments)]
        pub unsafe fn $name($($argument: $type),*) $(-> $result)? {
            type Function = unsafe extern "C" fn($($type),*) $(-> $result)?;
            static FUNCTION: std::sync::LazyLock<Function> = std::sync::LazyLock::new(|| {
                let address = $resolve(stringify!($name));
                assert!(!address.is_null(), "{} is missing", stringify!($name));
                // SAFETY: the type is the registry's.
                unsafe { std::mem::transmute::<$crate::gl::Handle, Function>(address) }
            });
            // SAFETY: the caller's contract.
            unsafe { FUNCTION($($argument),*) }
        }
    )*};
}

mod blit;
mod calls;
mod context;
pub mod egl;
mod fence;
mod flavor;
mod format;
mod framebuffer;
#[cfg(unix)]
pub mod glx;
mod image;
pub mod legacy;
mod names;
pub mod native;
mod program;
mod setup;
pub mod wgl;
#[cfg(windows)]
pub mod win32;
#[cfg(unix)]
pub mod x11;

pub use ::gl::*;

pub use self::{
    blit::*, calls::*, context::*, fence::*, flavor::*, format::*, framebuffer::*, image::*, names::choose_own_names,
    program::*, setup::*,
};

#[cfg(windows)]
pub use self::win32 as desktop;
#[cfg(unix)]
pub use self::x11 as desktop;

pub type Handle = *mut c_void;

static RESOLVER: OnceLock<fn(&str) -> Handle> = OnceLock::new();

/// Takes GL's functions from `resolver`, unless they are loaded already.
pub fn load(resolver: fn(&str) -> Handle) {
    RESOLVER.get_or_init(|| {
        load_with(|name| resolver(name).cast_const());
        resolver
    });
}

/// A GL function that the `gl` crate lacks.
pub fn address(name: &str) -> Handle {
    RESOLVER.get().expect("GL is loaded with the first context")(name)
}

/// A symbol of a library that then stays loaded, as GL libraries must.
pub fn symbol(library: impl AsRef<std::ffi::OsStr>, name: &str) -> Handle {
    // SAFETY: tests name the libraries that GL programs load, and only take the address.
    unsafe {
        let library = std::mem::ManuallyDrop::new(libloading::Library::new(library).unwrap());
        *library.get::<Handle>(name.as_bytes()).unwrap()
    }
}

/// The resolver that needs neither libglvnd nor a display.
pub fn tandem_address(name: &str) -> Handle {
    let library = if cfg!(windows) { crate::paths::library() } else { "libtandem.so".into() };
    look_up(library, "tandemGetProcAddress", name)
}

/// Calls a library's `…GetProcAddress`.
pub fn look_up(library: impl AsRef<std::ffi::OsStr>, resolver: &str, name: &str) -> Handle {
    let (resolver, name) = (symbol(library, resolver), CString::new(name).unwrap());
    // SAFETY: every such function has this type.
    unsafe { std::mem::transmute::<Handle, extern "C" fn(*const c_char) -> Handle>(resolver)(name.as_ptr()) }
}

/// # Safety
/// `string` is NULL, which fails the test, or a C string.
#[track_caller]
pub unsafe fn text(string: *const c_char) -> String {
    assert!(!string.is_null(), "the string is NULL");
    // SAFETY: the caller's contract.
    unsafe { CStr::from_ptr(string) }.to_str().unwrap().to_owned()
}
