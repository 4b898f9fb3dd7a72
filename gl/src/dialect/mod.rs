//! The top floor: entry points that convert arguments and errors, and do nothing else.

pub mod egl;
#[cfg(unix)]
pub mod glx;
pub(crate) mod opengl;
pub mod wgl;
