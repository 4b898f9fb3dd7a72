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
mod pool;
mod receive;
mod renderbuffer;
mod scissor;
mod send;
mod srgb;
mod stage;
pub(crate) mod state;
mod target;
mod write;

use std::collections::VecDeque;

pub(crate) use copy::{Image, copy_image};
use parking_lot::Mutex;
pub(crate) use receive::deliver;
pub(crate) use send::blit;

use crate::context::{self, Context};

/// A context's blits under way.
#[derive(Default)]
pub(crate) struct Mail {
    /// Each has a target if the context has had to move on before the source was sure to finish.
    inbox: Mutex<VecDeque<(parcel::Parcel, Option<target::Target>)>>,
}

/// Drops what other contexts hold for one that is being destroyed.
pub(crate) fn disconnect(closing: &Context) {
    let parcels = std::mem::take(&mut *closing.mail.inbox.lock());
    drop(parcels);
    state::disconnect(closing);
    for context in context::all() {
        if state::has_pending_deletes(&context) {
            context.ask_attention();
        }
    }
}
