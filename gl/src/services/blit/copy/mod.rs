//! NV_copy_image between contexts.
//!
//! Each slice is attached to a framebuffer and takes the way of a blit. Unlike a blit's, both halves run together, in the
//! current context's order, since the call must report the errors of either end.

mod host;
mod image;
mod raw;
mod slice;

use std::sync::{Arc, OnceLock};

pub(crate) use image::Image;
use image::{Description, Way};
use tandem_core::progress::Stage;
use tandem_layer::fence;

use super::{own_calls, receive};
use crate::{
    Error, ErrorKind, Result,
    context::gl_errors,
    context::{self, Context},
    ffi::Handle,
    gl, process,
    stream::{self, commands},
};

/// Copies between images of two contexts, where NULL stands for the current one. If either is current, a fault in the
/// images is also its GL error.
pub(crate) fn copy_image(function: &'static str, ends: [(Handle, Image); 2], size: [i32; 3]) -> Result<()> {
    tandem_layer::fork::check()?;
    context::start_using();
    let find = |handle: Handle| match handle.is_null() {
        true => context::current().ok_or(Error::new(ErrorKind::BadContext, "no context is current")),
        false => context::find(handle),
    };
    let (src, dst, images) = (find(ends[0].0)?, find(ends[1].0)?, ends.map(|(_, image)| image));
    let copy = Copy { images, size, is_local: src.shares_with(&dst) };
    let involves_current = context::with_current(|current| current.is(&src) || current.is(&dst)) == Some(true);
    let report = |error: &Error| {
        if involves_current {
            gl_errors::raise(function, error);
        }
    };
    let Some(current) =
        context::current().filter(|current| !stream::is_in_bracket(current) && !stream::catch_up(current))
    else {
        return copy.run([&src, &dst], Goal::Copy).inspect_err(report);
    };
    if !commands(&current).has_recorded_images() {
        stream::ahead(|| copy.run([&src, &dst], Goal::Check).inspect_err(report))?;
    }
    let ends = [src.clone(), dst.clone()];
    stream::record_for(&current, &[&src, &dst], move |_| {
        if let Err(error) = copy.run(ends.each_ref(), Goal::Copy) {
            log::error!("{function}: a copy behind a wait has failed: {error}");
            gl_errors::raise(function, &error);
        }
    });
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    /// Only find the errors of the arguments.
    Check,
    Copy,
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
    fn run(&self, owners: [&Arc<Context>; 2], goal: Goal) -> Result<()> {
        for owner in owners.into_iter().filter(|_| goal == Goal::Copy) {
            stream::check_destination(owner)?;
            catch_up(owner);
        }
        let mut actors = owners.map(Context::nearest);
        loop {
            match self.attempt(&actors, goal) {
                Ok(()) => return Ok(()),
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
    }

    fn attempt(&self, actors: &[Arc<Context>; 2], goal: Goal) -> std::result::Result<(), Stop> {
        let describe = |end: usize| act(actors, end, |actor| self.images[end].describe(actor, self.size));
        let ends = [describe(0)?, describe(1)?];
        if (ends[0].format, ends[0].samples) != (ends[1].format, ends[1].samples) {
            return Err(Error::gl(gl::INVALID_OPERATION, "the images differ in internal format or in samples").into());
        }
        if self.size.contains(&0) {
            return Ok(());
        }
        let ([from, to], [width, height, depth]) = (self.images, self.size);
        if self.is_local && goal == Goal::Check {
            return Ok(());
        }
        if self.is_local {
            return act(actors, 1, |actor| {
                from.copy_to(actor, to, self.size).and_then(|()| super::calls::checked(gl::submit))
            });
        }
        let way = Description::common_way(&ends)?;
        if goal == Goal::Check {
            return Ok(());
        }
        // Pixel transfers obey much state, and a companion has none of the program's.
        if let Some(end) = actors.iter().position(|actor| matches!(way, Way::Host(_)) && !actor.is_hidden) {
            return Err(Stop::Needs(end));
        }
        for [from, to] in (0..depth).map(|index| self.images.map(|image| image.slice(index))) {
            let size = [width, height];
            match way {
                Way::Framebuffer(carrier) => {
                    let parcel = act(actors, 0, |actor| slice::send(actor, &actors[1], from, size, carrier))?;
                    let written = std::slice::from_ref(&parcel.written);
                    stream::note_queued(&actors[0], written);
                    if !actors[1].is_alone_on_device() && !actors[1].shares_device_with(&actors[0]) {
                        // A wait in the queue would hold the GPU's other contexts too. A lost GPU fails the next step.
                        let _ = fence::wait(written, Stage::Reached, None);
                    }
                    let read = act(actors, 1, |actor| slice::receive(actor, parcel, to, size, carrier))?;
                    stream::note_queued(&actors[1], &[read]);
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

#[derive(Default)]
struct OvertakingWarning(OnceLock<()>);

/// Lets what is sure to run in a context come before the copy. The current one has been seen to.
fn catch_up(owner: &Arc<Context>) {
    let has_work = commands(owner).has_assured_work();
    // That work may be a copy which waits for this backlog in turn.
    let is_safe =
        !(has_work && stream::is_replaying()) && context::with_current(|current| current.is(owner)) != Some(true);
    if is_safe && (has_work || receive::waiting(owner) > 0) && !receive::settle(owner) && receive::waiting(owner) > 0 {
        process::state::<OvertakingWarning>().0.get_or_init(|| {
            log::warn!(
                "a copy overtakes a blit into a context that another thread has; if both use one image, call glFinish \
                 in that context before the blit or after it"
            );
        });
    }
}

/// Runs GL calls for one end.
fn act<T: Send>(
    actors: &[Arc<Context>; 2],
    end: usize,
    calls: impl FnOnce(&Arc<Context>) -> Result<T> + Send,
) -> std::result::Result<T, Stop> {
    let actor = &actors[end];
    let work = || own_calls::run(actor, || calls(actor));
    Ok(stream::visit(actor, work).ok_or(Stop::Needs(end))??)
}
