//! What is attached to the current context's framebuffers.

use std::sync::Arc;

use tandem_core::blit::{ColorFormat, Numeric};

use super::{
    calls::{Layer, answer, bound_framebuffer},
    images::{Kind, Object},
    state::state,
};
use crate::{context::Context, gl};

/// An attachment point that holds an image.
#[derive(Clone, Copy)]
pub(super) struct Attachment {
    target: u32,
    point: u32,
}

impl Attachment {
    pub fn at(target: u32, point: u32) -> Option<Self> {
        Some(Self { target, point })
            .filter(|found| point != gl::NONE && found.get(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE) != 0)
    }

    /// Every attachment of a framebuffer object.
    pub fn all(target: u32) -> impl Iterator<Item = Self> {
        let colors = (gl::COLOR_ATTACHMENT0..).take(gl::integer(gl::MAX_COLOR_ATTACHMENTS) as usize);
        colors.chain([gl::DEPTH_ATTACHMENT, gl::STENCIL_ATTACHMENT]).filter_map(move |point| Self::at(target, point))
    }

    pub fn get(self, name: u32) -> u32 {
        // SAFETY: each of these queries has one value.
        answer(|out| unsafe { gl::GetFramebufferAttachmentParameteriv(self.target, self.point, name, out) }) as u32
    }

    pub fn color_format(self) -> ColorFormat {
        let numeric = match self.get(gl::FRAMEBUFFER_ATTACHMENT_COMPONENT_TYPE) {
            gl::FLOAT => Numeric::Float,
            gl::INT => Numeric::Int,
            gl::UNSIGNED_INT => Numeric::Uint,
            gl::SIGNED_NORMALIZED => Numeric::Snorm,
            _ if self.get(gl::FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING) == gl::SRGB => Numeric::Srgb,
            _ => Numeric::Unorm,
        };
        ColorFormat {
            numeric,
            bits: [0, 1, 2, 3].map(|channel| self.get(gl::FRAMEBUFFER_ATTACHMENT_RED_SIZE + channel) as u8),
        }
    }

    /// The image at a point of one of the program's framebuffer objects. `None` if nothing is known of it.
    pub fn image(self, context: &Context) -> Option<AttachedImage> {
        let kind = Kind::of(self.get(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE));
        let (name, state) = (self.get(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_NAME), state(context));
        // The note is wrong if the stack refused the last command that attached something here.
        let noted = state.attachments.get(bound_framebuffer(self.target), self.point);
        let object = match noted.filter(|object| object.name == name && Kind::of(object.target) == kind) {
            Some(object) => object,
            None if kind.exists(name) => state.group.images.get_or_add(kind, name),
            None => return None,
        };
        let (level, index) = match object.target {
            gl::RENDERBUFFER => (0, 0),
            target => (self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL) as i32, self.index(target) as i32),
        };
        Some(AttachedImage { point: self.point, object, level, index })
    }

    fn index(self, target: u32) -> u32 {
        match target {
            gl::TEXTURE_CUBE_MAP => self
                .get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE)
                .saturating_sub(gl::TEXTURE_CUBE_MAP_POSITIVE_X),
            _ => self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER),
        }
    }
}

/// An image and the point at which it is attached.
#[derive(Clone, PartialEq)]
pub(super) struct AttachedImage {
    pub point: u32,
    pub object: Arc<Object>,
    level: i32,
    /// The layer, slice or face.
    index: i32,
}

impl AttachedImage {
    pub fn size(&self, context: &Context) -> Option<[i32; 2]> {
        self.object.size(context, self.level)
    }

    /// It means this image only while the object has its name.
    pub fn layer(&self) -> Layer {
        Layer { name: self.object.name, target: self.object.target, level: self.level, index: self.index }
    }
}
