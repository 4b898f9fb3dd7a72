//! The formats of staging renderbuffers.

use tandem_core::blit::{ColorFormat, DepthStencilFormat, Numeric};

use crate::gl;

/// A format that holds every value of `format` exactly, and that has the same layout on every GPU.
pub(super) fn for_color(format: ColorFormat, converts_srgb: bool) -> u32 {
    let [red, green, blue, alpha] = format.bits;
    // GL tells no size for luminance or intensity, which fill all three colours.
    let channels = if blue > 0 || alpha > 0 || red == 0 { 2 } else { usize::from(green > 0) };
    let widest = if red == 0 { 32 } else { red.max(green).max(blue).max(alpha) };
    let is_even = format.bits.iter().all(|&bits| bits == 0 || bits == red);
    let by_channels = match (format.numeric, widest) {
        (Numeric::Srgb, _) => return if converts_srgb { gl::SRGB8_ALPHA8 } else { gl::RGBA8 },
        (Numeric::Unorm, _) if format.bits == [10, 10, 10, 2] => return gl::RGB10_A2,
        (Numeric::Unorm, 8) if is_even => [gl::R8, gl::RG8, gl::RGBA8],
        (Numeric::Unorm, 16) if is_even => [gl::R16, gl::RG16, gl::RGBA16],
        (Numeric::Float, ..=16) => [gl::R16F, gl::RG16F, gl::RGBA16F],
        (Numeric::Unorm | Numeric::Snorm | Numeric::Float, _) => [gl::R32F, gl::RG32F, gl::RGBA32F],
        (Numeric::Int, ..=8) => [gl::R8I, gl::RG8I, gl::RGBA8I],
        (Numeric::Int, ..=16) => [gl::R16I, gl::RG16I, gl::RGBA16I],
        (Numeric::Int, _) => [gl::R32I, gl::RG32I, gl::RGBA32I],
        (Numeric::Uint, ..=8) => [gl::R8UI, gl::RG8UI, gl::RGBA8UI],
        (Numeric::Uint, ..=16) => [gl::R16UI, gl::RG16UI, gl::RGBA16UI],
        (Numeric::Uint, _) => [gl::R32UI, gl::RG32UI, gl::RGBA32UI],
    };
    by_channels[channels]
}

/// The very format, for those of OpenGL ES's multisample formats that [`for_color`] widens.
pub(super) fn for_es_resolve(format: ColorFormat) -> Option<u32> {
    Some(match (format.numeric, format.bits) {
        (Numeric::Unorm, [8, 8, 8, 0]) => gl::RGB8,
        (Numeric::Unorm, [5, 6, 5, 0]) => gl::RGB565,
        (Numeric::Unorm, [5, 5, 5, 1]) => gl::RGB5_A1,
        (Numeric::Unorm, [4, 4, 4, 4]) => gl::RGBA4,
        (Numeric::Float, [11, 11, 10, 0]) => gl::R11F_G11F_B10F,
        (Numeric::Float, [16, 16, 16, 0]) => gl::RGB16F,
        (Numeric::Uint, [10, 10, 10, 2]) => gl::RGB10_A2UI,
        _ => return None,
    })
}

/// GL blits depth and stencil only between equal formats.
pub(super) fn for_depth_stencil(format: DepthStencilFormat) -> u32 {
    match (format.depth_bits, format.float_depth, format.stencil_bits > 0) {
        (0, ..) => gl::STENCIL_INDEX8,
        (_, true, true) => gl::DEPTH32F_STENCIL8,
        (_, true, false) => gl::DEPTH_COMPONENT32F,
        (_, false, true) => gl::DEPTH24_STENCIL8,
        (..=16, ..) => gl::DEPTH_COMPONENT16,
        (..=24, ..) => gl::DEPTH_COMPONENT24,
        _ => gl::DEPTH_COMPONENT32,
    }
}

pub(super) fn attachment(format: u32) -> u32 {
    match format {
        gl::STENCIL_INDEX8 => gl::STENCIL_ATTACHMENT,
        gl::DEPTH24_STENCIL8 | gl::DEPTH32F_STENCIL8 => gl::DEPTH_STENCIL_ATTACHMENT,
        gl::DEPTH_COMPONENT16..=gl::DEPTH_COMPONENT32 | gl::DEPTH_COMPONENT32F => gl::DEPTH_ATTACHMENT,
        _ => gl::COLOR_ATTACHMENT0,
    }
}

/// The bits of a blit's mask that move all of a texel.
pub(super) fn mask(format: u32) -> u32 {
    match attachment(format) {
        gl::STENCIL_ATTACHMENT => gl::STENCIL_BUFFER_BIT,
        gl::DEPTH_ATTACHMENT => gl::DEPTH_BUFFER_BIT,
        gl::DEPTH_STENCIL_ATTACHMENT => gl::DEPTH_BUFFER_BIT | gl::STENCIL_BUFFER_BIT,
        _ => gl::COLOR_BUFFER_BIT,
    }
}
