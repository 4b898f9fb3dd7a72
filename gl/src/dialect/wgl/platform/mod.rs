//! The GL stack and the window system under WGL: EGL and X11 on Linux.

mod linux;

pub(super) use linux::{DcHandle, Platform, Surface, Window};
