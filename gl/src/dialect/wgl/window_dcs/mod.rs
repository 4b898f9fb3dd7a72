//! The DCs of windows. Windows hands them out itself, and under X11 Tandem does.

mod x11;

pub(super) use x11::WindowDcs;
