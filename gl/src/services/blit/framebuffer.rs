//! What a blit needs to know of the two framebuffers, kept until a command may have changed it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use tandem_core::blit::{DepthStencilFormat, Surface};

use super::{
    attachment::Attachment,
    calls::{bind_framebuffer, bound_framebuffer, draw_buffers},
    srgb,
    target::{Overrides, Target},
};
use crate::{context::Context, context::gl_errors::quietly, gl, stream::commands};

/// `None` stands for an incomplete framebuffer.
pub(super) type Complete<T> = Option<T>;

#[derive(Clone)]
pub(super) struct Source {
    pub surface: Surface,
    /// `None` before OpenGL ES 3.1, which cannot tell the size of a texture.
    pub size: Option<[i32; 2]>,
}

#[derive(Default)]
pub(crate) struct Framebuffers {
    known: Mutex<Known>,
    /// Whether `GL_FRAMEBUFFER_SRGB` was off when last seen.
    ignores_srgb: AtomicBool,
}

#[derive(Default)]
struct Known {
    /// The context's count of retargets at which the rest was true.
    retargets: u64,
    /// With the count of target changes at which it was true.
    target: Option<(u64, Target)>,
    draw: Option<Complete<Surface>>,
    read: Option<Source>,
}

pub(super) fn framebuffers(context: &Context) -> &Framebuffers {
    context.attachments.get()
}

impl Framebuffers {
    /// Only the thread that has the context may call this.
    fn fresh(&self, context: &Context) -> parking_lot::MutexGuard<'_, Known> {
        let (mut known, retargets) = (self.known.lock(), commands(context).retargets());
        if known.retargets != retargets {
            *known = Known { retargets, ..Known::default() };
        }
        known
    }

    /// Describes the draw framebuffer of the current context for other threads.
    pub fn publish(&self, context: &Context) {
        let (Ok(_), false) = (context.device(), context.is_hidden) else { return };
        let (mut known, changes) = (self.fresh(context), commands(context).target_changes());
        if known.target.as_ref().is_none_or(|(described_at, _)| *described_at != changes) {
            quietly(context, || {
                known.draw.get_or_insert_with(|| describe(context, gl::DRAW_FRAMEBUFFER));
                known.target = Some((changes, Target::describe(context, Overrides::default())));
                self.ignores_srgb.store(!srgb::is_converting(context), Relaxed);
            });
        }
    }

    /// The draw framebuffer, unless it has changed since it was last published.
    pub(super) fn published(&self, context: &Context) -> Option<Complete<Surface>> {
        let known = self.known.lock();
        known.draw.clone().filter(|_| known.retargets == commands(context).retargets())
    }

    pub(super) fn published_target(&self, context: &Context) -> Option<Target> {
        let (described_at, target) = self.known.lock().target.clone()?;
        (described_at == commands(context).target_changes()).then_some(target)
    }

    pub(super) fn converts_srgb(&self) -> bool {
        !self.ignores_srgb.load(Relaxed)
    }

    /// The read framebuffer of the current context. Call it quietly.
    pub(super) fn source(&self, context: &Context) -> Complete<Source> {
        if let Some(source) = self.fresh(context).read.clone() {
            return Some(source);
        }
        let surface = describe(context, gl::READ_FRAMEBUFFER)?;
        if gl::integer(gl::READ_FRAMEBUFFER_BINDING) == 0 {
            // A window changes its size with no GL command.
            return Some(Source { surface, size: Some(context.system.drawable_size(context, context.drawables()[1])) });
        }
        let sizes = Attachment::all(gl::READ_FRAMEBUFFER).filter_map(|found| found.image(context)?.size(context));
        let size = sizes.reduce(|[width, height], other| [width.min(other[0]), height.min(other[1])]);
        Some(self.fresh(context).read.insert(Source { surface, size }).clone())
    }
}

pub(super) fn describe(context: &Context, target: u32) -> Complete<Surface> {
    // SAFETY: it takes no pointer.
    (unsafe { gl::CheckFramebufferStatus(target) } == gl::FRAMEBUFFER_COMPLETE).then_some(())?;
    let (es, is_read) = (context.version().is_es, target == gl::READ_FRAMEBUFFER);
    let name = bound_framebuffer(target);
    let buffers = if is_read { vec![gl::integer(gl::READ_BUFFER) as u32] } else { draw_buffers() };
    let point = |buffer| match buffer {
        gl::BACK if !es => gl::BACK_LEFT,
        gl::FRONT | gl::LEFT | gl::FRONT_AND_BACK => {
            if es {
                gl::BACK
            } else {
                gl::FRONT_LEFT
            }
        }
        gl::RIGHT => gl::FRONT_RIGHT,
        point => point,
    };
    let colors = buffers.into_iter().filter_map(|buffer| Attachment::at(target, point(buffer)));

    let points = if name == 0 { [gl::DEPTH, gl::STENCIL] } else { [gl::DEPTH_ATTACHMENT, gl::STENCIL_ATTACHMENT] };
    let [depth, stencil] = points.map(|point| Attachment::at(target, point));
    let depth_stencil = DepthStencilFormat {
        depth_bits: depth.map_or(0, |depth| depth.get(gl::FRAMEBUFFER_ATTACHMENT_DEPTH_SIZE) as u8),
        float_depth: depth.is_some_and(|depth| depth.get(gl::FRAMEBUFFER_ATTACHMENT_COMPONENT_TYPE) == gl::FLOAT),
        stencil_bits: stencil.map_or(0, |stencil| stencil.get(gl::FRAMEBUFFER_ATTACHMENT_STENCIL_SIZE) as u8),
    };
    let colors = colors.map(Attachment::color_format).collect();
    // GL tells the samples of the draw framebuffer only.
    let _bound = is_read.then(|| bind_framebuffer(gl::DRAW_FRAMEBUFFER, name));
    Some(Surface { colors, depth_stencil, samples: gl::integer(gl::SAMPLES) as u32, es })
}
