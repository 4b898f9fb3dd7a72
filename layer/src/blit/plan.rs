//! Which texels a blit moves, and by which commands.
//!
//! `vkCmdBlitImage` neither clips nor scissors, and moving its corners would shift the picture. So a *stretch* blits a
//! cover of the visible pixels, which has the same mapping, and trims the result. Where that cannot be done a *pick*
//! copies each column and then each row to its place, which is NEAREST exactly, for any format and any corners.

use std::ops::Range;

use ash::vk;
use smallvec::{SmallVec, smallvec};
use tandem_core::blit::Span;

use super::request::{Request, Side, require};
use crate::Result;

/// A range of columns and one of rows.
pub(super) type Area = [Range<i32>; 2];

pub(super) fn extent([x, y]: &Area) -> vk::Extent2D {
    vk::Extent2D { width: x.len() as u32, height: y.len() as u32 }
}

pub(super) fn corner(area: &Area) -> [i32; 2] {
    [area[0].start, area[1].start]
}

/// Columns or rows that one region of a copy moves.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub from: i32,
    pub to: i32,
    pub length: u32,
}

pub(super) type Runs = SmallVec<[Run; 3]>;

impl Run {
    pub fn in_place(range: &Range<i32>) -> Self {
        Self { from: range.start, to: range.start, length: range.len() as u32 }
    }
}

/// The destination's `vkCmdBlitImage`, from a scratch image that stands for `canvas`.
pub(super) struct Stretch {
    pub canvas: Area,
    pub spans: [Span; 2],
    pub filter: vk::Filter,
}

pub(super) struct Plan {
    /// The texels that the source reads.
    pub read: Area,
    /// How the source rearranges its columns first, if it does.
    pub columns: Option<Runs>,
    /// What crosses the bridge: `read`, after any rearranging.
    pub sent: Area,
    /// Where the columns and rows of `sent` go in the canvas or, with no stretch, in the destination.
    pub placed: [Runs; 2],
    pub stretch: Option<Stretch>,
    /// The pixels that change.
    pub visible: Area,
}

struct Axis {
    span: Span,
    visible: Range<i32>,
    src_size: i32,
    dst_size: i32,
    /// The limit for images of the destination's device.
    longest_side: u32,
}

impl Axis {
    /// The texels under the visible pixels, and `margin` more on each side where the source has them.
    fn texels(&self, span: Span, margin: i32) -> Range<i32> {
        let [first, last] =
            [self.visible.start, self.visible.end - 1].map(|pixel| span.nearest(pixel).clamp(0, self.src_size - 1));
        (first.min(last) - margin).max(0)..(first.max(last) + 1 + margin).min(self.src_size)
    }

    fn runs(&self) -> Runs {
        if self.span.is_copy() {
            return smallvec![Run { from: self.span.nearest(self.visible.start), ..Run::in_place(&self.visible) }];
        }
        let mut runs = Runs::new();
        for to in self.visible.clone() {
            let from = self.span.nearest(to);
            match runs.last_mut() {
                Some(run) if run.from + run.length as i32 == from => run.length += 1,
                _ => runs.push(Run { from, to, length: 1 }),
            }
        }
        runs
    }

    /// Whether scratch images for both ends of `cover` would be in proportion to the real ones.
    fn affords(&self, cover: Span) -> bool {
        let fits = |[from, to]: [i32; 2], size: i32| from.abs_diff(to) <= self.longest_side.min(2 * size as u32 + 256);
        fits(cover.src, self.src_size) && fits(cover.dst, self.dst_size)
    }

    fn exact_cover(&self) -> Option<Span> {
        let cover = self.span.exact_cover(&self.visible);
        (cover.dst_range() == self.visible && cover.src.iter().all(|edge| (0..=self.src_size).contains(edge))
            || self.affords(cover))
        .then_some(cover)
    }

    /// Shifts the picture by at most half a texel, and by at most half a pixel if it can afford to.
    fn close_cover(&self) -> Span {
        let (Self { span, visible, .. }, edges) = (self, [self.visible.start, self.visible.end]);
        let magnifies = span.dst[0].abs_diff(span.dst[1]) > span.src[0].abs_diff(span.src[1]);
        let cover = if magnifies { span.texel_cover(visible) } else { span.between(edges) };
        if self.affords(cover) { cover } else { span.rounded(visible, self.src_size) }
    }

