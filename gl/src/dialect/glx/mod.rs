//! The libglvnd GLX vendor library: Mesa's, with some functions hooked and some added.

mod amd;
mod copy_image;
mod errors;
mod hooks;
mod order;
mod vendor;

pub(crate) use vendor::function;
pub use vendor::main;
