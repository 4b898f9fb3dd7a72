//! The blits to try, and the pixels that each must give.

use anyhow::{Result, bail};

/// Rows of these widths need padding on most GPUs. An image is larger than the memory that the layer tries by itself.
pub const SOURCE: [u32; 2] = [173, 101];
pub const DESTINATION: [u32; 2] = [157, 113];

/// Rectangles are `[x0, y0, x1, y1]`. No scale puts a pixel's centre near an edge between texels, where GPUs round apart.
pub struct Case {
    pub name: &'static str,
    pub src: [i32; 4],
    pub dst: [i32; 4],
    pub scissor: Option<[i32; 4]>,
    pub is_linear: bool,
}

const fn nearest(name: &'static str, src: [i32; 4], dst: [i32; 4]) -> Case {
    Case { name, src, dst, scissor: None, is_linear: false }
}

pub const NEAREST: [Case; 8] = [
    nearest("a plain copy", [0, 0, 157, 101], [0, 0, 157, 101]),
    nearest("a moved rectangle", [13, 7, 110, 90], [41, 22, 138, 105]),
    nearest("one pixel", [172, 100, 173, 101], [0, 112, 1, 113]),
    nearest("a flip", [5, 3, 150, 98], [147, 100, 2, 5]),
    nearest("an enlargement", [20, 10, 80, 45], [3, 4, 123, 109]),
    nearest("a reduction", [1, 1, 172, 100], [50, 70, 107, 37]),
    nearest("a clipped rectangle", [-20, 30, 160, 130], [10, -15, 190, 85]),
    Case { scissor: Some([31, 17, 100, 64]), ..nearest("a scissor", [0, 0, 70, 50], [9, 6, 149, 106]) },
];
pub const LINEAR: Case = Case { is_linear: true, ..nearest("a linear filter", [30, 20, 100, 70], [8, 5, 148, 105]) };

/// GPUs filter with a few bits of precision.
const LINEAR_TOLERANCE: u8 = 3;

impl Case {
    /// Where in the source the centre of this column or row of the destination lies, if the blit writes it.
    fn locate(&self, axis: usize, pixel: i32) -> Option<f64> {
        let span = |corners: [i32; 4]| (f64::from(corners[axis]), f64::from(corners[axis + 2] - corners[axis]));
        let ((src_start, src_length), (dst_start, dst_length)) = (span(self.src), span(self.dst));
        let share = (f64::from(pixel) + 0.5 - dst_start) / dst_length;
        let place = src_start + share * src_length;
        let is_shown = self.scissor.is_none_or(|scissor| (scissor[axis]..scissor[axis + 2]).contains(&pixel));
        (is_shown && (0.0..1.0).contains(&share) && (0.0..f64::from(SOURCE[axis])).contains(&place)).then_some(place)
    }

    /// Does the blit on the CPU, by the GL spec. A linear one takes each byte for a channel, and stays off the edges.
    pub fn apply(&self, source: &[u8], destination: &mut [u8], texel_bytes: usize) {
        let texel =
            |x: f64, y: f64| &source[(y as usize * SOURCE[0] as usize + x as usize) * texel_bytes..][..texel_bytes];
        for (row, y) in destination.chunks_mut(DESTINATION[0] as usize * texel_bytes).zip(0..) {
            let Some(v) = self.locate(1, y) else { continue };
            for (pixel, x) in row.chunks_mut(texel_bytes).zip(0..) {
                let Some(u) = self.locate(0, x) else { continue };
                if !self.is_linear {
                    pixel.copy_from_slice(texel(u, v));
                    continue;
                }
                let (u, v) = (u - 0.5, v - 0.5);
                let mix = |first: f64, second: f64, place: f64| first + (second - first) * place.fract();
                for (channel, value) in pixel.iter_mut().enumerate() {
                    let along = |v| mix(texel(u, v)[channel].into(), texel(u + 1.0, v)[channel].into(), u);
                    *value = mix(along(v), along(v + 1.0), v).round() as u8;
                }
            }
        }
    }

    /// Compares two destinations.
    pub fn check(&self, found: &[u8], expected: &[u8]) -> Result<()> {
        compare(found, expected, DESTINATION, if self.is_linear { LINEAR_TOLERANCE } else { 0 })
    }
}

/// Fails if any byte of two images is further off than `tolerance`, and says where.
pub fn compare(found: &[u8], expected: &[u8], [width, height]: [u32; 2], tolerance: u8) -> Result<()> {
    let found = &found[..expected.len()];
    if found == expected {
        return Ok(());
    }
    let texel_bytes = expected.len() / (width * height) as usize;
    let pixels = found.chunks(texel_bytes).zip(expected.chunks(texel_bytes)).zip(0..);
    let mut wrong =
        pixels.filter(|((found, expected), _)| found.iter().zip(*expected).any(|(a, b)| a.abs_diff(*b) > tolerance));
    let Some(((found, expected), index)) = wrong.next() else { return Ok(()) };
    let (count, x, y) = (wrong.count() + 1, index % width, index / width);
    bail!("{count} of {} pixels are wrong; ({x}, {y}) is {found:02x?} and should be {expected:02x?}", width * height)
}

/// Bytes in which any misplaced or stale pixel shows. They repeat with a prime period, which no row length matches.
pub fn noise(seed: u32, length: usize) -> Vec<u8> {
    const PERIOD: u32 = 4099;
    let mix = |word: u32| (word ^ word >> 15).wrapping_mul(0x85EB_CA6B).rotate_left(13);
    let period: Vec<u8> = (0..PERIOD).map(|index| mix(mix(index + seed * PERIOD)) as u8).collect();
    let mut bytes = period.repeat(length.div_ceil(period.len()));
    bytes.truncate(length);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_centre_lies_near_an_edge_between_texels() {
        for (case, axis) in NEAREST.iter().flat_map(|case| [(case, 0), (case, 1)]) {
            let places: Vec<_> = (0..DESTINATION[axis] as i32).filter_map(|pixel| case.locate(axis, pixel)).collect();
            assert!(!places.is_empty(), "{}", case.name);
            assert!(places.iter().all(|place| (0.1..0.9).contains(&place.fract())), "{}", case.name);
        }
    }

    #[test]
    fn a_wrong_pixel_is_named() {
        let (expected, mut found) = ([10; 12], [10; 12]);
        found[9] = 13;
        assert!(compare(&found, &expected, [3, 2], 3).is_ok());
        let error = compare(&found, &expected, [3, 2], 2).unwrap_err().to_string();
        assert_eq!(error, "1 of 6 pixels are wrong; (1, 1) is [0a, 0d] and should be [0a, 0a]");
    }
}
