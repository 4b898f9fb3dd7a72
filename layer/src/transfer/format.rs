//! How formats lie in a buffer.

use ash::vk::{Format, ImageAspectFlags as Aspect};
use tandem_bindgen::registry::formats::{Integer, Texel, texel};

/// The size of a texel of an uncompressed colour format.
fn color_bytes(format: Format) -> Option<u32> {
    match texel(format)? {
        Texel::Color { bytes, .. } => Some(bytes),
        Texel::DepthStencil { .. } => None,
    }
}

/// The format, and its twin if it has one that differs only in being sRGB.
pub(super) fn with_and_without_srgb(format: Format) -> Vec<Format> {
    let twins = [
        [Format::R8_UNORM, Format::R8_SRGB],
        [Format::R8G8_UNORM, Format::R8G8_SRGB],
        [Format::R8G8B8_UNORM, Format::R8G8B8_SRGB],
        [Format::B8G8R8_UNORM, Format::B8G8R8_SRGB],
        [Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SRGB],
        [Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB],
    ];
    twins.into_iter().find(|pair| pair.contains(&format)).map_or(vec![format], Vec::from)
}

pub(crate) fn integer(format: Format) -> Option<Integer> {
    match texel(format)? {
        Texel::Color { integer, .. } => integer,
        Texel::DepthStencil { .. } => None,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    Unorm16,
    /// In the low bits of 32.
    Unorm24,
    Float32,
}

pub(crate) fn depth(format: Format) -> Option<Depth> {
    match texel(format)? {
        Texel::DepthStencil { depth_bits: 16, .. } => Some(Depth::Unorm16),
        Texel::DepthStencil { depth_bits: 24, .. } => Some(Depth::Unorm24),
        Texel::DepthStencil { depth_bits: 32, .. } => Some(Depth::Float32),
        _ => None,
    }
}

/// Each aspect of a format, with the size of its texel in a buffer. A format that is not known here has none.
pub(crate) fn planes(format: Format) -> impl Iterator<Item = (Aspect, u32)> + Clone {
    let color = color_bytes(format).map(|bytes| (Aspect::COLOR, bytes));
    let depth = depth(format).map(|depth| (Aspect::DEPTH, if depth == Depth::Unorm16 { 2 } else { 4 }));
    let stencil =
        matches!(texel(format), Some(Texel::DepthStencil { has_stencil: true, .. })).then_some((Aspect::STENCIL, 1));
    [color, depth, stencil].into_iter().flatten()
}

pub(crate) fn aspects(format: Format) -> Aspect {
    planes(format).fold(Aspect::empty(), |all, (aspect, _)| all | aspect)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_agree_with_the_names_of_the_formats() {
        for format in (1..=Format::E5B9G9R9_UFLOAT_PACK32.as_raw()).map(Format::from_raw) {
            let name = format!("{format:?}");
            let named = [("_UINT", Integer::Unsigned), ("_SINT", Integer::Signed)];
            assert_eq!(integer(format), named.iter().find(|kind| name.contains(kind.0)).map(|kind| kind.1), "{name}");
            let channels = name.split('_').next().unwrap().split(char::is_alphabetic);
            let bits: u32 = channels.filter_map(|bits| bits.parse::<u32>().ok()).sum();
            assert_eq!(color_bytes(format), Some(bits / 8), "{name}");
        }
    }
}
