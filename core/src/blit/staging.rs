//! Splits a blit in two: a 1:1 blit into a staging image, and the program's blit out of it.

use std::ops::Range;

use super::{Blit, NEAREST, Span};

/// GL stacks overflow when they scale a rectangle with a corner or a side beyond this.
const CORNER_LIMIT: i32 = i16::MAX as i32;
/// Sides are rounded up to this, so that similar blits share an image and GPUs agree on the pitch.
const SIZE_STEP: u32 = 64;

/// How long one side of a staging image must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    AtLeast(u32),
    /// The image's far edge stands for the source's, where a stack clips and its filter clamps.
    Exactly(u32),
}

impl Side {
    /// The length to give a new image.
    pub fn allocated(self) -> u32 {
        match self {
            Self::AtLeast(length) => length.next_multiple_of(SIZE_STEP),
            Self::Exactly(length) => length,
        }
    }

    pub fn fits(self, length: u32) -> bool {
        match self {
            Self::AtLeast(least) => length >= least,
            Self::Exactly(exact) => length == exact,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halves {
    /// Into the staging.
    pub first: Blit,
    /// Out of it.
    pub second: Blit,
    pub size: [Side; 2],
}

impl Halves {
    /// For a source of that size. `None` if the blit moves no pixel.
    pub fn of(blit: Blit, [width, height]: [i32; 2]) -> Option<Self> {
        let split = if blit.is_scaled() { Axis::scaled } else { Axis::unscaled };
        let (x, y) = (split(blit.x, width)?, split(blit.y, height)?);
        // Filtering at 1:1 changes nothing, but could read past the staged texels.
        let filter = if blit.is_scaled() { blit.filter } else { NEAREST };
        Some(Self {
            first: Blit { x: x.first(), y: y.first(), filter: NEAREST, ..blit },
            second: Blit { x: x.second(), y: y.second(), filter, ..blit },
            size: [x.side, y.side],
        })
    }

    /// The texels of the staging that are written.
    pub fn area(&self) -> [Range<i32>; 2] {
        [self.first.x.dst_range(), self.first.y.dst_range()]
    }

    /// The same for an unscaled blit whose texels must keep their coordinates in the staging.
    pub fn in_place(self) -> Self {
        let Self { mut first, mut second, .. } = self;
        for (first, second) in [(&mut first.x, &mut second.x), (&mut first.y, &mut second.y)] {
            *second = second.relative_to(first.dst[0] - first.src[0]);
            first.dst = first.src;
        }
        Self { first, second, size: [first.x, first.y].map(|span| Side::AtLeast(span.src[1] as u32)) }
    }
}

struct Axis {
    /// The texels of the source that are staged.
    texels: Range<i32>,
    /// The texel of the source that is the staging's first.
    origin: i32,
    /// The blit from the source.
    span: Span,
    side: Side,
}

impl Axis {
    fn unscaled(span: Span, size: i32) -> Option<Self> {
        let span = span.rounded(&span.visible(size, i32::MIN..i32::MAX)?, size);
        let texels = span.src_range();
        Some(Self { origin: texels.start, side: Side::AtLeast(texels.len() as u32), texels, span })
    }

    /// A stack rounds when it clips a scaled blit, so the clipping is left to it. Each edge of the source that the blit
    /// reaches is an edge of the staging.
    fn scaled(span: Span, size: i32) -> Option<Self> {
        let span = span.within(CORNER_LIMIT, size).filter(|span| !span.is_empty())?;
        let read = span.src_range();
        if read.end <= 0 || read.start >= size {
            return None;
        }
        // The filter reads one more texel on each side.
        let texels = (read.start - 1).max(0)..(read.end + 1).min(size);
        let side = Side::AtLeast(texels.len() as u32);
        if texels.end < size {
            return Some(Self { origin: texels.start, texels, span, side });
        }
        let length = side.allocated().min(size as u32);
        Some(Self { origin: size - length as i32, texels, span, side: Side::Exactly(length) })
    }

    fn first(&self) -> Span {
        let src = [self.texels.start, self.texels.end];
        Span { src, dst: src.map(|edge| edge - self.origin) }
    }

    fn second(&self) -> Span {
        self.span.relative_to(self.origin)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::blit::{COLOR_BUFFER_BIT, LINEAR};

    fn blit(x: Span, y: Span) -> Blit {
        Blit { x, y, mask: COLOR_BUFFER_BIT, filter: LINEAR }
    }

    #[test]
    fn a_scaled_tile_stages_its_own_texels_and_the_filters() {
        let tile = |start| Span { src: [start, start + 200], dst: [0, 100] };
        let halves = Halves::of(blit(tile(1000), tile(1960)), [3840, 2160]).unwrap();
        assert_eq!(halves.size, [Side::AtLeast(202), Side::Exactly(256)]);
        assert_eq!(halves.area(), [0..202, 55..256]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn each_pixel_gets_its_texel_and_no_other_pixel_gets_one(
            src in [-40..300, -40..300], start in -40..100, length in prop::option::of(-200..200), size in 1..260,
            spare in 0..100_u32,
        ) {
            let x = Span { src, dst: [start, start + length.unwrap_or(src[0] - src[1])] };
            let shown = x.visible(size, i32::MIN..i32::MAX);
            let Some(halves) = Halves::of(blit(x, Span { src: [0, 1], dst: [0, 1] }), [size, 1]) else {
                prop_assert_eq!(shown, None);
                return Ok(());
            };
            prop_assert!(halves.size[0].allocated() as usize <= x.src_range().len() + 2 + SIZE_STEP as usize);
            let variants = if x.is_scaled() { vec![halves] } else { vec![halves, halves.in_place()] };
            for Halves { first: Blit { x: first, .. }, second: Blit { x: second, .. }, size: [side, _] } in variants {
                let length = [side.allocated() + spare, side.allocated()].into_iter().find(|&length| side.fits(length));
                let length = length.unwrap() as i32;
                prop_assert!(first.is_copy() && first.src[0] >= 0 && first.src[1] <= size);
                prop_assert!(first.dst[0] >= 0 && first.dst[1] <= length);
                prop_assert_eq!(second.visible(length, i32::MIN..i32::MAX), shown.clone());
                for pixel in shown.clone().into_iter().flatten() {
                    let staged = second.nearest(pixel);
                    prop_assert_eq!(first.nearest(staged), x.nearest(pixel));
                    let reach = i32::from(x.is_scaled());
                    for neighbour in [staged - reach, staged + reach].map(|texel| texel.clamp(0, length - 1)) {
                        prop_assert!(first.dst_range().contains(&neighbour));
                    }
                }
            }
        }
    }
}
