//! Which bytes of the program's memory an upload reads.

use std::ops::Range;

use super::Recorder;
use crate::{gl, stream::call::Call};

const ABGR_EXT: u32 = 0x8000;
/// No stack takes an image with a longer side, so it reads nothing of one.
const LONGEST_SIDE: usize = 1 << 16;

pub(super) const UNPACK_STATE: [u32; 8] = [
    gl::UNPACK_ALIGNMENT,
    gl::UNPACK_ROW_LENGTH,
    gl::UNPACK_IMAGE_HEIGHT,
    gl::UNPACK_SKIP_PIXELS,
    gl::UNPACK_SKIP_ROWS,
    gl::UNPACK_SKIP_IMAGES,
    gl::UNPACK_SWAP_BYTES,
    gl::UNPACK_LSB_FIRST,
];

/// The values of [`UNPACK_STATE`].
pub(super) struct Unpack(pub [usize; 8]);

impl Recorder<'_> {
    pub(super) fn unpack_state(&mut self) -> Option<Unpack> {
        let mut values = [0; 8];
        for (value, state) in values.iter_mut().zip(UNPACK_STATE) {
            *value = self.integer(state)? as usize;
        }
        Some(Unpack(values))
    }
}

/// A proxy texture has no pixels, and its pointer is not read.
pub(super) fn is_for_proxy(call: &Call) -> bool {
    const PROXIES: [u32; 8] = [
        gl::PROXY_TEXTURE_1D,
        gl::PROXY_TEXTURE_2D,
        gl::PROXY_TEXTURE_3D,
        gl::PROXY_TEXTURE_1D_ARRAY,
        gl::PROXY_TEXTURE_2D_ARRAY,
        gl::PROXY_TEXTURE_RECTANGLE,
        gl::PROXY_TEXTURE_CUBE_MAP,
        gl::PROXY_TEXTURE_CUBE_MAP_ARRAY,
    ];
    call.info().subject == crate::stream::registry::Subject::Bound && PROXIES.contains(&call.get(0))
}

pub(super) fn pixel_bytes(format: u32, pixel_type: u32) -> Option<usize> {
    let components = match format {
        gl::RED | gl::GREEN | gl::BLUE | gl::ALPHA | gl::LUMINANCE | gl::COLOR_INDEX => 1,
        gl::RED_INTEGER | gl::GREEN_INTEGER | gl::BLUE_INTEGER | gl::ALPHA_INTEGER => 1,
        gl::DEPTH_COMPONENT | gl::STENCIL_INDEX | gl::DEPTH_STENCIL => 1,
        gl::RG | gl::RG_INTEGER | gl::LUMINANCE_ALPHA => 2,
        gl::RGB | gl::BGR | gl::RGB_INTEGER | gl::BGR_INTEGER | gl::SRGB => 3,
        gl::RGBA | gl::BGRA | gl::RGBA_INTEGER | gl::BGRA_INTEGER | gl::SRGB_ALPHA | ABGR_EXT => 4,
        _ => return None,
    };
    Some(match pixel_type {
        gl::BYTE | gl::UNSIGNED_BYTE => components,
        gl::SHORT | gl::UNSIGNED_SHORT | gl::HALF_FLOAT | gl::HALF_FLOAT_OES => 2 * components,
        gl::INT | gl::UNSIGNED_INT | gl::FLOAT => 4 * components,
        gl::UNSIGNED_BYTE_3_3_2 | gl::UNSIGNED_BYTE_2_3_3_REV => 1,
        gl::UNSIGNED_SHORT_5_6_5 | gl::UNSIGNED_SHORT_4_4_4_4 | gl::UNSIGNED_SHORT_5_5_5_1 => 2,
        gl::UNSIGNED_SHORT_5_6_5_REV | gl::UNSIGNED_SHORT_4_4_4_4_REV | gl::UNSIGNED_SHORT_1_5_5_5_REV => 2,
        gl::UNSIGNED_INT_8_8_8_8 | gl::UNSIGNED_INT_10_10_10_2 | gl::UNSIGNED_INT_24_8 => 4,
        gl::UNSIGNED_INT_8_8_8_8_REV | gl::UNSIGNED_INT_2_10_10_10_REV => 4,
        gl::UNSIGNED_INT_10F_11F_11F_REV | gl::UNSIGNED_INT_5_9_9_9_REV => 4,
        gl::FLOAT_32_UNSIGNED_INT_24_8_REV => 8,
        _ => return None,
    })
}

impl Unpack {
    /// From the first byte that is read to the last. An image without a format is a bitmap, and one without a width is
    /// the polygon stipple.
    pub fn range(&self, size: [Option<usize>; 3], format_and_type: Option<(u32, u32)>) -> Option<Range<usize>> {
        let [alignment, row_length, image_height, skip_pixels, skip_rows, skip_images, ..] =
            self.0.map(|it| it as u128);
        let bits = match format_and_type {
            None | Some((_, gl::BITMAP)) => 1,
            Some((format, pixel_type)) => 8 * pixel_bytes(format, pixel_type)? as u128,
        };
        let sides = if size[0].is_some() { size.map(|side| side.unwrap_or(1)) } else { [32, 32, 1] };
        if sides.contains(&0) {
            return Some(0..0);
        }
        sides.iter().all(|&side| side <= LONGEST_SIDE).then_some(())?;
        let [width, height, depth] = sides.map(|side| side as u128);
        let or = |chosen: u128, side| if chosen == 0 { side } else { chosen };
        let row = (or(row_length, width) * bits).div_ceil(8).next_multiple_of(alignment.max(1));
        let image = row * or(image_height, height);
        let first_row = skip_rows * row + if size[2].is_some() { skip_images * image } else { 0 };
        let start = first_row + skip_pixels * bits / 8;
        let end = first_row + (depth - 1) * image + (height - 1) * row + ((skip_pixels + width) * bits).div_ceil(8);
        Some(start.try_into().ok()?..end.try_into().ok()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RGB: Option<(u32, u32)> = Some((gl::RGB, gl::UNSIGNED_BYTE));

    #[test]
    fn the_last_row_has_no_padding() {
        assert_eq!(Unpack([4, 0, 0, 0, 0, 0, 0, 0]).range([Some(3), Some(2), None], RGB), Some(0..12 + 9));
    }

    #[test]
    fn a_part_of_a_larger_image_starts_at_its_corner() {
        let unpack = Unpack([1, 10, 5, 2, 1, 1, 0, 0]);
        assert_eq!(unpack.range([Some(3), Some(2), None], RGB), Some(36..36 + 30 + 9));
        assert_eq!(unpack.range([Some(3), Some(2), Some(2)], RGB), Some(186..186 + 150 + 30 + 9));
    }

    #[test]
    fn a_bitmap_has_eight_pixels_in_a_byte() {
        assert_eq!(Unpack([1, 0, 0, 7, 0, 0, 0, 0]).range([Some(9), Some(2), None], None), Some(0..4));
        assert_eq!(Unpack([4, 0, 0, 0, 0, 0, 0, 0]).range([None; 3], None), Some(0..128));
    }
}
