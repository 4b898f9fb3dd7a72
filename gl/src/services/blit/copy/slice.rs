//! The two halves of the blit that carries one slice of a copy. Everything here runs quietly.

use std::sync::Arc;

use tandem_core::{
    blit::{Blit, COLOR_BUFFER_BIT, DEPTH_BUFFER_BIT, STENCIL_BUFFER_BIT, Span},
    progress::Point,
};

use super::Image;
use crate::{
    Error, Result,
    context::Context,
    gl,
    services::blit::{
        calls::{Layer, bind_renderbuffer, checked, temporary_framebuffer},
        framebuffer::{Source, describe},
        parcel::Parcel,
        scissor, srgb, stage, write,
    },
};

/// What is attached to the framebuffers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carrier {
    Itself {
        point: u32,
        format: u32,
    },
    /// An integer image with the bits of a block in each texel.
    Raw {
        format: u32,
        block: [i32; 2],
    },
}

struct Scratch(u32);

impl Scratch {
    fn new(format: u32, [width, height]: [i32; 2]) -> Self {
        let name = gl::generate(gl::GenRenderbuffers);
        let _bound = bind_renderbuffer(name);
        // SAFETY: it takes no pointer.
        unsafe { gl::RenderbufferStorage(gl::RENDERBUFFER, format, width, height) };
        Self(name)
    }

    fn image(&self) -> Image {
        Image { name: self.0, target: gl::RENDERBUFFER, level: 0, origin: [0; 3] }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // SAFETY: it reads one name.
        unsafe { gl::DeleteRenderbuffers(1, &self.0) };
    }
}

/// Binds, for a while, a complete framebuffer with one slice of an image.
pub(super) fn attach(target: u32, point: u32, image: Image) -> Result<impl Sized> {
    let framebuffer = temporary_framebuffer(target);
    Layer { name: image.name, target: image.target, level: image.level, index: image.origin[2] }.attach(target, point);
    // SAFETY: it takes no pointer.
    let is_complete = unsafe { gl::CheckFramebufferStatus(target) } == gl::FRAMEBUFFER_COMPLETE;
    if is_complete { Ok(framebuffer) } else { Err(unattached()) }
}

fn unattached() -> Error {
    Error::gl(gl::OUT_OF_MEMORY, "an image cannot be attached to a framebuffer")
}

/// What is blitted for a slice.
struct Stage {
    scratch: Option<Scratch>,
    image: Image,
    point: u32,
    size: [i32; 2],
}

impl Stage {
    fn new(image: Image, size: [i32; 2], carrier: Carrier) -> Self {
        match carrier {
            // Zink and ANGLE blit into the wrong slice of a volume.
            Carrier::Itself { point, format } if image.target == gl::TEXTURE_3D => Self::aside(format, point, size),
            Carrier::Itself { point, .. } => Self { scratch: None, image, point, size },
            Carrier::Raw { format, block } => {
                let blocks = [0, 1].map(|axis| (size[axis] + block[axis] - 1) / block[axis]);
                Self::aside(format, gl::COLOR_ATTACHMENT0, blocks)
            }
        }
    }

    fn aside(format: u32, point: u32, size: [i32; 2]) -> Self {
        let scratch = Scratch::new(format, size);
        Self { image: scratch.image(), scratch: Some(scratch), point, size }
    }

    fn edges(&self, axis: usize) -> [i32; 2] {
        [self.image.origin[axis], self.image.origin[axis] + self.size[axis]]
    }
}

pub(super) fn send(
    src: &Arc<Context>,
    dst: &Arc<Context>,
    image: Image,
    [width, height]: [i32; 2],
    carrier: Carrier,
) -> Result<Parcel> {
    let stage = Stage::new(image, [width, height], carrier);
    if stage.scratch.is_some() {
        image.copy_to(src, stage.image, [width, height, 1])?;
    }
    let _attached = attach(gl::READ_FRAMEBUFFER, stage.point, stage.image)?;
    let mask = match stage.point {
        gl::DEPTH_STENCIL_ATTACHMENT => DEPTH_BUFFER_BIT | STENCIL_BUFFER_BIT,
        gl::DEPTH_ATTACHMENT => DEPTH_BUFFER_BIT,
        gl::STENCIL_ATTACHMENT => STENCIL_BUFFER_BIT,
        _ => COLOR_BUFFER_BIT,
    };
    let [x, y] = [0, 1].map(|axis| Span { src: stage.edges(axis), dst: [0, stage.size[axis]] });
    let surface = describe(src, gl::READ_FRAMEBUFFER).ok_or_else(unattached)?;
    let source = Source { surface, size: Some([x.src[1], y.src[1]]) };
    stage::pack(src, dst, &source, Blit { x, y, mask, filter: gl::NEAREST }, false)?.ok_or_else(unattached)
}

pub(super) fn receive(
    dst: &Arc<Context>,
    mut parcel: Parcel,
    image: Image,
    size: [i32; 2],
    carrier: Carrier,
) -> Result<Point> {
    let stage = Stage::new(image, size, carrier);
    [parcel.blit.x.dst, parcel.blit.y.dst] = [0, 1].map(|axis| stage.edges(axis));
    let read = {
        let _attached = attach(gl::DRAW_FRAMEBUFFER, stage.point, stage.image)?;
        let _unclipped = scissor::replaced(dst, None);
        let _as_staged = srgb::converting(dst, parcel.converts_srgb.unwrap_or(false));
        write::write(dst, parcel, None)?
    };
    if stage.scratch.is_some() {
        stage.image.copy_to(dst, image, [stage.size[0], stage.size[1], 1])?;
        checked(gl::submit)?;
    }
    Ok(read)
}
