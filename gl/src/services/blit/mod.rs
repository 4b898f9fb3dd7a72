//! Blits between contexts.
//!
//! The source context blits 1:1 into a staging renderbuffer whose memory the destination's GPU can read, and posts a
//! parcel. The destination context blits from its own end of that memory with the program's arguments, so the stack does
//! the scaling, conversion and scissoring exactly as it would within one context.

mod attachment;
mod calls;
mod condition;
mod copy;
mod detour;
mod features;
mod first_pipeline;
mod formats;
mod framebuffer;
mod group;
mod images;
pub(crate) mod observe;
mod own_calls;
mod own_names;
mod parcel;
mod pin;
mod pool;
mod receive;
mod renderbuffer;
mod samples;
mod scissor;
mod send;
mod shaders;
mod srgb;
mod stage;
mod target;
mod write;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) use copy::{Image, copy_image};
#[cfg(windows)]
pub(crate) use group::{follow_group, has_staging};
pub(crate) use receive::hand_over;
pub(crate) use send::blit;

use crate::{
    context::{self, Context},
    stream,
};

/// Describes the current context's draw framebuffer for the threads that blit into it.
pub(crate) fn publish(context: &Context) {
    framebuffer::framebuffers(context).publish(context);
}

/// Whether a context has an errand that deletes unused staging.
#[derive(Default)]
struct WillDelete(AtomicBool);

/// Frees the staging from and to a context that is about to be destroyed.
pub(crate) fn close(closing: &Context, is_current: bool) {
    pool::disconnect(closing);
    if is_current {
        group::delete_pending(closing);
    }
    for context in context::all()
        .iter()
        .filter(|context| !context.is_hidden && group::group(context).own_names.has_pending_deletes())
    {
        if !context.attachments.get::<WillDelete>().0.swap(true, Relaxed) {
            stream::add_errand(context, |context| {
                context.attachments.get::<WillDelete>().0.store(false, Relaxed);
                group::delete_pending(context);
            });
        }
    }
}
