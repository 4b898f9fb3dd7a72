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
mod formats;
mod framebuffer;
mod images;
pub(crate) mod observe;
mod own_names;
mod parcel;
mod pin;
mod pool;
mod receive;
mod renderbuffer;
mod samples;
mod scissor;
mod send;
mod srgb;
mod stage;
mod state;
mod target;
mod write;

use std::sync::atomic::Ordering::Relaxed;

pub(crate) use copy::{Image, copy_image};
pub(crate) use receive::hand_over;
pub(crate) use send::blit;
#[cfg(windows)]
pub(crate) use state::{follow_group, has_staging};

use crate::{
    context::{self, Context},
    stream,
};

/// Describes the current context's draw framebuffer for the threads that blit into it.
pub(crate) fn publish(context: &Context) {
    state::state(context).framebuffers.publish(context);
}

/// Frees the staging from and to a context that is about to be destroyed.
pub(crate) fn close(closing: &Context, is_current: bool) {
    state::disconnect(closing);
    if is_current {
        state::delete_pending(closing);
    }
    for context in context::all().iter().filter(|context| !context.is_hidden && state::has_pending_deletes(context)) {
        if !state::state(context).will_delete.swap(true, Relaxed) {
            stream::add_errand(context, |context| {
                state::state(context).will_delete.store(false, Relaxed);
                state::delete_pending(context);
            });
        }
    }
}
