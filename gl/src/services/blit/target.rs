//! Where in its destination a blit lands.

use std::sync::Arc;

use super::{
    attachment::{Attachment, bind_framebuffer},
    framebuffer::draw_buffers,
    pool::Framebuffer,
    scissor, srgb,
};
use crate::{context::Context, gl};

/// The state that decides where a blit goes, as it was when the blit came.
pub(super) struct Target {
    /// The program's framebuffer.
    original: u32,
    /// `None` for the default framebuffer, and for one with an image that has no name by which to attach it again.
    copy: Option<Framebuffer>,
    scissor: Option<[i32; 4]>,
    converts_srgb: bool,
}

impl Target {
    pub fn pin(context: &Arc<Context>) -> Self {
        let original = gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) as u32;
        let has_names = || Attachment::all(gl::DRAW_FRAMEBUFFER).all(|attachment| attachment.name().is_some());
        let copy = (original != 0 && has_names()).then(|| {
            let (copy, buffers) = (Framebuffer::new(context), draw_buffers());
            let _read = bind_framebuffer(gl::READ_FRAMEBUFFER, original);
            let _draw = bind_framebuffer(gl::DRAW_FRAMEBUFFER, copy.name);
            Attachment::all(gl::READ_FRAMEBUFFER).for_each(|attachment| attachment.copy_to(gl::DRAW_FRAMEBUFFER));
            // SAFETY: the array is as long as the count says.
            unsafe { gl::DrawBuffers(buffers.len() as i32, buffers.as_ptr()) };
            copy
        });
        let converts_srgb = srgb::is_converting(context);
        Self { original, copy, scissor: scissor::current(), converts_srgb }
    }

    pub fn is_deleted(&self) -> bool {
        // SAFETY: it takes no pointer.
        self.copy.is_none() && self.original != 0 && unsafe { gl::IsFramebuffer(self.original) } == 0
    }

    #[must_use]
    pub fn apply(&self, context: &Context) -> impl Sized {
        let name = self.copy.as_ref().map_or(self.original, |copy| copy.name);
        let converting = srgb::converting(context, self.converts_srgb);
        (bind_framebuffer(gl::DRAW_FRAMEBUFFER, name), scissor::replaced(self.scissor), converting)
    }
}
