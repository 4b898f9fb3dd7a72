//! How the rig starts and inspects processes: on Linux, and in a Windows program under Wine.

#[cfg_attr(unix, path = "linux.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod platform;

pub use platform::*;
