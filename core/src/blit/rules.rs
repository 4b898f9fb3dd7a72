//! The errors of `glBlitFramebuffer`, for framebuffers of two contexts.

use super::Span;

pub const DEPTH_BUFFER_BIT: u32 = 0x100;
pub const STENCIL_BUFFER_BIT: u32 = 0x400;
pub const COLOR_BUFFER_BIT: u32 = 0x4000;
pub const NEAREST: u32 = 0x2600;
pub const LINEAR: u32 = 0x2601;

/// A blit's arguments as the program gave them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blit {
    pub x: Span,
    pub y: Span,
    pub mask: u32,
    pub filter: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numeric {
    Unorm,
    Srgb,
    Snorm,
    Float,
    Int,
    Uint,
}

impl Numeric {
    /// Blits convert within a class, and never between two.
    fn class(self) -> Self {
        if matches!(self, Self::Int | Self::Uint) { self } else { Self::Float }
    }

    pub fn is_integer(self) -> bool {
        self.class() != Self::Float
    }

    pub fn converts_to(self, other: Self) -> bool {
        self.class() == other.class()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ColorFormat {
    pub numeric: Numeric,
    /// Red, green, blue and alpha.
    pub bits: [u8; 4],
}

/// A count of 0 bits means that there is no such buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DepthStencilFormat {
    pub depth_bits: u8,
    pub float_depth: bool,
    pub stencil_bits: u8,
}

/// What the rules need to know of a complete framebuffer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Surface {
    /// The read buffer, or each draw buffer.
    pub colors: smallvec::SmallVec<[ColorFormat; 4]>,
    pub depth_stencil: DepthStencilFormat,
    /// 0 without multisampling.
    pub samples: u32,
    /// Whether its context is OpenGL ES, which allows less.
    pub es: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BlitError {
    #[error("the mask has a bit that names no buffer")]
    Mask,
    #[error("the filter is neither NEAREST nor LINEAR")]
    Filter,
    #[error("a framebuffer is incomplete")]
    Incomplete,
    #[error("{0}")]
    Operation(&'static str),
}

impl Blit {
    pub fn is_scaled(&self) -> bool {
        self.x.is_scaled() || self.y.is_scaled()
    }

    /// The errors that depend on neither framebuffer.
    pub fn check_arguments(&self) -> Result<(), BlitError> {
        if self.filter != NEAREST && self.filter != LINEAR {
            return Err(BlitError::Filter);
        }
        if self.mask & !(COLOR_BUFFER_BIT | DEPTH_BUFFER_BIT | STENCIL_BUFFER_BIT) != 0 {
            return Err(BlitError::Mask);
        }
        Ok(())
    }

    /// Returns the mask without the buffers that either side lacks. `None` stands for an incomplete framebuffer.
    pub fn check(&self, read: Option<&Surface>, draw: Option<&Surface>) -> Result<u32, BlitError> {
        let require = |holds: bool, reason| if holds { Ok(()) } else { Err(BlitError::Operation(reason)) };
        let (read, draw) = read.zip(draw).ok_or(BlitError::Incomplete)?;
        self.check_arguments()?;
        require(self.filter == NEAREST || self.mask & !COLOR_BUFFER_BIT == 0, "depth and stencil need NEAREST")?;

        let multisample = read.samples > 0 || draw.samples > 0;
        require(read.samples == 0 || draw.samples == 0 || read.samples == draw.samples, "the sample counts differ")?;
        require(!multisample || !self.is_scaled(), "a multisample blit cannot scale")?;
        require(!draw.es || draw.samples == 0, "OpenGL ES cannot blit to a multisample framebuffer")?;
        let es_resolve = read.es && read.samples > 0;
        let in_place = self.x.src == self.x.dst && self.y.src == self.y.dst;
        require(!es_resolve || in_place, "OpenGL ES resolves only between equal rectangles")?;

        let mut mask = 0;
        if let (Some(from), false) = (read.colors.first(), draw.colors.is_empty() || self.mask & COLOR_BUFFER_BIT == 0)
        {
            let converts = draw.colors.iter().all(|to| from.numeric.converts_to(to.numeric));
            require(converts, "signed integer, unsigned integer and other colours do not convert")?;
            require(self.filter == NEAREST || !from.numeric.is_integer(), "integer colours need NEAREST")?;
            let same_bits = draw.colors.iter().all(|to| to.bits == from.bits);
            require(!es_resolve || same_bits, "OpenGL ES resolves only between equal formats")?;
            mask |= COLOR_BUFFER_BIT;
        }

        let (from, to) = (read.depth_stencil, draw.depth_stencil);
        let depth = from.depth_bits > 0 && to.depth_bits > 0;
        let stencil = from.stencil_bits > 0 && to.stencil_bits > 0;
        let shared = if depth { DEPTH_BUFFER_BIT } else { 0 } | if stencil { STENCIL_BUFFER_BIT } else { 0 };
        if self.mask & shared != 0 {
            let same_depth = !depth || (from.depth_bits, from.float_depth) == (to.depth_bits, to.float_depth);
            let same_stencil = !stencil || from.stencil_bits == to.stencil_bits;
            require(same_depth && same_stencil && (!draw.es || from == to), "the depth and stencil formats differ")?;
        }
        Ok(mask | self.mask & shared)
    }
}
