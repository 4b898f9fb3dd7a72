//! WGL: its contexts, DCs and pbuffers, and its entry points. `platform` has what differs between Linux and Windows.
//!
//! Its handles are Tandem's own, because `wglShareLists` may replace the stack's context behind one.

mod context;
mod current;
mod dc;
mod entry;
mod error;
mod gpus;
mod handles;
mod platform;
mod state;
mod window_dcs;

pub(crate) use entry::function;
pub use error::last_error;
