//! Blits and copies, within a context and between two.

use super::{Context, Image, native};

pub const ALL_BUFFERS: u32 = gl::COLOR_BUFFER_BIT | gl::DEPTH_BUFFER_BIT | gl::STENCIL_BUFFER_BIT;

/// Rectangles are `[x0, y0, x1, y1]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blit {
    pub src: [i32; 4],
    pub dst: [i32; 4],
    pub mask: u32,
    pub filter: u32,
}

impl Blit {
    /// Colour at 1:1.
    pub fn whole([width, height]: [i32; 2]) -> Self {
        Self::in_place([0, 0, width, height])
    }

    pub fn in_place(rectangle: [i32; 4]) -> Self {
        Self { src: rectangle, dst: rectangle, mask: gl::COLOR_BUFFER_BIT, filter: gl::NEAREST }
    }

    pub fn mask(self, mask: u32) -> Self {
        Self { mask, ..self }
    }

    /// The stack's own `glBlitFramebuffer`.
    pub fn locally(self) {
        let Self { src: s, dst: d, mask, filter } = self;
        // SAFETY: the call takes no pointer.
        unsafe { gl::BlitFramebuffer(s[0], s[1], s[2], s[3], d[0], d[1], d[2], d[3], mask, filter) };
    }

    pub fn to(self, destination: &Context) {
        self.to_handle(destination.handle() as usize);
    }

    /// For handles that may name no context.
    pub fn to_handle(self, handle: usize) {
        native::blit(self, handle);
    }
}

/// One end of a copy of NV_copy_image.
#[derive(Clone, Copy, Debug)]
pub struct CopyEnd {
    /// A context's handle, or 0 for the current one.
    pub context: usize,
    pub name: u32,
    pub target: u32,
    pub level: i32,
    pub origin: [i32; 3],
}

impl CopyEnd {
    pub fn new(context: &Context, Image { name, spec }: Image, [x, y]: [i32; 2]) -> Self {
        Self {
            context: context.handle() as usize,
            name,
            target: spec.target,
            level: spec.level,
            origin: [x, y, spec.layer],
        }
    }

    pub fn copy_to(self, to: Self, size: [i32; 3]) {
        native::copy(self, to, size);
    }
}
