//! A blit on its way from one context to another.

use std::ops::Range;

use smallvec::SmallVec;
use tandem_core::{
    blit::{Blit, Surface},
    progress::Point,
};

use super::{pool::Lease, samples::Tiles};

/// The staged pixels of one blit. Dropping it returns the staging to its pool.
pub(crate) struct Parcel {
    /// The blit from the staging.
    pub blit: Blit,
    /// When the staging holds the pixels.
    pub written: Point,
    /// The formats that were read. It has samples only with `tiles`.
    pub(super) source: Surface,
    /// Present if the staging holds each sample.
    pub(super) tiles: Option<Tiles>,
    /// The texels of the staging that were written.
    pub(super) area: [Range<i32>; 2],
    /// Colour, depth with stencil, or both, each with its bits of the mask.
    pub(super) leases: SmallVec<[(Lease, u32); 2]>,
    /// For an sRGB source, whether it was staged for a destination that converts.
    pub(super) converts_srgb: Option<bool>,
}

impl Parcel {
    /// Whether `later` writes every pixel that this one writes, given the same target.
    pub fn is_covered_by(&self, later: Blit) -> bool {
        self.blit == later && !later.is_scaled()
    }
}
