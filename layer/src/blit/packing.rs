//! How texels lie in a bridge's buffer.

use ash::vk;
use smallvec::SmallVec;

use super::plan::{self, Area};
use crate::transfer::format;

/// Copies of depth and stencil, and all copies on a transfer queue, start at a multiple of this.
const OFFSET_ALIGNMENT: u64 = 4;

#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub aspect: vk::ImageAspectFlags,
    pub start: u64,
    pub texel_bytes: u64,
}

pub(super) struct Packing {
    pub planes: SmallVec<[Plane; 2]>,
    pub row_texels: u32,
    /// The texel with which each plane starts.
    pub origin: [i32; 2],
    pub size: u64,
}

impl Packing {
    /// Just `area`, with each row's pitch a multiple of `pitch_alignment`, which is a power of two.
    pub fn new(format: vk::Format, aspects: vk::ImageAspectFlags, area: &Area, pitch_alignment: u64) -> Self {
        let wanted = format::planes(format).filter(|&(aspect, _)| aspects.contains(aspect));
        let free_bits = wanted.clone().map(|(_, bytes)| bytes.trailing_zeros()).min().unwrap_or(0);
        let step = (pitch_alignment.max(OFFSET_ALIGNMENT) >> free_bits).max(1);
        let vk::Extent2D { width, height } = plan::extent(area);
        let row_texels = u64::from(width).next_multiple_of(step);
        let (mut planes, mut size) = (SmallVec::new(), 0);
        for (aspect, bytes) in wanted {
            planes.push(Plane { aspect, start: size, texel_bytes: bytes.into() });
            size += row_texels * u64::from(height) * u64::from(bytes);
        }
        Self { planes, row_texels: row_texels as u32, origin: plan::corner(area), size }
    }

    /// A linear colour image, if a copy from a buffer can describe its rows.
    pub fn of_linear(format: vk::Format, height: u32, layout: vk::SubresourceLayout) -> Option<Self> {
        let (aspect, bytes) = format::planes(format).next()?;
        let plane = Plane { aspect, start: layout.offset, texel_bytes: bytes.into() };
        let row_texels = u32::try_from(layout.row_pitch / plane.texel_bytes).ok()?;
        let size = layout.offset + layout.row_pitch * u64::from(height);
        let is_whole = [layout.offset, layout.row_pitch].iter().all(|length| length.is_multiple_of(plane.texel_bytes));
        is_whole.then(|| Self { planes: [plane].into_iter().collect(), row_texels, origin: [0, 0], size })
    }

    pub fn offset(&self, plane: Plane, [x, y]: [i32; 2]) -> u64 {
        let texels = (y - self.origin[1]) as u64 * u64::from(self.row_texels) + (x - self.origin[0]) as u64;
        plane.start + texels * plane.texel_bytes
    }

    /// Whether even a transfer queue can start a copy at this texel.
    pub fn is_aligned_at(&self, texel: [i32; 2]) -> bool {
        self.planes.iter().all(|&plane| self.offset(plane, texel).is_multiple_of(OFFSET_ALIGNMENT))
    }
}
