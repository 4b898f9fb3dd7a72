//! The source's half of a blit.

use std::sync::Arc;

use tandem_core::blit::{Blit, Surface};

use super::{
    framebuffer::{Complete, framebuffers},
    own_calls,
    pin::Pin,
    receive,
    stage::pack,
};
use crate::{
    Error, ErrorKind, Result,
    context::{Context, gl_errors::raise},
    gl, stream,
};

/// Blits from the current context's read framebuffer to the draw framebuffer of `dst`.
pub(crate) fn blit(dst: &Arc<Context>, blit: Blit) -> Result<()> {
    let src = stream::executing_context()?;
    if src.is(dst) {
        return Err(Error::gl(gl::INVALID_OPERATION, "the destination is the current context"));
    }
    if src.is_lost() || dst.is_lost() {
        return Err(Error::new(ErrorKind::Unavailable, "the GPU of one of the contexts is lost"));
    }
    let published = destination(dst);
    let pin = Pin::new(dst);
    let draw = published.filter(|_| pin.has_no_overrides(dst));
    if stream::catch_up(&src) {
        return send(&src, dst, blit, draw, pin);
    }
    blit.check_arguments()?;
    let destination = dst.clone();
    stream::record_for(&src, &[dst], move |src| {
        if let Err(error) = send(src, &destination, blit, draw, pin) {
            raise("a blit behind a wait", &error);
        }
    });
    Ok(())
}

fn send(
    src: &Arc<Context>,
    dst: &Arc<Context>,
    blit: Blit,
    draw: Option<Complete<Surface>>,
    pin: Arc<Pin>,
) -> Result<()> {
    stream::check_queue(src)?;
    stream::check_destination(dst)?;
    receive::throttle(dst, blit);
    let parcel = own_calls::run(src, || {
        let read = framebuffers(src).source(src);
        let may_resolve = matches!(draw, Some(Some(Surface { samples: 0, .. })));
        // What cannot be known of the destination is taken to be right. Its own half will find out.
        let draw = draw.unwrap_or_else(|| read.as_ref().map(|read| Surface { samples: 0, ..read.surface.clone() }));
        let mask = blit.check(read.as_ref().map(|read| &read.surface), draw.as_ref())?;
        read.filter(|_| mask != 0).map_or(Ok(None), |read| pack(src, dst, &read, Blit { mask, ..blit }, may_resolve))
    })?;
    if let Some(parcel) = parcel {
        stream::note_submitted(src);
        stream::note_queued(src, std::slice::from_ref(&parcel.written));
        receive::post(src, dst, parcel, pin);
    }
    Ok(())
}

fn destination(dst: &Arc<Context>) -> Option<Complete<Surface>> {
    let framebuffers = framebuffers(dst);
    if framebuffers.published(dst).is_none() && receive::waiting(dst) == 0 {
        // Without its drawable, a context can tell only of a framebuffer object.
        stream::peek(dst, || {
            if dst.drawables() == [0; 2] || gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) != 0 {
                framebuffers.publish(dst);
            }
        });
    }
    framebuffers.published(dst)
}
