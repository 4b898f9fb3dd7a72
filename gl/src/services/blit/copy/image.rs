//! One end of a copy: its errors, and the ways in which its texels can travel. Everything here runs quietly.

use tandem_core::blit::Numeric;

use super::{
    host::Texels,
    raw,
    slice::{self, Carrier},
};
use crate::{
    Error, Result,
    context::Context,
    context::gl_errors::take_error,
    gl,
    services::blit::{
        attachment::Attachment,
        calls::{answer, bind_renderbuffer},
        images::{Kind, TEXTURE_TARGETS, bind_texture},
    },
};

/// A texture or renderbuffer, and a corner in it.
#[derive(Clone, Copy)]
pub(crate) struct Image {
    pub name: u32,
    pub target: u32,
    pub level: i32,
    pub origin: [i32; 3],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Framebuffer(Carrier),
    /// For the formats that GL can neither draw to nor reinterpret.
    Host(Texels),
}

pub(super) struct Description {
    pub format: u32,
    pub samples: i32,
    /// The best first.
    ways: Vec<Way>,
}

impl Description {
    pub fn common_way([src, dst]: &[Self; 2]) -> Result<Way> {
        let common = src.ways.iter().find(|way| dst.ways.contains(way)).copied();
        let reason = || format!("this GL stack cannot move images of format {:#x} between contexts", src.format);
        common.ok_or_else(|| Error::gl(gl::INVALID_OPERATION, reason()))
    }
}

impl Image {
    pub(super) fn slice(self, index: i32) -> Self {
        let [x, y, z] = self.origin;
        Self { origin: [x, y, z + index], ..self }
    }

    /// The stack's own copy. It needs a region that is known to lie within both images.
    pub(super) fn copy_to(self, context: &Context, to: Self, [width, height, depth]: [i32; 3]) -> Result<()> {
        let copy = if context.version().is_es { gl::CopyImageSubDataEXT } else { gl::CopyImageSubData };
        let (Self { name, target, level, origin: [x, y, z] }, [to_x, to_y, to_z]) = (self, to.origin);
        take_error();
        // SAFETY: it takes no pointer.
        unsafe {
            copy(name, target, level, x, y, z, to.name, to.target, to.level, to_x, to_y, to_z, width, height, depth)
        };
        let reason = || format!("the GL stack cannot copy level {level} of image {name} with target {target:#x}");
        take_error().map_or(Ok(()), |code| Err(Error::gl(code, reason())))
    }

    /// A parameter of a texture's level.
    pub(super) fn get(self, parameter: u32) -> i32 {
        let Some(_bound) = bind_texture(self.target, self.name) else { return 0 };
        let target = if self.target == gl::TEXTURE_CUBE_MAP { gl::TEXTURE_CUBE_MAP_POSITIVE_X } else { self.target };
        // SAFETY: each parameter has one value.
        answer(|out| unsafe { gl::GetTexLevelParameteriv(target, self.level, parameter, out) })
    }

    /// The format, the samples, and the size with slices as the third side.
    fn measure(self) -> (u32, i32, [i32; 3]) {
        if self.target == gl::RENDERBUFFER {
            let _bound = bind_renderbuffer(self.name);
            // SAFETY: each parameter has one value.
            let get = |what| answer(|out| unsafe { gl::GetRenderbufferParameteriv(gl::RENDERBUFFER, what, out) });
            let size = [get(gl::RENDERBUFFER_WIDTH), get(gl::RENDERBUFFER_HEIGHT), 1];
            return (get(gl::RENDERBUFFER_INTERNAL_FORMAT) as u32, get(gl::RENDERBUFFER_SAMPLES), size);
        }
        let [width, height, depth] = [gl::TEXTURE_WIDTH, gl::TEXTURE_HEIGHT, gl::TEXTURE_DEPTH].map(|s| self.get(s));
        let size = match self.target {
            gl::TEXTURE_1D_ARRAY => [width, 1, height],
            gl::TEXTURE_CUBE_MAP => [width, height, 6],
            _ => [width, height, depth],
        };
        (self.get(gl::TEXTURE_INTERNAL_FORMAT) as u32, self.get(gl::TEXTURE_SAMPLES), size)
    }

    /// Checks a region of that size.
    pub(super) fn describe(self, context: &Context, size: [i32; 3]) -> Result<Description> {
        // A context without errors would not survive the copy below.
        let is_target = self.target == gl::RENDERBUFFER || TEXTURE_TARGETS.iter().any(|known| known.0 == self.target);
        if is_target && !Kind::of(self.target).exists(self.name) {
            return Err(Error::gl(gl::INVALID_VALUE, format!("there is no image {}", self.name)));
        }
        // A copy of nothing has the stack judge the target, the level and the texture's consistency.
        let corner = Self { origin: [0; 3], ..self };
        corner.copy_to(context, corner, [0; 3])?;
        let (format, samples, extent) = self.measure();
        let is_compressed = self.get(gl::TEXTURE_COMPRESSED) != 0;
        let block = if is_compressed { raw::block_size(format) } else { [1, 1] };
        let fits = |axis: usize| {
            let (start, length, step) = (self.origin[axis], size[axis], *block.get(axis).unwrap_or(&1));
            let is_inside = start >= 0 && length >= 0 && length <= extent[axis] - start;
            is_inside && start % step == 0 && (length % step == 0 || start + length == extent[axis])
        };
        if !(0..3).all(fits) {
            return Err(Error::gl(gl::INVALID_VALUE, "the region leaves an image or splits a compressed block"));
        }
        let host = (self.target != gl::RENDERBUFFER && samples == 0).then(|| Texels::of(context, self, format, block));
        Ok(Description { format, samples, ways: corner.ways(context, format, samples, block, host.flatten()) })
    }

    fn ways(self, context: &Context, format: u32, samples: i32, block: [i32; 2], host: Option<Texels>) -> Vec<Way> {
        let points =
            [gl::COLOR_ATTACHMENT0, gl::DEPTH_STENCIL_ATTACHMENT, gl::DEPTH_ATTACHMENT, gl::STENCIL_ATTACHMENT];
        let attach = |point| Some((point, slice::attach(gl::READ_FRAMEBUFFER, point, self).ok()?));
        let attached = points.into_iter().find_map(attach);
        // A blit turns the lowest signed value into the next, and GL does not tell how wide luminance is. OpenGL ES
        // decodes sRGB even where it does not encode it again.
        let color = attached.as_ref().and_then(|_| Attachment::at(gl::READ_FRAMEBUFFER, gl::COLOR_ATTACHMENT0));
        let is_es = context.version().is_es;
        let is_lossy = color.map(Attachment::color_format).is_some_and(|format| {
            format.numeric == Numeric::Snorm || format.bits[0] == 0 || format.numeric == Numeric::Srgb && is_es
        });
        let blit = attached.map(|(point, _)| Way::Framebuffer(Carrier::Itself { point, format }));
        let (exact, lossy) = if is_lossy { (None, blit) } else { (blit, None) };

        let raw = raw::format(format, is_es).filter(|_| samples == 0);
        let raw = raw.map(|format| Carrier::Raw { format, block });
        [exact.or(raw.map(Way::Framebuffer)), host.map(Way::Host), lossy].into_iter().flatten().collect()
    }
}
