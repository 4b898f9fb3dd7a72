//! The integer formats as which `glCopyImageSubData` can take the texels or blocks of other formats.

use std::ops::RangeInclusive;

use crate::gl;

/// The formats of EXT_texture_compression_s3tc and EXT_texture_sRGB.
const DXT1: [u32; 4] = [0x83F0, 0x83F1, 0x8C4C, 0x8C4D];
const DXT3_AND_DXT5: [u32; 4] = [0x83F2, 0x83F3, 0x8C4E, 0x8C4F];
const FXT1: [u32; 2] = [0x86B0, 0x86B1];
/// Linear and sRGB. The last hexadecimal digit tells the block.
const ASTC: [RangeInclusive<u32>; 2] = [0x93B0..=0x93BD, 0x93D0..=0x93DD];
#[rustfmt::skip]
const ASTC_BLOCKS: [[i32; 2]; 14] = [
    [4, 4], [5, 4], [5, 5], [6, 5], [6, 6], [8, 5], [8, 6], [8, 8], [10, 5], [10, 6], [10, 8], [10, 10], [12, 10], [12, 12],
];

fn is_astc(format: u32) -> bool {
    ASTC.iter().any(|formats| formats.contains(&format))
}

/// The texels in a block of a compressed format.
pub(super) fn block_size(format: u32) -> [i32; 2] {
    match format {
        _ if is_astc(format) => ASTC_BLOCKS[format as usize % 16],
        _ if FXT1.contains(&format) => [8, 4],
        _ => [4, 4],
    }
}

/// For a format that not every context can draw to, the one that GL's tables of view classes pair it with.
pub(super) fn format(format: u32, is_es: bool) -> Option<u32> {
    Some(match format {
        gl::R8_SNORM => gl::R8UI,
        gl::RG8_SNORM | gl::R16_SNORM | gl::R16 | gl::R16F => gl::R16UI,
        gl::RGBA8_SNORM | gl::RG16_SNORM | gl::RG16 | gl::RG16F | gl::R32F | gl::RGB9_E5 | gl::R11F_G11F_B10F => {
            gl::R32UI
        }
        gl::RGBA16_SNORM | gl::RGBA16 | gl::RGBA16F | gl::RG32F => gl::RG32UI,
        gl::RGBA32F => gl::RGBA32UI,
        gl::COMPRESSED_RED_RGTC1 | gl::COMPRESSED_SIGNED_RED_RGTC1 => gl::RG32UI,
        gl::COMPRESSED_RG_RGTC2 | gl::COMPRESSED_SIGNED_RG_RGTC2 => gl::RGBA32UI,
        gl::COMPRESSED_RGBA_BPTC_UNORM..=gl::COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT => gl::RGBA32UI,
        _ if DXT1.contains(&format) => gl::RG32UI,
        _ if DXT3_AND_DXT5.contains(&format) => gl::RGBA32UI,
        // Only OpenGL ES has the rest in its tables.
        _ if !is_es => return None,
        gl::COMPRESSED_R11_EAC | gl::COMPRESSED_SIGNED_R11_EAC => gl::RG32UI,
        gl::COMPRESSED_RGB8_ETC2..=gl::COMPRESSED_SRGB8_PUNCHTHROUGH_ALPHA1_ETC2 => gl::RG32UI,
        gl::COMPRESSED_RG11_EAC | gl::COMPRESSED_SIGNED_RG11_EAC => gl::RGBA32UI,
        gl::COMPRESSED_RGBA8_ETC2_EAC | gl::COMPRESSED_SRGB8_ALPHA8_ETC2_EAC => gl::RGBA32UI,
        _ if is_astc(format) => gl::RGBA32UI,
        _ => return None,
    })
}
