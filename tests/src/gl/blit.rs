//! Blits and copies, within a context and between two.

use super::{Context, Handle, Image};

functions! {
    super::address;
    fn glXBlitContextFramebufferAMD(
        destination: Handle, src_x0: i32, src_y0: i32, src_x1: i32, src_y1: i32,
        dst_x0: i32, dst_y0: i32, dst_x1: i32, dst_y1: i32, mask: u32, filter: u32,
    );
}

// It is also called with no context, where EGL's pointers do nothing.
functions! {
    super::tandem_address;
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

/// One end of `glXCopyImageSubDataNV`.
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

    /// The display is the program's, or NULL if it has no X server.
    pub fn copy_to(self, to: Self, [width, height, depth]: [i32; 3]) {
        let display = if std::env::var_os("DISPLAY").is_some() { super::x11::display() } else { std::ptr::null_mut() };
        let ([x, y, z], [to_x, to_y, to_z]) = (self.origin, to.origin);
        // SAFETY: the spec makes a bad handle an error.
        #[rustfmt::skip]
        unsafe {
            glXCopyImageSubDataNV(
                display,
                self.context as Handle, self.name, self.target, self.level, x, y, z,
                to.context as Handle, to.name, to.target, to.level, to_x, to_y, to_z,
                width, height, depth,
            )
        };
    }
}
