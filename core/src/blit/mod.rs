//! The rules of `glBlitFramebuffer`: which blits are errors, and which pixels the others move.

mod clip;
mod rules;

pub use {clip::*, rules::*};
