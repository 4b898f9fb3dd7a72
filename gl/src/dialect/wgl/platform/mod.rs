//! The GL stack and the window system under WGL: EGL and X11 on Linux, and Mesa's WGL and GDI on Windows.

#[cfg(unix)]
mod linux;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub(super) use linux::{DcHandle, Platform, Surface, Window};
#[cfg(windows)]
pub(super) use windows::{DcHandle, Platform, Surface, Window};
