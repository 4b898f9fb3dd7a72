//! A large blit travels in strips, so that the destination's GPU can read one while the source's writes the next.

use super::{Blit, Span};

/// More would cost more in submissions than they gain.
pub const STRIPS: usize = 3;
/// Below this many texels, even these do.
const LEAST_TEXELS: usize = 1 << 22;

impl Blit {
    /// Blits that together do the same as this one, if it is worth splitting. `source` is the read framebuffer's size.
    pub fn strips(&self, source: [i32; 2]) -> Option<[Self; STRIPS]> {
        let [columns, rows] = [self.x, self.y].map(Span::src_range);
        let is_inside = columns.start >= 0 && rows.start >= 0 && columns.end <= source[0] && rows.end <= source[1];
        (is_inside && !self.is_scaled() && columns.len().saturating_mul(rows.len()) >= LEAST_TEXELS).then_some(())?;
        let strip = |[from, to]: [i32; 2], index: usize| {
            [index, index + 1].map(|edge| from + (i64::from(to - from) * edge as i64 / STRIPS as i64) as i32)
        };
        let span = |index| Span { src: strip(self.y.src, index), dst: strip(self.y.dst, index) };
        Some(std::array::from_fn(|index| Self { y: span(index), ..*self }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blit::{COLOR_BUFFER_BIT, NEAREST};

    const SOURCE: [i32; 2] = [4000, 2000];

    fn blit(y: Span) -> Blit {
        Blit { x: Span { src: [0, 4000], dst: [0, 4000] }, y, mask: COLOR_BUFFER_BIT, filter: NEAREST }
    }

    #[test]
    fn strips_of_a_flipped_blit_meet_edge_to_edge() {
        let strips = blit(Span { src: [0, 2000], dst: [1990, -10] }).strips(SOURCE).unwrap();
        assert_eq!(strips.map(|strip| strip.y.src), [[0, 666], [666, 1333], [1333, 2000]]);
        assert_eq!(strips.map(|strip| strip.y.dst), [[1990, 1324], [1324, 657], [657, -10]]);
    }

    #[test]
    fn small_scaled_and_clipped_blits_stay_whole() {
        for (src, dst) in [([0, 100], [0, 100]), ([0, 2000], [0, 1000]), ([1, 2001], [0, 2000])] {
            assert_eq!(blit(Span { src, dst }).strips(SOURCE), None);
        }
    }
}
