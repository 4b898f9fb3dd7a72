//! The exports that only one system has.

#[cfg(unix)]
mod linux;
#[cfg(windows)]
mod windows;
