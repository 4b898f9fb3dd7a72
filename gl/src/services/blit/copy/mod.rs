//! NV_copy_image between contexts.
//!
//! Each slice is attached to a framebuffer and takes the way of a blit. Unlike a blit's, both halves run within the call,
//! which must report the errors of either end.

mod host;
mod image;
mod raw;
mod slice;

use std::sync::{Arc, Once};

pub(crate) use image::Image;
use image::{Description, Way};
use tandem_layer::settings;

use super::{condition, receive};
use crate::{
    Error, ErrorKind, Result,
    context::gl_errors::{self, quietly},
    context::{self, Context},
    ffi::Handle,
    gl,
    services::fence::waits,
    stream::{self as gate, Command},
};

/// Copies between images of two contexts, where NULL stands for the current one. If either is current, a fault in the
/// images is also its GL error.
pub(crate) fn copy_image(function: &str, ends: [(Handle, Image); 2], size: [i32; 3]) -> Result<()> {
    gate::start_using();
    let find = |handle: Handle| match handle.is_null() {
        true => context::current().ok_or(Error::new(ErrorKind::BadContext, "no context is current")),
        false => context::find(handle),
    };
    let (src, dst, images) = (find(ends[0].0)?, find(ends[1].0)?, ends.map(|(_, image)| image));
    let copy = Copy { images, size, is_local: src.shares_with(&dst) };
    copy.run(&src, &dst).inspect_err(|error| {
        if context::with_current(|current| current.is(&src) || current.is(&dst)) == Some(true) {
            gl_errors::raise(function, error);
        }
    })
}

struct Copy {
    images: [Image; 2],
    size: [i32; 3],
    /// Whether the stack can do it alone.
    is_local: bool,
}

/// Why an attempt has stopped.
enum Stop {
    /// The context of this end will not do, and its companion must act for it.
    Needs(usize),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Copy {
    fn run(&self, src: &Arc<Context>, dst: &Arc<Context>) -> Result<()> {
        let (owners, mut actors) = ([src, dst], [src.nearest(), dst.nearest()]);
        loop {
            match self.attempt(&actors) {
                Ok(()) => break,
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Needs(end)) if !actors[end].is_hidden => {
                    if context::with_current(|current| current.is(&actors[end])) == Some(true) {
                        gl::submit();
                    }
                    actors[end] = owners[end].companion()?;
                }
                Err(Stop::Needs(_)) => return Err(Error::new(ErrorKind::BadAlloc, "a context cannot be made current")),
            }
        }
        // Only a context itself can take a blit, and only it could tell which image that goes to.
        if (0..2).any(|end| !actors[end].is(owners[end]) && !owners[end].mail.inbox.lock().is_empty()) {
            static WARNING: Once = Once::new();
            WARNING.call_once(|| {
                log::warn!(
                    "a copy overtakes a blit into one of its contexts; if both use one image, call glFlush in that \
                     context between them"
                );
            });
        }
        Ok(())
    }

    fn attempt(&self, actors: &[Arc<Context>; 2]) -> std::result::Result<(), Stop> {
        let describe = |end: usize| act(actors, end, |actor| self.images[end].describe(actor, self.size));
        let ends = [describe(0)?, describe(1)?];
        if (ends[0].format, ends[0].samples) != (ends[1].format, ends[1].samples) {
            return Err(Error::gl(gl::INVALID_OPERATION, "the images differ in internal format or in samples").into());
        }
        if self.size.contains(&0) {
            return Ok(());
        }
        let ([from, to], [width, height, depth]) = (self.images, self.size);
        if self.is_local {
            return act(actors, 1, |actor| {
                from.copy_to(actor, to, self.size).and_then(|()| super::calls::checked(gl::submit))
            });
        }
        let way = Description::common_way(&ends)?;
        // Pixel transfers obey much state, and a companion has none of the program's.
        if let Some(end) = actors.iter().position(|actor| matches!(way, Way::Host(_)) && !actor.is_hidden) {
            return Err(Stop::Needs(end));
        }
        // The destination, or the caller, is about to wait for the source's queue, and may be the one to signal.
        waits::get_past(&actors[0], settings::get().signal_grace);
        for [from, to] in (0..depth).map(|index| self.images.map(|image| image.slice(index))) {
            let size = [width, height];
            match way {
                Way::Framebuffer(carrier) => {
                    let parcel = act(actors, 0, |actor| slice::send(actor, &actors[1], from, size, carrier))?;
                    actors[0].waits.note_queued(std::slice::from_ref(&parcel.written));
                    let read = act(actors, 1, |actor| slice::receive(actor, parcel, to, size, carrier))?;
                    actors[1].waits.note_queued(&[read]);
                }
                Way::Host(texels) => {
                    let bytes = act(actors, 0, |_| host::read(from, size, texels))?;
                    act(actors, 1, |_| host::write(to, size, texels, &bytes))?;
                }
            }
        }
        Ok(())
    }
}

/// Runs GL calls for one end, after all that is pending for its context.
fn act<T: Send>(
    actors: &[Arc<Context>; 2],
    end: usize,
    calls: impl FnOnce(&Arc<Context>) -> Result<T> + Send,
) -> std::result::Result<T, Stop> {
    let actor = &actors[end];
    let work = |lacks_drawable| {
        receive::is_bound_as_usual(lacks_drawable).then(|| {
            gate::prepare(actor, Command::Work);
            quietly(actor, || {
                let _unconditional = condition::suspended(actor);
                calls(actor)
            })
        })
    };
    Ok(actor.visit(work).flatten().ok_or(Stop::Needs(end))??)
}
