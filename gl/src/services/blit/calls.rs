//! Short sequences of GL calls that both halves of a blit make.

use std::ops::Range;

use tandem_core::blit::{Blit, Span};

use crate::{Error, Result, gl};

/// The state that names the framebuffer which is bound to `target`.
fn binding(target: u32) -> u32 {
    if target == gl::READ_FRAMEBUFFER { gl::READ_FRAMEBUFFER_BINDING } else { gl::DRAW_FRAMEBUFFER_BINDING }
}

pub(super) fn bound_framebuffer(target: u32) -> u32 {
    gl::integer(binding(target)) as u32
}

#[must_use]
pub(super) fn bind_framebuffer(target: u32, name: u32) -> impl Drop {
    gl::bound(gl::BindFramebuffer, target, binding(target), name)
}

#[must_use]
pub(super) fn bind_renderbuffer(name: u32) -> impl Drop {
    gl::bound(gl::BindRenderbuffer, gl::RENDERBUFFER, gl::RENDERBUFFER_BINDING, name)
}

/// Binds a new, empty framebuffer object for a while. It is gone before the program's next command, which may therefore
/// choose any name.
#[must_use]
pub(super) fn temporary_framebuffer(target: u32) -> impl Sized {
    let name = gl::generate(gl::GenFramebuffers);
    // SAFETY: it reads one name.
    (bind_framebuffer(target, name), gl::Restore(move || unsafe { gl::DeleteFramebuffers(1, &name) }))
}

/// Before GL 4.1 a framebuffer is incomplete if its read or draw buffer names a colour image that it lacks.
pub(super) fn use_no_color(target: u32) {
    let other = if target == gl::READ_FRAMEBUFFER { gl::DRAW_FRAMEBUFFER } else { gl::READ_FRAMEBUFFER };
    let _both = bind_framebuffer(other, bound_framebuffer(target));
    // SAFETY: the only pointer is to one value.
    unsafe {
        gl::DrawBuffers(1, &gl::NONE);
        gl::ReadBuffer(gl::NONE);
    }
}

/// One level of a renderbuffer or a texture, and one layer, slice or face of that.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    pub name: u32,
    pub target: u32,
    pub level: i32,
    pub index: i32,
}

impl Layer {
    /// Attaches it to the framebuffer object that is bound to `framebuffer`.
    pub fn attach(self, framebuffer: u32, point: u32) {
        let Self { name, target, level, index } = self;
        // SAFETY: none of the calls takes a pointer.
        unsafe {
            match target {
                gl::RENDERBUFFER => gl::FramebufferRenderbuffer(framebuffer, point, target, name),
                gl::TEXTURE_1D => gl::FramebufferTexture1D(framebuffer, point, target, name, level),
                gl::TEXTURE_2D | gl::TEXTURE_RECTANGLE | gl::TEXTURE_2D_MULTISAMPLE => {
                    gl::FramebufferTexture2D(framebuffer, point, target, name, level)
                }
                gl::TEXTURE_CUBE_MAP => {
                    let face = gl::TEXTURE_CUBE_MAP_POSITIVE_X + index as u32;
                    gl::FramebufferTexture2D(framebuffer, point, face, name, level)
                }
                _ => gl::FramebufferTextureLayer(framebuffer, point, name, level, index),
            }
        }
    }
}

/// The draw buffers of the current context, up to the last that is in use.
pub(super) fn draw_buffers() -> Vec<u32> {
    let count = gl::integer(gl::MAX_DRAW_BUFFERS) as usize;
    let mut buffers: Vec<_> = (gl::DRAW_BUFFER0..).take(count).map(|index| gl::integer(index) as u32).collect();
    buffers.truncate(buffers.iter().rposition(|&buffer| buffer != gl::NONE).unwrap_or(0) + 1);
    buffers
}

/// Sets the draw buffers for a while.
#[must_use]
pub(super) fn replace_draw_buffers(is_es: bool, buffers: &[u32]) -> Option<impl Sized + use<>> {
    let before = draw_buffers();
    if before == buffers {
        return None;
    }
    set_draw_buffers(is_es, buffers);
    Some(gl::Restore(move || set_draw_buffers(is_es, &before)))
}

pub(super) fn set_draw_buffers(is_es: bool, buffers: &[u32]) {
    // SAFETY: the array is as long as the count says.
    unsafe {
        match buffers {
            // Only this function takes the names that stand for several of a window's buffers.
            &[buffer] if !is_es => gl::DrawBuffer(buffer),
            _ => gl::DrawBuffers(buffers.len() as i32, buffers.as_ptr()),
        }
    }
}

pub(super) fn blit_framebuffer(Blit { x, y, filter, .. }: Blit, mask: u32) {
    // SAFETY: it takes no pointer.
    unsafe {
        gl::BlitFramebuffer(
            x.src[0], y.src[0], x.src[1], y.src[1], x.dst[0], y.dst[0], x.dst[1], y.dst[1], mask, filter,
        )
    };
}

/// Blits texels to the same place.
pub(super) fn copy_area(area: &[Range<i32>; 2], mask: u32) {
    let [x, y] = area.each_ref().map(|texels| [texels.start, texels.end]).map(|src| Span { src, dst: src });
    blit_framebuffer(Blit { x, y, mask, filter: gl::NEAREST }, mask);
}

/// Passes the context's work to Vulkan with [`gl::submit`] or [`gl::submit_recorded`]. A stack that runs out of memory
/// there may drop the work, or keep it for a later flush.
pub(super) fn checked(submit: fn()) -> Result<()> {
    submit();
    // SAFETY: it takes no argument.
    let flags = std::iter::repeat_with(|| unsafe { gl::GetError() });
    // A sync object that could not be made raises other errors too, and a lost context may report that for ever.
    let mut errors = flags.take(8).take_while(|&code| code != gl::NO_ERROR);
    let failure = errors.find(|code| [gl::OUT_OF_MEMORY, gl::CONTEXT_LOST].contains(code));
    failure.map_or(Ok(()), |code| Err(Error::gl(code, format!("the GL stack's flush gave GL error {code:#x}"))))
}

/// The one value that `get` writes.
pub(super) fn answer(get: impl FnOnce(*mut i32)) -> i32 {
    let mut value = 0;
    get(&mut value);
    value
}
