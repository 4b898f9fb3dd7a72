//! Blits colour into draw buffers that a stack cannot reach from a 2D image, by way of a texture from which it can.

use std::{collections::BTreeSet, ops::Range};

use tandem_core::blit::{Blit, COLOR_BUFFER_BIT};

use super::{
    attachment::{AttachedImage, Attachment},
    calls::{
        Layer, answer, bind_renderbuffer, blit_framebuffer, bound_framebuffer, copy_area, draw_buffers,
        replace_draw_buffers, temporary_framebuffer,
    },
    images::bind_texture,
    renderbuffer::Renderbuffer,
    scissor, srgb,
};
use crate::{Result, context::Context, gl};

const ALPHA32F: u32 = 0x8816;
/// `GL_ALPHA`, and its sized forms that are no integers.
const ALPHA_FORMATS: [u32; 10] = [gl::ALPHA, 0x803B, 0x803C, 0x803D, 0x803E, 0x881C, ALPHA32F, 0x9010, 0x9014, 0x9018];

/// What the texture must be for one draw buffer. The default needs none.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Detour {
    /// lavapipe, up to Mesa 26.1 at least, writes slice 0 of a volume unless the blit comes from a volume too.
    is_volume: bool,
    /// Mesa 25.0 to 26.1 write zeros to a format with only alpha unless the blit comes from such a format too.
    is_alpha: bool,
}

impl Detour {
    fn to(context: &Context, draw_buffer: u32) -> Self {
        let Some(attachment) = Attachment::at(gl::DRAW_FRAMEBUFFER, draw_buffer) else { return Self::default() };
        let image = attachment.image(context);
        let layer = image.as_ref().map(AttachedImage::layer);
        Self {
            is_volume: layer.is_some_and(|layer| layer.target == gl::TEXTURE_3D && layer.index != 0),
            is_alpha: attachment.has_only_alpha() && !image.is_some_and(|image| has_luminance(&image)),
        }
    }

    /// Copies the read framebuffer's image, and makes the copy the read framebuffer for a while.
    #[must_use]
    fn read_copy(self, context: &Context, read: &Renderbuffer, area: &[Range<i32>; 2]) -> impl Sized + use<> {
        let target = if self.is_volume { gl::TEXTURE_3D } else { gl::TEXTURE_2D };
        let copy = Layer { name: gl::generate(gl::GenTextures), target, level: 0, index: 0 };
        let format = if self.is_alpha { ALPHA32F } else { read.format };
        {
            let (_bound, [width, height]) = (bind_texture(target, copy.name), read.size.map(|side| side as i32));
            // SAFETY: neither takes a pointer.
            unsafe {
                match target {
                    gl::TEXTURE_3D => gl::TexStorage3D(target, 1, format, width, height, 1),
                    _ => gl::TexStorage2D(target, 1, format, width, height),
                }
            }
            if self.is_alpha {
                copy_to_bound_texture(target, area);
            } else {
                let _state = (scissor::replaced(context, None), temporary_framebuffer(gl::DRAW_FRAMEBUFFER));
                copy.attach(gl::DRAW_FRAMEBUFFER, gl::COLOR_ATTACHMENT0);
                copy_area(area, COLOR_BUFFER_BIT);
            }
        }
        let framebuffer = temporary_framebuffer(gl::READ_FRAMEBUFFER);
        copy.attach(gl::READ_FRAMEBUFFER, gl::COLOR_ATTACHMENT0);
        // SAFETY: it reads one name.
        (framebuffer, gl::Restore(move || unsafe { gl::DeleteTextures(1, &copy.name) }))
    }
}

/// An attachment's sizes do not tell. The stacks can draw to luminance with alpha only in a renderbuffer.
fn has_luminance(image: &AttachedImage) -> bool {
    if image.object.target != gl::RENDERBUFFER || !image.object.has_name() {
        return false;
    }
    let _bound = bind_renderbuffer(image.object.name);
    // SAFETY: the query has one value.
    let format = answer(|out| unsafe {
        gl::GetRenderbufferParameteriv(gl::RENDERBUFFER, gl::RENDERBUFFER_INTERNAL_FORMAT, out)
    });
    !ALPHA_FORMATS.contains(&(format as u32))
}

