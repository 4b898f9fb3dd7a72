//! What is attached to the current context's framebuffers.

use std::sync::Arc;

use tandem_core::blit::{ColorFormat, Numeric};

use super::{
    calls::{Layer, answer, bound_framebuffer},
    group::group,
    images::attachments,
    images::{Attached, Kind, Object},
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

    /// Whether it has no red, but an alpha that is no integer.
    pub fn has_only_alpha(self) -> bool {
        self.get(gl::FRAMEBUFFER_ATTACHMENT_RED_SIZE) == 0
            && self.get(gl::FRAMEBUFFER_ATTACHMENT_ALPHA_SIZE) > 0
            && !self.color_format().numeric.is_integer()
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
        let name = self.get(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_NAME);
        // The note is wrong if the stack refused the last command that attached something here.
        let noted = attachments(context).get(bound_framebuffer(self.target), self.point);
        let is_right = |noted: &Attached| noted.object.name == name && Kind::of(noted.object.target) == kind;
        let Attached { object, layer } = match noted.filter(is_right) {
            Some(noted) => noted,
            None if kind.exists(name) => Attached { object: group(context).images.get_or_add(kind, name), layer: 0 },
            None => return None,
        };
        let level = if kind == Kind::Texture { self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL) as i32 } else { 0 };
        let index = match object.target {
            gl::TEXTURE_CUBE_MAP => {
                self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE) as i32
                    - gl::TEXTURE_CUBE_MAP_POSITIVE_X as i32
            }
            gl::TEXTURE_3D | gl::TEXTURE_2D_ARRAY => self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER) as i32,
            _ => layer,
        };
        Some(AttachedImage { point: self.point, object, level, index: index.max(0) })
    }
}

/// An image and the point at which it is attached.
#[derive(Clone, PartialEq)]
pub(super) struct AttachedImage {
    pub point: u32,
    pub object: Arc<Object>,
    pub level: i32,
    /// The layer, slice or face.
    pub index: i32,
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
