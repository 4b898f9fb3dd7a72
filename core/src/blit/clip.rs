//! Clipping. The arithmetic is wide enough for any 32-bit corners.

use std::ops::Range;

/// One axis of a blit: the edge `src[0]` lands on `dst[0]`, and `src[1]` on `dst[1]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub src: [i32; 2],
    pub dst: [i32; 2],
}

fn length([from, to]: [i32; 2]) -> i128 {
    i128::from(to) - i128::from(from)
}

fn ordered([from, to]: [i32; 2]) -> Range<i32> {
    from.min(to)..from.max(to)
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The first value of `range` for which `is_past` holds, given that it holds for all later ones.
fn first(mut range: Range<i32>, is_past: impl Fn(i32) -> bool) -> i32 {
    while !range.is_empty() {
        let middle = (i64::from(range.start) + i64::from(range.end)).div_euclid(2) as i32;
        if is_past(middle) { range.end = middle } else { range.start = middle + 1 }
    }
    range.start
}

impl Span {
    pub fn is_empty(self) -> bool {
        length(self.src) == 0 || length(self.dst) == 0
    }

    pub fn is_scaled(self) -> bool {
        length(self.src).abs() != length(self.dst).abs()
    }

    /// Whether it neither scales nor flips.
    pub fn is_copy(self) -> bool {
        length(self.src) == length(self.dst)
    }

    pub fn src_range(self) -> Range<i32> {
        ordered(self.src)
    }

    pub fn dst_range(self) -> Range<i32> {
        ordered(self.dst)
    }

    /// The same mapping with a rising destination.
    fn forward(self) -> Self {
        let swap = |[from, to]: [i32; 2]| [to, from];
        if self.dst[0] <= self.dst[1] { self } else { Self { src: swap(self.src), dst: swap(self.dst) } }
    }

    /// The source position of the destination position `halves / 2`, rounded down after adding `bias / 2`.
    fn source_at(self, halves: i128, bias: i128) -> i128 {
        let Self { src, dst } = self.forward();
        let scaled = (halves - 2 * i128::from(dst[0])) * length(src) + bias * length(dst);
        i128::from(src[0]) + scaled.div_euclid(2 * length(dst))
    }

    /// The source texel under the centre of a destination pixel of the span, which must not be empty.
    pub fn nearest(self, pixel: i32) -> i32 {
        self.source_at(2 * i128::from(pixel) + 1, 0) as i32
    }

    /// The destination pixels within `bounds` that show a texel of a source that is `src_size` long.
    pub fn visible(self, src_size: i32, bounds: Range<i32>) -> Option<Range<i32>> {
        let pixels = self.dst_range();
        let pixels = pixels.start.max(bounds.start)..pixels.end.min(bounds.end);
        if self.is_empty() || pixels.is_empty() {
            return None;
        }
        let rises = length(self.forward().src) > 0;
        let passes = |edge| first(pixels.clone(), |pixel| (self.nearest(pixel) >= edge) == rises);
        Some(ordered([passes(0), passes(src_size)])).filter(|visible| !visible.is_empty())
    }

    /// The smallest span with whole corners and exactly this mapping that covers `visible`.
    pub fn exact_cover(self, visible: &Range<i32>) -> Self {
        let span = self.forward();
        let step = length(span.dst) / gcd(length(span.dst), length(span.src).abs());
        let offset = |edge: i32| length([span.dst[0], edge]);
        let steps = [offset(visible.start) / step, (offset(visible.end) + step - 1) / step];
        span.between(steps.map(|steps| (i128::from(span.dst[0]) + steps * step) as i32))
    }

    /// The span onto just `visible`, with its source corners moved to the nearest texel edges within the source.
    pub fn rounded(self, visible: &Range<i32>, src_size: i32) -> Self {
        let mut span = self.between([visible.start, visible.end]);
        span.src = span.src.map(|edge| edge.clamp(0, src_size));
        if span.is_empty() || visible.len() == 1 {
            let texel = self.nearest(visible.start);
            span.src = [texel, texel + 1];
        }
        span
    }

    /// The span from just the texels under `visible`, with its destination corners moved to the nearest pixel edges.
    pub fn texel_cover(self, visible: &Range<i32>) -> Self {
        let texels = ordered([self.nearest(visible.start), self.nearest(visible.end - 1)]);
        let inverse = Self { src: self.dst, dst: self.src }.between([texels.start, texels.end + 1]);
        let Self { src, dst } = Self { src: inverse.dst, dst: inverse.src }.forward();
        Self { src, dst: [dst[0].min(visible.start), dst[1].max(visible.end)] }
    }

    /// The span onto the destination edges `dst`, with its source corners moved to the nearest texel edges.
    pub fn between(self, dst: [i32; 2]) -> Self {
        Self { src: dst.map(|edge| self.source_at(2 * i128::from(edge), 1) as i32), dst }
    }

    /// The span, or one for the same pixels in `0..limit` whose corners and sides are within `limit` too. It is off by
    /// less than a texel. `None` if those pixels show no texel of the source.
    pub fn within(self, limit: i32, src_size: i32) -> Option<Self> {
        let is_small = |value: i128| value.abs() <= limit.into();
        let fits = |span: &Self| {
            [span.src, span.dst]
                .iter()
                .all(|&edges| is_small(length(edges)) && edges.iter().all(|&edge| is_small(edge.into())))
        };
        if fits(&self) {
            return Some(self);
        }
        let visible = self.visible(src_size, 0..limit)?;
        // Cutting a minified span off at the source's edge would move it by up to half a pixel, which is many texels.
        let close = [self.exact_cover(&visible), self.between([visible.start, visible.end])];
        let close = close.into_iter().find(|span| fits(span) && !span.is_empty());
        Some(close.unwrap_or_else(|| self.rounded(&visible, src_size)))
    }

    /// The same blit from a source whose texel 0 is texel `origin` of the real one.
    pub fn relative_to(self, origin: i32) -> Self {
        Self { src: self.src.map(|edge| edge - origin), dst: self.dst }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn corner() -> impl Strategy<Value = i32> {
        prop_oneof![8 => -20..60, 1 => Just(i32::MIN), 1 => Just(i32::MAX), 1 => any::<i32>()]
    }

    #[test]
    fn a_flip_reads_from_the_far_end() {
        let span = Span { src: [4, 0], dst: [10, 14] };
        assert_eq!((10..14).map(|pixel| span.nearest(pixel)).collect::<Vec<_>>(), [3, 2, 1, 0]);
        assert_eq!(span.visible(3, 0..13), Some(11..13));
        assert_eq!(span.exact_cover(&(11..13)), Span { src: [3, 1], dst: [11, 13] });
    }

    #[test]
    fn shrinking_a_minified_span_keeps_the_texels_at_the_sources_edge() {
        for (src_end, dst_start, size) in [(45, 42_949_678, 21), (45, 200_000_001, 40), (1100, 999_999, 900)] {
            let span = Span { src: [i32::MIN, src_end], dst: [dst_start, 0] };
            let small = span.within(1000, size).unwrap();
            for pixel in span.visible(size, 0..1000).unwrap() {
                assert!(small.nearest(pixel).abs_diff(span.nearest(pixel)) <= 1, "{span:?} became {small:?}");
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn clipping_keeps_the_mapping(src in [corner(), corner()], dst in [corner(), corner()], size in 1..40) {
            let span = Span { src, dst };
            let shown = |pixel: &i32| {
                !span.is_empty() && span.dst_range().contains(pixel) && (0..size).contains(&span.nearest(*pixel))
            };
            let visible = span.visible(size, 0..32);
            prop_assert_eq!(visible.clone().unwrap_or(0..0).collect::<Vec<_>>(), (0..32).filter(shown).collect::<Vec<_>>());

            if let Some(visible) = visible {
                let (cover, rounded) = (span.exact_cover(&visible), span.rounded(&visible, size));
                prop_assert!(!rounded.is_empty() && rounded.src.iter().all(|edge| (0..=size).contains(edge)));
                let small = span.within(1000, size).unwrap();
                prop_assert!(small.src.iter().chain(&small.dst).all(|edge| edge.abs() <= 1000));
                for pixel in visible {
                    prop_assert!(small.dst_range().contains(&pixel) && small.nearest(pixel).abs_diff(span.nearest(pixel)) <= 1);
                    prop_assert!(cover.dst_range().contains(&pixel));
                    prop_assert_eq!(cover.nearest(pixel), span.nearest(pixel));
                }
            }
        }
    }
}
