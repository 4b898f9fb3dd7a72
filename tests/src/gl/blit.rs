//! Blits and copies, within a context and between two.

use super::{Context, Handle};

functions! {
    super::address;
    fn glXBlitContextFramebufferAMD(
        destination: Handle, src_x0: i32, src_y0: i32, src_x1: i32, src_y1: i32,
        dst_x0: i32, dst_y0: i32, dst_x1: i32, dst_y1: i32, mask: u32, filter: u32,
    );
    fn glXCopyImageSubDataNV(
        display: Handle,
        src_context: Handle, src_name: u32, src_target: u32, src_level: i32, src_x: i32, src_y: i32, src_z: i32,
        dst_context: Handle, dst_name: u32, dst_target: u32, dst_level: i32, dst_x: i32, dst_y: i32, dst_z: i32,
        width: i32, height: i32, depth: i32,
    );
}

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
        let (Self { src: s, dst: d, mask, filter }, handle) = (self, handle as Handle);
        // SAFETY: the spec makes a bad handle an error.
        unsafe { glXBlitContextFramebufferAMD(handle, s[0], s[1], s[2], s[3], d[0], d[1], d[2], d[3], mask, filter) };
    }
}
