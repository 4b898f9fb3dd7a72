//! The system's own way to contexts, so that one test serves both: GLX on Linux, and WGL on Windows.
//!
//! Both check their handles, and give the attributes of a context the same values.

#[cfg_attr(unix, path = "glx.rs")]
#[cfg_attr(windows, path = "wgl.rs")]
mod platform;

pub use platform::*;

pub const MAJOR_VERSION: i32 = 0x2091;
pub const FLAGS: i32 = 0x2094;
pub const DEBUG_BIT: i32 = 1;

/// How the window system reports a copy that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CopyError {
    BadContext,
    Mismatch,
}
