//! WGL, on EGL contexts that have no config and so go with a drawable of any pixel format.
//!
//! Its handles are Tandem's own, because `wglShareLists` replaces the EGL context behind one.

mod connectors;
mod context;
mod current;
mod dc;
mod desktop;
mod entry;
mod error;
mod gpus;
mod handles;

pub(crate) use entry::function;
pub use error::last_error;
