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

/// A program often takes turns among a few framebuffers, and describing one takes dozens of queries.
const REMEMBERED: usize = 8;

#[derive(Default)]
struct Known {
    /// The context's counts of changes at which `described` was true.
    changes: [u64; 2],
    /// The least recently used comes first.
    described: Vec<Described>,
    published: Option<Published>,
}

#[derive(Default)]
struct Described {
    framebuffer: u32,
    draw: Option<(Complete<Surface>, Target)>,
    read: Option<Source>,
}

/// The draw framebuffer, with the context's counts at which each part was true.
struct Published {
    surface_changes: [u64; 2],
    surface: Complete<Surface>,
    target_changes: u64,
    target: Target,
}

/// The counts of the commands after which the bound framebuffer may be another, or have become complete or incomplete.
fn surface_changes(context: &Context) -> [u64; 2] {
    [commands(context).retargets(), commands(context).framebuffer_changes()]
}

impl Known {
    /// The framebuffer that the program has bound to `target`. The context is current.
    fn bound(&mut self, context: &Context, target: u32) -> &mut Described {
        // A context sees what another has done to an image once it binds the framebuffer again.
        let binds = if context.has_ever_shared_objects() { commands(context).retargets() } else { 0 };
        let changes = [commands(context).framebuffer_changes(), binds];
        if std::mem::replace(&mut self.changes, changes) != changes {
            self.described.clear();
        }
        let framebuffer = bound_framebuffer(target);
        match self.described.iter().position(|described| described.framebuffer == framebuffer) {
            Some(index) => self.described[index..].rotate_left(1),
            None => {
                self.described.drain(..(self.described.len() + 1).saturating_sub(REMEMBERED));
                self.described.push(Described { framebuffer, ..Described::default() });
            }
        }
        self.described.last_mut().expect("it has just been put there")
    }
}

pub(super) fn framebuffers(context: &Context) -> &Framebuffers {
    context.attachments.get()
}

impl Framebuffers {
    /// Describes the draw framebuffer of the current context for other threads.
    pub fn publish(&self, context: &Context) {
        let (Ok(_), false) = (context.device(), context.is_hidden) else { return };
        let (surface_changes, target_changes) = (surface_changes(context), commands(context).target_changes());
        let mut known = self.known.lock();
        let is_current =
            |old: &Published| (old.surface_changes, old.target_changes) == (surface_changes, target_changes);
        if known.published.as_ref().is_some_and(is_current) {
            return;
        }
        let (surface, target) = quietly(context, || {
            let describe =
                || (describe(context, gl::DRAW_FRAMEBUFFER), Target::of_framebuffer(context, Overrides::default()));
            let (surface, target) =
                known.bound(context, gl::DRAW_FRAMEBUFFER).draw.get_or_insert_with(describe).clone();
            self.ignores_srgb.store(!srgb::is_converting(context), Relaxed);
            (surface, target.with_switches(context, Overrides::default()))
        });
        known.published = Some(Published { surface_changes, surface, target_changes, target });
    }

    /// The draw framebuffer, unless it has changed since it was last published.
    pub(super) fn published(&self, context: &Context) -> Option<Complete<Surface>> {
        let known = self.known.lock();
        let published = known.published.as_ref()?;
        (published.surface_changes == surface_changes(context)).then(|| published.surface.clone())
    }

    pub(super) fn published_target(&self, context: &Context) -> Option<Target> {
        let known = self.known.lock();
        let published = known.published.as_ref()?;
        (published.target_changes == commands(context).target_changes()).then(|| published.target.clone())
    }

    pub(super) fn converts_srgb(&self) -> bool {
        !self.ignores_srgb.load(Relaxed)
    }

    /// The read framebuffer of the current context. Call it quietly.
    pub(super) fn source(&self, context: &Context) -> Complete<Source> {
        let mut known = self.known.lock();
        let described = known.bound(context, gl::READ_FRAMEBUFFER);
        if described.read.is_some() {
            return described.read.clone();
        }
        let surface = describe(context, gl::READ_FRAMEBUFFER)?;
        if described.framebuffer == 0 {
            drop(known);
            // A window changes its size with no GL command.
            return Some(Source { surface, size: Some(context.system.drawable_size(context, context.drawables()[1])) });
        }
        let sizes = Attachment::all(gl::READ_FRAMEBUFFER).filter_map(|found| found.image(context)?.size(context));
        let size = sizes.reduce(|[width, height], other| [width.min(other[0]), height.min(other[1])]);
        Some(described.read.insert(Source { surface, size }).clone())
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
