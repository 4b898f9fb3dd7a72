//! Where in its destination a blit lands.

use super::{
    attachment::{AttachedImage, Attachment},
    calls::{
        answer, bind_framebuffer, draw_buffers, replace_draw_buffers, set_draw_buffers, temporary_framebuffer,
        use_no_color,
    },
    features::features,
    group::group,
    images::attachments,
    images::{Kind, single_points},
    scissor, srgb,
};
use crate::{Error, ErrorKind, Result, context::Context, gl, stream::Edit};

const FLIP_Y_MESA: u32 = 0x8BBB;

/// The effect of commands that have been recorded and have not run yet.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Overrides {
    pub framebuffer: Option<u32>,
    pub scissor_test: Option<bool>,
    pub scissor_box: Option<[i32; 4]>,
    pub srgb: Option<bool>,
}

/// The state that decides where a blit goes. It owns no GL object.
#[derive(Clone, PartialEq)]
pub(crate) struct Target {
    /// The destination's draw framebuffer.
    pub(super) framebuffer: u32,
    /// `None` for the default framebuffer, and for one with an image of which nothing is known.
    images: Option<Vec<AttachedImage>>,
    draw_buffers: Vec<u32>,
    scissor: Option<[i32; 4]>,
    converts_srgb: bool,
    is_flipped: bool,
}

impl Target {
    /// Reads it from the current context. Call it quietly.
    pub fn describe(context: &Context, overrides: Overrides) -> Self {
        Self::of_framebuffer(context, overrides).with_switches(context, overrides)
    }

    /// Reads the part that is state of the framebuffer. The rest is as in a new context.
    pub fn of_framebuffer(context: &Context, overrides: Overrides) -> Self {
        let framebuffer = overrides.framebuffer.unwrap_or_else(|| gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) as u32);
        let mut target = Self {
            framebuffer,
            images: Some(Vec::new()),
            draw_buffers: vec![gl::NONE],
            scissor: None,
            converts_srgb: false,
            is_flipped: false,
        };
        // A recorded command may bind a name for the first time, and that framebuffer has no image.
        if exists(framebuffer) {
            let _bound = overrides.framebuffer.map(|name| bind_framebuffer(gl::DRAW_FRAMEBUFFER, name));
            target.draw_buffers = draw_buffers();
            // SAFETY: the parameter has one value.
            let get = |out| unsafe { gl::GetFramebufferParameteriv(gl::DRAW_FRAMEBUFFER, FLIP_Y_MESA, out) };
            target.is_flipped = framebuffer != 0 && features(context).has_flip && answer(get) != 0;
            target.images = match framebuffer {
                0 => None,
                _ => Attachment::all(gl::DRAW_FRAMEBUFFER).map(|found| found.image(context)).collect(),
            };
        }
        target
    }

    /// Reads the part that is no state of the framebuffer.
    pub fn with_switches(self, context: &Context, overrides: Overrides) -> Self {
        let is_clipped = overrides.scissor_test.unwrap_or_else(|| gl::is_enabled(gl::SCISSOR_TEST));
        Self {
            scissor: is_clipped.then(|| overrides.scissor_box.unwrap_or_else(scissor::corner_and_size)),
            converts_srgb: overrides.srgb.unwrap_or_else(|| srgb::is_converting(context)),
            ..self
        }
    }

    /// Allows for a command that has yet to run. `None` if that cannot be done.
    pub fn edit(&mut self, context: &Context, edit: Edit) -> Option<()> {
        match edit {
            Edit::Unknown => return None,
            Edit::DrawBuffers(buffers) => self.draw_buffers = buffers,
            Edit::Attach { point, target, name, level, layer } => {
                let (kind, images) = (Kind::of(target), self.images.as_mut()?);
                (name == 0 || kind.exists(name)).then_some(())?;
                let is_face = (gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z).contains(&target);
                let index = if is_face { (target - gl::TEXTURE_CUBE_MAP_POSITIVE_X) as i32 } else { layer };
                let object = (name != 0).then(|| group(context).images.get_or_add(kind, name));
                for point in single_points(point) {
                    images.retain(|image| image.point != point);
                    images.extend(object.clone().map(|object| AttachedImage { point, object, level, index }));
                }
            }
        }
        Some(())
    }

    pub fn is_default_framebuffer(&self) -> bool {
        self.framebuffer == 0
    }

    /// Whether it is on the screen without a swap.
    pub fn is_front_buffer(&self) -> bool {
        let is_front = |&buffer: &u32| {
            matches!(buffer, gl::FRONT_LEFT | gl::FRONT_RIGHT | gl::FRONT | gl::LEFT..=gl::FRONT_AND_BACK)
        };
        self.is_default_framebuffer() && self.draw_buffers.iter().any(is_front)
    }

    /// Whether another context of the destination's share group could write it.
    pub fn can_be_shared(&self) -> bool {
        self.images.as_ref().is_some_and(|images| images.iter().all(|image| image.object.has_name()))
    }

    /// Gives the current context this state for a while. `None` if the program has deleted the target since.
    pub(super) fn apply(&self, actor: &Context) -> Result<Option<impl Sized + use<>>> {
        let is_es = actor.version().is_es;
        let (mut copy, mut original) = (None, None);
        let _names = group(actor).images.keep_names();
        if self.can_be_shared() || !self.is_default_framebuffer() && self.has_changed(actor) {
            let named: Vec<_> = self.images.iter().flatten().filter(|image| image.object.has_name()).collect();
            if named.is_empty() && self.images.as_ref().is_none_or(|images| !images.is_empty()) {
                return Ok(None);
            }
            copy = Some(temporary_framebuffer(gl::DRAW_FRAMEBUFFER));
            for image in named {
                image.layer().attach(gl::DRAW_FRAMEBUFFER, image.point);
            }
            if self.is_flipped {
                // SAFETY: it takes no pointer.
                unsafe { gl::FramebufferParameteri(gl::DRAW_FRAMEBUFFER, FLIP_Y_MESA, 1) };
            }
            use_no_color(gl::DRAW_FRAMEBUFFER);
            set_draw_buffers(is_es, &self.draw_buffers);
        } else if actor.is_hidden && !self.is_default_framebuffer() {
            return Err(Error::new(ErrorKind::BadAccess, "the name of an image of the draw framebuffer is deleted"));
        } else {
            let bound = bind_framebuffer(gl::DRAW_FRAMEBUFFER, self.framebuffer);
            original = Some((replace_draw_buffers(is_es, &self.draw_buffers), bound));
        }
        Ok(Some((copy, original, scissor::replaced(actor, self.scissor), srgb::converting(actor, self.converts_srgb))))
    }

    /// Whether `actor` is the destination, and its framebuffer has gone or holds other images by now.
    fn has_changed(&self, actor: &Context) -> bool {
        let is_replaced = |image: &AttachedImage| {
            attachments(actor).get(self.framebuffer, image.point).is_none_or(|now| now.object != image.object)
        };
        !actor.is_hidden && (!exists(self.framebuffer) || self.images.iter().flatten().any(is_replaced))
    }
}

fn exists(framebuffer: u32) -> bool {
    // SAFETY: it takes no pointer.
    framebuffer == 0 || unsafe { gl::IsFramebuffer(framebuffer) } != 0
}
