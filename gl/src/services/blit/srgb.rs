//! Keeps sRGB staging in the one format that it was made with.
//!
//! `GL_FRAMEBUFFER_SRGB` decides through which format a stack sees an sRGB image. Zink 22.3 moves an image to new memory
//! when it is first seen through another format, and that would cut staging off from the other GPU. So sRGB pixels are
//! staged as sRGB for a destination that converts, and as plain bytes for one that does not.

use super::features::features;
use crate::{context::Context, gl};

/// Whether the current context's blits decode and encode sRGB.
pub(super) fn is_converting(context: &Context) -> bool {
    !features(context).has_srgb_switch || gl::is_enabled(gl::FRAMEBUFFER_SRGB)
}

/// Turns the conversion on or off for a while, where there is a choice.
#[must_use]
pub(super) fn converting(context: &Context, on: bool) -> impl Sized + use<> {
    features(context).has_srgb_switch.then(|| gl::switched(gl::FRAMEBUFFER_SRGB, on))
}

/// The format through which the current context's blits see an image.
pub(super) fn format_as_seen(context: &Context, format: u32) -> u32 {
    if format == gl::SRGB8_ALPHA8 && !is_converting(context) { gl::RGBA8 } else { format }
}
