//! The lowest floor: what Tandem needs of a GL stack and its window system, and every workaround for one.

pub(crate) mod egl;
#[cfg(unix)]
pub(crate) mod glx;
mod interface;
mod opened;
#[cfg(windows)]
pub(crate) mod wgl;

pub(crate) use interface::{Backend, StackContext};
pub(crate) use opened::{forget_display, no_stack_on, observe_display};
