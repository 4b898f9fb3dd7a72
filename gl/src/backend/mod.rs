//! The lowest floor: what Tandem needs of a GL stack and its window system, and every workaround for one.

pub(crate) mod egl;
mod failure;
#[cfg(unix)]
pub(crate) mod glx;
mod interface;
mod opened;
#[cfg(windows)]
pub(crate) mod wgl;

pub(crate) use failure::no_gl_on;
pub(crate) use interface::{Backend, Drawables, StackContext};
pub(crate) use opened::{for_question, forget_display, observe_display};
