//! The source's half of a blit.

use std::sync::Arc;

use tandem_core::{
    blit::{Blit, Surface},
    progress::Stage,
};

use super::{condition, framebuffer::Complete, parcel::Parcel, receive, stage::pack, state::state};
use crate::{
    Error, ErrorKind, Result,
    context::Context,
    context::gl_errors::quietly,
    gl,
    services::fence::{self, waits},
    stream::{self as gate, Command},
};

/// With this many parcels waiting, a destination that no thread has is made to take them.
const BACKLOG: usize = 3;

/// Blits from the current context's read framebuffer to the draw framebuffer of `dst`.
pub(crate) fn blit(dst: &Arc<Context>, blit: Blit) -> Result<()> {
    let src = fence::executing_context()?;
    if src.is(dst) {
        return Err(Error::gl(gl::INVALID_OPERATION, "the destination is the current context"));
    }
    if src.is_lost() || dst.is_lost() {
        return Err(Error::new(ErrorKind::Unavailable, "the GPU of one of the contexts is lost"));
    }
    let draw = destination(dst);
    gate::prepare(&src, Command::Work);
    let parcel = quietly(&src, || {
        let _unconditional = condition::suspended(&src);
        let read = state(&src).framebuffers.source(&src);
        // What cannot be known of the destination is taken to be right. Its own half will find out.
        let draw = draw.unwrap_or_else(|| read.as_ref().map(|read| Surface { samples: 0, ..read.surface.clone() }));
        let mask = blit.check(read.as_ref().map(|read| &read.surface), draw.as_ref())?;
        read.filter(|_| mask != 0).map_or(Ok(None), |read| pack(&src, dst, &read, Blit { mask, ..blit }))
    })?;
    parcel.into_iter().for_each(|parcel| post(&src, dst, parcel));
    Ok(())
}

fn destination(dst: &Context) -> Option<Complete<Surface>> {
    state(dst).framebuffers.published().or_else(|| {
        dst.borrow(|has_drawable| {
            receive::is_bound_as_usual(has_drawable).then(|| state(dst).framebuffers.publish(dst))
        });
        state(dst).framebuffers.published()
    })
}

fn post(src: &Context, dst: &Arc<Context>, parcel: Parcel) {
    src.waits.note_queued(std::slice::from_ref(&parcel.written));
    if waits::has_run_ahead(dst) {
        log::warn!(
            "a blit lands after work that its destination has queued behind a wait; issue the blit and its signal before \
             that work, or raise signal_grace_ms"
        );
        waits::restore_grace(dst);
    }
    let is_assured = parcel.written.is(Stage::Assured);
    let backlog = {
        let mut inbox = dst.mail.inbox.lock();
        // The destination has run no command since an unpinned parcel came, so nothing can have seen its pixels.
        inbox.retain(|(old, target)| !(is_assured && target.is_none() && parcel.covers(old)));
        inbox.push_back((parcel, None));
        inbox.len()
    };
    dst.ask_attention();

    // Contexts that share the destination's images will not run its commands for it.
    let is_watched = dst.shares_objects();
    if is_assured && (is_watched || backlog >= BACKLOG) {
        let read =
            dst.borrow(|has_drawable| receive::is_bound_as_usual(has_drawable).then(|| receive::deliver(dst))?);
        waits::add(src, read.flatten().filter(|_| is_watched));
    }
}
