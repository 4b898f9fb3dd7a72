//! What differs between Linux and Windows.

#[cfg_attr(unix, path = "linux.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod platform;

pub use platform::*;
