//! Which contexts go with which DCs, and with each other.

use super::{Error, Result, pixel_format::PixelFormat};
use crate::{gpu::GpuId, mask::GpuMask};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DcKind {
    Window,
    /// From `wglCreateAffinityDCNV`. It has no framebuffer.
    Affinity(GpuMask),
    /// With the mask of the DC that the pbuffer was made from.
    Pbuffer(Option<GpuMask>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DcFacts {
    pub kind: DcKind,
    pub format: Option<PixelFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContextKind {
    Ordinary,
    Affinity(GpuMask),
    Associated(GpuId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContextFacts {
    pub kind: ContextKind,
    /// Programs often set none on an affinity DC, and then the context goes with any.
    pub format: Option<PixelFormat>,
}

/// The mask of a list in which `None` stands for a handle that is no GPU's.
pub fn affinity_mask(gpus: impl IntoIterator<Item = Option<GpuId>>) -> Result<GpuMask> {
    Some(gpus.into_iter().flatten().collect::<GpuMask>()).filter(|mask| !mask.is_empty()).ok_or(Error::InvalidData)
}

impl DcKind {
    pub fn mask(self) -> Option<GpuMask> {
        match self {
            Self::Window => None,
            Self::Affinity(mask) => Some(mask),
            Self::Pbuffer(mask) => mask,
        }
    }
}

impl DcFacts {
    /// A DC's format is set once.
    pub fn set_format(&mut self, format: PixelFormat) -> Result<()> {
        let fits = self.kind != DcKind::Window || format.draws_to_window;
        if !fits || self.format.is_some_and(|set| set != format) {
            return Err(Error::InvalidPixelFormat);
        }
        self.format = Some(format);
        Ok(())
    }

    /// What a context inherits from the DC that it is made from.
    pub fn inherited(self) -> ContextFacts {
        ContextFacts {
            kind: self.kind.mask().map_or(ContextKind::Ordinary, ContextKind::Affinity),
            format: self.format,
        }
    }
}

impl ContextKind {
    fn mask(self) -> Option<GpuMask> {
        match self {
            Self::Affinity(mask) => Some(mask),
            Self::Ordinary | Self::Associated(_) => None,
        }
    }

    pub fn is_associated(self) -> bool {
        matches!(self, Self::Associated(_))
    }

    pub fn check_share(self, other: Self) -> Result<()> {
        if self.mask() != other.mask() {
            return Err(Error::IncompatibleAffinityMasks);
        }
        if self == other { Ok(()) } else { Err(Error::InvalidOperation) }
    }
}

impl ContextFacts {
    /// The masks of both DCs come before formats, so that the extension's errors arise whatever else is wrong.
    pub fn check_make_current(self, draw: DcFacts, read: DcFacts) -> Result<()> {
        if self.kind.is_associated() {
            return Err(Error::InvalidOperation);
        }
        for dc in [draw, read].into_iter().filter(|dc| dc.kind != DcKind::Window) {
            match (self.kind.mask(), dc.kind.mask()) {
                (None, Some(_)) => return Err(Error::MissingAffinityMask),
                (ours, theirs) if ours != theirs => return Err(Error::IncompatibleAffinityMasks),
                _ => {}
            }
        }
        // WGL_ARB_make_current_read lets the read DC have another format.
        match (self.format, draw.format) {
            (Some(ours), Some(theirs)) if ours != theirs => Err(Error::InvalidPixelFormat),
            _ => Ok(()),
        }
    }
}
