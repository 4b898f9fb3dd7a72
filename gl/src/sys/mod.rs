//! What differs between the operating systems, other than their window systems.

#[cfg(unix)]
mod environment;
#[cfg(unix)]
mod linux;
#[cfg(windows)]
mod windows;

#[cfg(windows)]
pub(crate) use windows::*;
#[cfg(unix)]
pub(crate) use {environment::Overlay, linux::*};
