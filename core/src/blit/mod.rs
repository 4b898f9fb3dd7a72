//! The rules of `glBlitFramebuffer`: which blits are errors, and which pixels the others move.

mod clip;
mod rules;
mod staging;

pub use {clip::*, rules::*, staging::*};