    /// What to read for `cover`, the canvas, and where the former goes in the latter.
    fn canvas(&self, cover: Span, interpolates: bool) -> (Range<i32>, Range<i32>, Runs) {
        let (read, covered) = (self.texels(cover, i32::from(cover.is_scaled())), cover.src_range());
        let mut canvas = covered.start.min(read.start)..covered.end.max(read.end);
        // SwiftShader's filter does not clamp where a flip ends at texel 0.
        if interpolates && cover.src[1] == 0 && canvas.start == 0 && canvas.len() < self.longest_side as usize {
            canvas.start = -1;
        }
        let mut runs: Runs = smallvec![Run::in_place(&read)];
        // Where the canvas passes the source's edge, a repeated texel stands in for the filter's clamping.
        for (from, to) in [(0, -1), (self.src_size - 1, self.src_size)] {
            if read.contains(&from) && canvas.contains(&to) {
                runs.push(Run { from, to, length: 1 });
            }
        }
        (read, canvas, runs)
    }
}

/// The smallest area around `area` that the side's queue can copy.
fn granular(side: &Side<'_>, area: &Area) -> Result<Area> {
    let vk::Extent3D { width, height, depth } = side.queue.properties.min_image_transfer_granularity;
    require(side.image.z == 0 || depth == 1, "a queue's transfer granularity does not allow single slices")?;
    let widen = |range: &Range<i32>, step: u32, size: i32| match step {
        0 => 0..size,
        _ => range.start - range.start % step as i32..((range.end as u32).next_multiple_of(step) as i32).min(size),
    };
    Ok([widen(&area[0], width, side.size()[0]), widen(&area[1], height, side.size()[1])])
}

impl Plan {
    /// `None` if no pixel changes. `longest_side` is the limit for the destination's images.
    pub fn new(request: &Request<'_>, longest_side: u32) -> Result<Option<Self>> {
        let (spans, bounds) = (request.spans(), request.bounds());
        let axis = |index: usize| {
            let (span, src_size, dst_size) = (spans[index], request.src.size()[index], request.dst.size()[index]);
            Some(Axis {
                span,
                visible: span.visible(src_size, bounds[index].clone())?,
                src_size,
                dst_size,
                longest_side,
            })
        };
        let (Some(x), Some(y)) = (axis(0), axis(1)) else { return Ok(None) };

        let cover = |axis: &Axis| axis.exact_cover().or_else(|| request.interpolates().then(|| axis.close_cover()));
        let covers = (!request.is_copy() && request.is_blittable()).then(|| Some([cover(&x)?, cover(&y)?]));
        let plan = match covers.flatten() {
            Some(covers) => Self::stretch(request, [x, y], covers),
            None => Self::pick(request, [x, y])?,
        };
        let is_aligned = granular(&request.dst, &plan.visible)? == plan.visible;
        require(is_aligned, "the destination rectangle does not meet its queue's transfer granularity")?;
        Ok(Some(plan))
    }

    fn stretch(request: &Request<'_>, [x, y]: [Axis; 2], spans: [Span; 2]) -> Self {
        let interpolates = request.interpolates();
        let ((read_x, canvas_x, runs_x), (read_y, canvas_y, runs_y)) =
            (x.canvas(spans[0], interpolates), y.canvas(spans[1], interpolates));
        let filter = if interpolates { vk::Filter::LINEAR } else { vk::Filter::NEAREST };
        let read = [read_x, read_y];
        Self {
            sent: read.clone(),
            read,
            columns: None,
            placed: [runs_x, runs_y],
            stretch: Some(Stretch { canvas: [canvas_x, canvas_y], spans, filter }),
            visible: [x.visible, y.visible],
        }
    }

    /// The source picks the columns, since a copy from a buffer cannot start at every texel of depth or stencil.
    fn pick(request: &Request<'_>, [x, y]: [Axis; 2]) -> Result<Self> {
        let read = granular(&request.src, &[x.texels(x.span, 0), y.texels(y.span, 0)])?;
        let (columns, sent_x, runs_x) = match x.span.is_copy() {
            true => (None, read[0].clone(), x.runs()),
            false => (Some(x.runs()), x.visible.clone(), smallvec![Run::in_place(&x.visible)]),
        };
        let (placed, visible) = ([runs_x, y.runs()], [x.visible, y.visible]);
        let stretch = request.converts().then(|| Stretch {
            canvas: visible.clone(),
            spans: visible.clone().map(|pixels| [pixels.start, pixels.end]).map(|src| Span { src, dst: src }),
            filter: vk::Filter::NEAREST,
        });
        Ok(Self { sent: [sent_x, read[1].clone()], read, columns, placed, stretch, visible })
    }
}
