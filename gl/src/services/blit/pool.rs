//! Staging renderbuffers, kept for the next blit between the same two contexts.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tandem_core::{
    blit::Side,
    progress::{Point, Stage},
};
use tandem_layer::{fence, stack::StagingImage};

use super::renderbuffer::Renderbuffer;
use crate::{
    Error, ErrorKind, Result,
    context::{self, Context},
};

/// How many frames of one stream may be under way before the source's GPU waits for the destination's.
const FRAMES_IN_FLIGHT: usize = 3;
/// Beyond this many for one destination, a slot that is not in use is dropped.
const KEPT_SLOTS: usize = 8;
/// What may pile up for a destination that runs no command.
const MAX_SLOTS: usize = 1024;
const MAX_TEXELS: u64 = 1 << 29;

#[derive(Clone)]
pub(super) struct End {
    pub renderbuffer: Renderbuffer,
    pub image: Arc<StagingImage>,
}

pub(super) struct Slot {
    format: u32,
    size: [u32; 2],
    takes_resolves: bool,
    dst_context: Weak<Context>,
    pub src: End,
    /// Made by the first context of the destination's share group that reads it.
    dst: Mutex<Option<End>>,
    state: Mutex<State>,
}

#[derive(Clone)]
enum State {
    Leased,
    /// It may be written again after this point.
    Free(Option<Point>),
    /// A submission has failed, so nothing tells when a GPU is done with it. It is not used again.
    Spoiled,
}

/// What a blit needs.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub format: u32,
    pub size: [Side; 2],
    pub takes_resolves: bool,
}

pub(super) fn texels([width, height]: [u32; 2]) -> u64 {
    u64::from(width) * u64::from(height)
}

impl Wanted {
    fn allocated_size(self) -> [u32; 2] {
        self.size.map(Side::allocated)
    }
}

impl Slot {
    fn new(src: &Arc<Context>, dst: &Arc<Context>, wanted: Wanted) -> Result<Arc<Self>> {
        let (format, size, devices) = (wanted.format, wanted.allocated_size(), [src.device()?, dst.device()?]);
        let takes_resolves = wanted.takes_resolves;
        let capture = |allocate: &mut dyn FnMut()| StagingImage::source(devices, size, takes_resolves, allocate);
        let (renderbuffer, image) = Renderbuffer::allocated_by(src, format, size, capture)?;
        let (src, state) = (End { renderbuffer, image: image? }, Mutex::new(State::Free(None)));
        Ok(Arc::new(Self {
            format,
            size,
            takes_resolves,
            dst_context: Arc::downgrade(dst),
            src,
            dst: Mutex::new(None),
            state,
        }))
    }

    /// The destination's end. `context` is current, and has the destination's objects.
    pub fn dst(&self, context: &Context) -> Result<End> {
        let mut dst = self.dst.lock();
        if let Some(end) = dst.as_ref().filter(|end| !end.renderbuffer.is_gone()) {
            return Ok(end.clone());
        }
        let capture = |allocate: &mut dyn FnMut()| self.src.image.destination(allocate);
        let (renderbuffer, image) = Renderbuffer::allocated_by(context, self.format, self.size, capture)?;
        let end = End { renderbuffer, image: image? };
        Ok(dst.insert(end).clone())
    }

    pub fn leads_to(&self, context: &Context) -> bool {
        std::ptr::eq(self.dst_context.as_ptr(), context)
    }

    fn suits(&self, wanted: Wanted) -> bool {
        let holds = wanted.size[0].fits(self.size[0]) && wanted.size[1].fits(self.size[1]);
        let is_snug = texels(self.size) <= 4 * texels(wanted.allocated_size());
        (self.format, self.takes_resolves) == (wanted.format, wanted.takes_resolves) && holds && is_snug
    }

    fn is_free(&self, stage: Stage) -> bool {
        matches!(&*self.state.lock(), State::Free(after) if after.as_ref().is_none_or(|point| point.is(stage)))
    }
}

/// A slot in the hands of one blit.
pub(super) struct Lease {
    pub slot: Arc<Slot>,
    /// What the slot becomes when the lease ends.
    next: State,
}

impl Lease {
    /// The last use of the slot by either GPU.
    pub fn busy_until(&self) -> Option<Point> {
        match &self.next {
            State::Free(after) => after.clone(),
            _ => None,
        }
    }

    /// Call it before a GPU is given work on the slot. Unless [`Self::end_use`] follows, the slot leaves the pool.
    pub fn start_use(&mut self) {
        self.next = State::Spoiled;
    }

    pub fn end_use(&mut self, done: &Point) {
        self.next = State::Free(Some(done.clone()));
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        *self.slot.state.lock() = self.next.clone();
    }
}

/// The staging for blits from a context.
fn slots(src: &Context) -> &Mutex<Vec<Arc<Slot>>> {
    src.attachments.get()
}

/// Drops the staging from and to a context. The share groups at both ends are left with pending deletes.
pub(super) fn disconnect(closing: &Context) {
    let own = std::mem::take(&mut *slots(closing).lock());
    drop(own);
    for other in context::all() {
        slots(&other).lock().retain(|slot| !slot.leads_to(closing));
    }
}

/// Finds or makes a slot. `src` is current.
pub(super) fn lease(src: &Arc<Context>, dst: &Arc<Context>, wanted: Wanted) -> Result<Lease> {
    let mut slots = slots(src).lock();
    slots.retain(|slot| !matches!(*slot.state.lock(), State::Spoiled) && !slot.src.renderbuffer.is_gone());
    let suitable = || slots.iter().filter(|slot| slot.leads_to(dst) && slot.suits(wanted));
    let free = |stage| suitable().find(|slot| slot.is_free(stage)).cloned();
    let idle = free(Stage::Reached).or_else(|| {
        fence::catch_up();
        free(Stage::Reached)
    });
    // A staged slot is two frames.
    let frames: usize = suitable().map(|slot| 1 + usize::from(slot.src.image.is_staged())).sum();
    let slot = match idle.or_else(|| free(Stage::Assured).filter(|_| frames >= FRAMES_IN_FLIGHT)) {
        Some(slot) => slot,
        None => {
            make_room(&mut slots, dst, wanted)?;
            Slot::new(src, dst, wanted)?
        }
    };
    // The list stays in the order of use.
    slots.retain(|other| !Arc::ptr_eq(other, &slot));
    slots.push(slot.clone());
    let next = std::mem::replace(&mut *slot.state.lock(), State::Leased);
    Ok(Lease { slot, next })
}

fn make_room(slots: &mut Vec<Arc<Slot>>, dst: &Context, wanted: Wanted) -> Result<()> {
    let mut excess = (slots.iter().filter(|slot| slot.leads_to(dst)).count() + 1).saturating_sub(KEPT_SLOTS);
    slots.retain(|slot| {
        let goes = excess > 0 && slot.leads_to(dst) && slot.is_free(Stage::Reached);
        excess -= usize::from(goes);
        !goes
    });
    let leased = || slots.iter().filter(|slot| slot.leads_to(dst) && !slot.is_free(Stage::Issued));
    if leased().count() >= MAX_SLOTS
        || leased().map(|slot| texels(slot.size)).sum::<u64>() + texels(wanted.allocated_size()) > MAX_TEXELS
    {
        let reason = format!(
            "at most {MAX_SLOTS} blits and {MAX_TEXELS} pixels can wait for a context; let the destination run a command"
        );
        return Err(Error::new(ErrorKind::BadAlloc, reason));
    }
    Ok(())
}
