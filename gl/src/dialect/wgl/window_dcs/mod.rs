//! The DCs of windows. Windows hands them out itself, and under X11 Tandem does.

#[cfg(windows)]
mod win32;
#[cfg(unix)]
mod x11;

#[cfg(windows)]
pub(super) use win32::WindowDcs;
#[cfg(unix)]
pub(super) use x11::WindowDcs;
