//! What is attached to the current context's framebuffers. Everything here runs quietly, and tries what GL cannot tell.

use tandem_core::blit::{ColorFormat, Numeric};

use crate::{context::Version, context::gl_errors::take_error, gl};

/// Each target with the state that names its texture. The common ones come first.
pub(super) const TEXTURE_TARGETS: [(u32, u32); 10] = [
    (gl::TEXTURE_2D, gl::TEXTURE_BINDING_2D),
    (gl::TEXTURE_2D_MULTISAMPLE, gl::TEXTURE_BINDING_2D_MULTISAMPLE),
    (gl::TEXTURE_RECTANGLE, gl::TEXTURE_BINDING_RECTANGLE),
    (gl::TEXTURE_2D_ARRAY, gl::TEXTURE_BINDING_2D_ARRAY),
    (gl::TEXTURE_3D, gl::TEXTURE_BINDING_3D),
    (gl::TEXTURE_CUBE_MAP, gl::TEXTURE_BINDING_CUBE_MAP),
    (gl::TEXTURE_CUBE_MAP_ARRAY, gl::TEXTURE_BINDING_CUBE_MAP_ARRAY),
    (gl::TEXTURE_2D_MULTISAMPLE_ARRAY, gl::TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY),
    (gl::TEXTURE_1D, gl::TEXTURE_BINDING_1D),
    (gl::TEXTURE_1D_ARRAY, gl::TEXTURE_BINDING_1D_ARRAY),
];

#[must_use]
pub(super) fn bind_framebuffer(target: u32, name: u32) -> impl Drop {
    let binding =
        if target == gl::READ_FRAMEBUFFER { gl::READ_FRAMEBUFFER_BINDING } else { gl::DRAW_FRAMEBUFFER_BINDING };
    gl::bound(gl::BindFramebuffer, target, binding, name)
}

#[must_use]
pub(super) fn bind_renderbuffer(name: u32) -> impl Drop {
    gl::bound(gl::BindRenderbuffer, gl::RENDERBUFFER, gl::RENDERBUFFER_BINDING, name)
}

/// The one value that `get` writes.
pub(super) fn answer(get: impl FnOnce(*mut i32)) -> i32 {
    let mut value = 0;
    get(&mut value);
    value
}

fn succeeds(call: impl FnOnce()) -> bool {
    take_error();
    call();
    take_error().is_none()
}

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

    fn is_renderbuffer(self) -> bool {
        self.get(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE) == gl::RENDERBUFFER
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

    /// `None` if the program has deleted it, and the framebuffer alone keeps the image alive.
    pub fn name(self) -> Option<u32> {
        let exists = if self.is_renderbuffer() { gl::IsRenderbuffer } else { gl::IsTexture };
        // SAFETY: neither takes a pointer.
        Some(self.get(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_NAME)).filter(|&name| unsafe { exists(name) } != 0)
    }

    /// The size of the image of a framebuffer object.
    pub fn size(self, version: Version) -> Option<[i32; 2]> {
        let name = self.name()?;
        if self.is_renderbuffer() {
            let _bound = bind_renderbuffer(name);
            // SAFETY: each query has one value.
            let get = |what| answer(|out| unsafe { gl::GetRenderbufferParameteriv(gl::RENDERBUFFER, what, out) });
            return Some([gl::RENDERBUFFER_WIDTH, gl::RENDERBUFFER_HEIGHT].map(get));
        }
        let (level, sides) =
            (self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL) as i32, [gl::TEXTURE_WIDTH, gl::TEXTURE_HEIGHT]);
        // SAFETY: each query has one value.
        unsafe {
            if !version.is_es && version.number >= (4, 5) {
                return Some(sides.map(|side| answer(|out| gl::GetTextureLevelParameteriv(name, level, side, out))));
            }
            TEXTURE_TARGETS.into_iter().find_map(|(target, binding)| {
                let _bound = gl::bound(gl::BindTexture, target, binding, name);
                let image = if target == gl::TEXTURE_CUBE_MAP { gl::TEXTURE_CUBE_MAP_POSITIVE_X } else { target };
                let size = || sides.map(|side| answer(|out| gl::GetTexLevelParameteriv(image, level, side, out)));
                (gl::integer(binding) as u32 == name).then(size)
            })
        }
    }

    /// Attaches the same image to the same point of the framebuffer object that is bound to `target`.
    pub fn copy_to(self, target: u32) {
        let (name, point) = (self.get(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_NAME), self.point);
        // SAFETY: none of the calls takes a pointer.
        unsafe {
            if self.is_renderbuffer() {
                return gl::FramebufferRenderbuffer(target, point, gl::RENDERBUFFER, name);
            }
            let level = self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL) as i32;
            let layer = self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER) as i32;
            let face = Some(self.get(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE)).filter(|&face| face != 0);
            let mut flat = face.into_iter().chain(TEXTURE_TARGETS[..3].iter().map(|&(kind, _)| kind));
            if !flat.any(|kind| succeeds(|| gl::FramebufferTexture2D(target, point, kind, name, level))) {
                gl::FramebufferTextureLayer(target, point, name, level, layer);
            }
        }
    }
}