fn copy_to_bound_texture(target: u32, [columns, rows]: &[Range<i32>; 2]) {
    let (x, y, width, height) = (columns.start, rows.start, columns.len() as i32, rows.len() as i32);
    // SAFETY: neither takes a pointer.
    unsafe {
        match target {
            gl::TEXTURE_3D => gl::CopyTexSubImage3D(target, 0, x, y, 0, x, y, width, height),
            _ => gl::CopyTexSubImage2D(target, 0, x, y, x, y, width, height),
        }
    }
}

/// The image of each draw buffer that has one, unless a name among them is deleted.
fn named_layers(context: &Context, buffers: &[u32]) -> Option<Vec<Option<Layer>>> {
    let layer = |&buffer: &u32| match Attachment::at(gl::DRAW_FRAMEBUFFER, buffer) {
        Some(attachment) => attachment.image(context).filter(|it| it.object.has_name()).map(|it| Some(it.layer())),
        None => Some(None),
    };
    buffers.iter().map(layer).collect()
}

/// Makes a resolved copy the read framebuffer for a while, since no texture can be copied from samples.
fn read_resolved(context: &Context, read: &Renderbuffer, area: &[Range<i32>; 2]) -> Result<impl Sized + use<>> {
    let resolved = Renderbuffer::new(context, srgb::format_as_seen(context, read.format), read.size)?;
    {
        let _state = (scissor::replaced(context, None), resolved.bind(gl::DRAW_FRAMEBUFFER));
        copy_area(area, COLOR_BUFFER_BIT);
    }
    Ok((resolved.bind(gl::READ_FRAMEBUFFER), resolved))
}

/// Blits from the read framebuffer, which has pixels in `area`, as `glBlitFramebuffer` should. It is `read`, or has the
/// samples that were gathered from that.
pub(super) fn blit_color(
    context: &Context,
    read: &Renderbuffer,
    has_samples: bool,
    area: &[Range<i32>; 2],
    blit: Blit,
) -> Result<()> {
    let buffers = if bound_framebuffer(gl::DRAW_FRAMEBUFFER) == 0 { Vec::new() } else { draw_buffers() };
    let detours: Vec<_> = buffers.iter().map(|&buffer| Detour::to(context, buffer)).collect();
    if detours.iter().all(|&detour| detour == Detour::default()) {
        blit_framebuffer(blit, COLOR_BUFFER_BIT);
        return Ok(());
    }
    // ANGLE also writes the attachments that are no draw buffers, so there each gets a framebuffer of its own.
    let is_angle = buffers.len() > 1 && gl::string(gl::RENDERER).starts_with("ANGLE");
    let apart = if is_angle { named_layers(context, &buffers) } else { None };
    for detour in detours.iter().copied().collect::<BTreeSet<_>>() {
        let _resolved = (has_samples && detour.is_alpha).then(|| read_resolved(context, read, area)).transpose()?;
        let _copy = (detour != Detour::default()).then(|| detour.read_copy(context, read, area));
        if let Some(layers) = &apart {
            for (layer, _) in layers.iter().zip(&detours).filter(|&(_, &its)| its == detour) {
                let Some(layer) = layer else { continue };
                let _alone = temporary_framebuffer(gl::DRAW_FRAMEBUFFER);
                layer.attach(gl::DRAW_FRAMEBUFFER, gl::COLOR_ATTACHMENT0);
                blit_framebuffer(blit, COLOR_BUFFER_BIT);
            }
            continue;
        }
        let chosen = buffers.iter().zip(&detours).map(|(&buffer, &its)| if its == detour { buffer } else { gl::NONE });
        let _chosen = replace_draw_buffers(context.version().is_es, &chosen.collect::<Vec<_>>());
        blit_framebuffer(blit, COLOR_BUFFER_BIT);
    }
    Ok(())
}
