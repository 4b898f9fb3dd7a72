//! How formats lie in a buffer.

use ash::vk::{Format, ImageAspectFlags as Aspect};

/// The size of a texel of an uncompressed colour format of Vulkan 1.0.
fn color_bytes(format: Format) -> Option<u32> {
    // Each row gives the last of a run of formats of one size.
    const RUNS: [(Format, u32); 20] = [
        (Format::R4G4_UNORM_PACK8, 1),
        (Format::A1R5G5B5_UNORM_PACK16, 2),
        (Format::R8_SRGB, 1),
        (Format::R8G8_SRGB, 2),
        (Format::B8G8R8_SRGB, 3),
        (Format::A2B10G10R10_SINT_PACK32, 4),
        (Format::R16_SFLOAT, 2),
        (Format::R16G16_SFLOAT, 4),
        (Format::R16G16B16_SFLOAT, 6),
        (Format::R16G16B16A16_SFLOAT, 8),
        (Format::R32_SFLOAT, 4),
        (Format::R32G32_SFLOAT, 8),
        (Format::R32G32B32_SFLOAT, 12),
        (Format::R32G32B32A32_SFLOAT, 16),
        (Format::R64_SFLOAT, 8),
        (Format::R64G64_SFLOAT, 16),
        (Format::R64G64B64_SFLOAT, 24),
        (Format::R64G64B64A64_SFLOAT, 32),
        (Format::B10G11R11_UFLOAT_PACK32, 4),
        (Format::E5B9G9R9_UFLOAT_PACK32, 4),
    ];
    RUNS.iter().find(|&&(last, _)| (Format::R4G4_UNORM_PACK8..=last).contains(&format)).map(|&(_, bytes)| bytes)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Integer {
    Unsigned,
    Signed,
}

pub(crate) fn integer(format: Format) -> Option<Integer> {
    // From the first UINT format of each row to the last SINT one, such a pair recurs at a fixed distance.
    const RUNS: [(Format, Format, i32); 4] = [
        (Format::R8_UINT, Format::A8B8G8R8_SINT_PACK32, 7),
        (Format::A2R10G10B10_UINT_PACK32, Format::A2B10G10R10_SINT_PACK32, 6),
        (Format::R16_UINT, Format::R16G16B16A16_SINT, 7),
        (Format::R32_UINT, Format::R64G64B64A64_SINT, 3),
    ];
    let (first, _, distance) = RUNS.into_iter().find(|&(first, last, _)| (first..=last).contains(&format))?;
    [Integer::Unsigned, Integer::Signed].get(((format.as_raw() - first.as_raw()) % distance) as usize).copied()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    Unorm16,
    /// In the low bits of 32.
    Unorm24,
    Float32,
}

pub(crate) fn depth(format: Format) -> Option<Depth> {
    match format {
        Format::D16_UNORM | Format::D16_UNORM_S8_UINT => Some(Depth::Unorm16),
        Format::X8_D24_UNORM_PACK32 | Format::D24_UNORM_S8_UINT => Some(Depth::Unorm24),
        Format::D32_SFLOAT | Format::D32_SFLOAT_S8_UINT => Some(Depth::Float32),
        _ => None,
    }
}

/// Each aspect of a format, with the size of its texel in a buffer. A format that is not known here has none.
pub(crate) fn planes(format: Format) -> impl Iterator<Item = (Aspect, u32)> + Clone {
    let color = color_bytes(format).map(|bytes| (Aspect::COLOR, bytes));
    let depth = depth(format).map(|depth| (Aspect::DEPTH, if depth == Depth::Unorm16 { 2 } else { 4 }));
    let stencil = (Format::S8_UINT..=Format::D32_SFLOAT_S8_UINT).contains(&format).then_some((Aspect::STENCIL, 1));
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
