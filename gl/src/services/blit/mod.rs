//! Blits between contexts.
//!
//! The source context blits 1:1 into a staging renderbuffer whose memory the destination's GPU can read, and posts a
//! parcel. The destination context blits from its own end of that memory with the program's arguments, so the stack does
//! the scaling, conversion and scissoring exactly as it would within one context.

mod attachment;
pub(crate) mod condition;
mod copy;
mod formats;
mod framebuffer;
mod pool;
mod receive;
mod scissor;
mod send;
mod srgb;
mod stage;
mod target;
mod write;

use std::{collections::VecDeque, ops::Range, sync::Arc};

pub(crate) use copy::{Image, copy_image};
pub(crate) use framebuffer::Framebuffers;
use parking_lot::Mutex;
pub(crate) use receive::deliver;
pub(crate) use send::blit;
use smallvec::SmallVec;
use tandem_core::{blit::Blit, progress::Point};

use crate::{
    context::{self, Context},
    gl,
};

/// A context's blits under way.
#[derive(Default)]
pub(crate) struct Mail {
    inbox: Mutex<VecDeque<Parcel>>,
    /// The staging for blits from this context.
    slots: Mutex<Vec<Arc<pool::Slot>>>,
    /// Framebuffers of this context that are no longer needed. Only its own thread can delete them.
    litter: Mutex<Vec<u32>>,
}

struct Parcel {
    /// The blit from the staging.
    blit: Blit,
    /// The texels of the staging that were written.
    area: [Range<i32>; 2],
    /// Colour, depth with stencil, or both, each with its bits of the mask.
    leases: SmallVec<[(pool::Lease, u32); 2]>,
    /// For an sRGB source, whether it was staged for a destination that converts.
    converts_srgb: Option<bool>,
    written: Point,
    /// Where it goes, if the context has had to move on before the source was sure to finish.
    target: Option<target::Target>,
}

/// Drops what other contexts hold for one that is being destroyed.
pub(crate) fn disconnect(closing: &Context) {
    let parcels = std::mem::take(&mut *closing.mail.inbox.lock());
    let slots = std::mem::take(&mut *closing.mail.slots.lock());
    drop((parcels, slots));
    for context in context::all() {
        context.mail.slots.lock().retain(|slot| !slot.leads_to(closing));
    }
}

fn blit_framebuffer(Blit { x, y, filter, .. }: Blit, mask: u32) {
    // SAFETY: it takes no pointer.
    unsafe {
        gl::BlitFramebuffer(
            x.src[0], y.src[0], x.src[1], y.src[1], x.dst[0], y.dst[0], x.dst[1], y.dst[1], mask, filter,
        )
    };
}
