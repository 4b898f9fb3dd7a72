//! Staging renderbuffers, kept for the next blit between the same two contexts.

use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;
use tandem_core::progress::{Point, Stage};
use tandem_layer::{fence, stack::StagingImage};

use super::{
    attachment::{bind_framebuffer, bind_renderbuffer},
    formats, srgb,
};
use crate::{Error, ErrorKind, Result, context::Context, context::gl_errors::take_error, gl};

/// How many frames of one stream may be under way before the source's GPU waits for the destination's.
const FRAMES_IN_FLIGHT: usize = 3;
/// Beyond this many for one destination, a slot that is not in use is dropped.
const KEPT_SLOTS: usize = 8;
/// What may pile up for a destination that runs no command.
const MAX_SLOTS: usize = 1024;
const MAX_TEXELS: u64 = 1 << 29;
/// Sizes are rounded up to this, so that similar blits share a slot and GPUs agree on the pitch.
const SIZE_STEP: u32 = 64;

/// A framebuffer object with one attachment, which goes with it.
pub(super) struct Framebuffer {
    pub name: u32,
    context: Weak<Context>,
}

impl Framebuffer {
    pub fn new(context: &Arc<Context>) -> Self {
        Self { name: gl::generate(gl::GenFramebuffers), context: Arc::downgrade(context) }
    }

    /// `around` is handed the call that allocates the renderbuffer.
    pub fn with_storage<T>(
        context: &Arc<Context>,
        format: u32,
        [width, height]: [u32; 2],
        around: impl FnOnce(&mut dyn FnMut()) -> T,
    ) -> Result<(Self, T)> {
        let (framebuffer, renderbuffer) = (Self::new(context), gl::generate(gl::GenRenderbuffers));
        let _own_format = (format == gl::SRGB8_ALPHA8).then(|| srgb::converting(context, true));
        let (point, mut error) = (formats::attachment(format), None);
        // SAFETY: the only pointers are to one value each.
        let result = unsafe {
            let bindings = (bind_framebuffer(gl::DRAW_FRAMEBUFFER, framebuffer.name), bind_renderbuffer(renderbuffer));
            take_error();
            let result = around(&mut || {
                gl::RenderbufferStorage(gl::RENDERBUFFER, format, width as i32, height as i32);
                error = take_error();
            });
            gl::FramebufferRenderbuffer(gl::DRAW_FRAMEBUFFER, point, gl::RENDERBUFFER, renderbuffer);
            if point != gl::COLOR_ATTACHMENT0 {
                // Before GL 4.1 a framebuffer is incomplete if these name what it lacks.
                let _read = bind_framebuffer(gl::READ_FRAMEBUFFER, framebuffer.name);
                gl::DrawBuffers(1, &gl::NONE);
                gl::ReadBuffer(gl::NONE);
            }
            drop(bindings);
            // The attachment keeps it alive, and it cannot outlive this context in a share group.
            gl::DeleteRenderbuffers(1, &renderbuffer);
            result
        };
        match error {
            None => Ok((framebuffer, result)),
            Some(code) => {
                let kind = if code == gl::OUT_OF_MEMORY { ErrorKind::BadAlloc } else { ErrorKind::Unavailable };
                Err(Error::new(
                    kind,
                    format!("the GPU has no {width}x{height} renderbuffer of format {format:#x} for staging"),
                ))
            }
        }
    }
}

impl Drop for Framebuffer {
    fn drop(&mut self) {
        if let Some(context) = self.context.upgrade() {
            context.mail.litter.lock().push(self.name);
            context.ask_attention();
        }
    }
}

pub(super) struct End {
    pub framebuffer: Framebuffer,
    pub image: Arc<StagingImage>,
}

pub(super) struct Slot {
    format: u32,
    pub size: [u32; 2],
    dst_context: Weak<Context>,
    pub src: End,
    /// Made by the destination's thread.
    dst: OnceLock<End>,
    state: Mutex<State>,
}

#[derive(Clone)]
enum State {
    Leased,
    /// It may be written again after this point.
    Free(Option<Point>),
}

/// What a blit needs.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub format: u32,
    pub size: [u32; 2],
    /// Whether the edges matter, as they do to clipping and filtering.
    pub is_exact: bool,
}

fn texels([width, height]: [u32; 2]) -> u64 {
    u64::from(width) * u64::from(height)
}

impl Wanted {
    fn allocated_size(self) -> [u32; 2] {
        if self.is_exact { self.size } else { self.size.map(|side| side.next_multiple_of(SIZE_STEP)) }
    }
}

impl Slot {
    fn new(src: &Arc<Context>, dst: &Arc<Context>, wanted: Wanted) -> Result<Arc<Self>> {
        let (format, size, devices) = (wanted.format, wanted.allocated_size(), [src.device()?, dst.device()?]);
        let capture = |allocate: &mut dyn FnMut()| StagingImage::source(devices[0], devices[1], size, allocate);
        let (framebuffer, image) = Framebuffer::with_storage(src, format, size, capture)?;
        let (src, state) = (End { framebuffer, image: image? }, Mutex::new(State::Free(None)));
        Ok(Arc::new(Self { format, size, dst_context: Arc::downgrade(dst), src, dst: OnceLock::new(), state }))
    }

    /// The destination's end. `context` is the destination, and is current.
    pub fn dst(&self, context: &Arc<Context>) -> Result<&End> {
        if let Some(end) = self.dst.get() {
            return Ok(end);
        }
        let capture = |allocate: &mut dyn FnMut()| self.src.image.destination(allocate);
        let (framebuffer, image) = Framebuffer::with_storage(context, self.format, self.size, capture)?;
        let end = End { framebuffer, image: image? };
        Ok(self.dst.get_or_init(|| end))
    }

    pub fn leads_to(&self, context: &Context) -> bool {
        std::ptr::eq(self.dst_context.as_ptr(), context)
    }

    fn suits(&self, wanted: Wanted) -> bool {
        let holds = self.size[0] >= wanted.size[0] && self.size[1] >= wanted.size[1];
        let is_snug = texels(self.size) <= 4 * texels(wanted.allocated_size());
        self.format == wanted.format && if wanted.is_exact { self.size == wanted.size } else { holds && is_snug }
    }

    fn is_free(&self, stage: Stage) -> bool {
        matches!(&*self.state.lock(), State::Free(after) if after.as_ref().is_none_or(|point| point.is(stage)))
    }
}

/// A slot in the hands of one blit.
pub(super) struct Lease {
    pub slot: Arc<Slot>,
    /// The last use of the slot by either GPU.
    pub busy_until: Option<Point>,
}

impl Drop for Lease {
    fn drop(&mut self) {
        *self.slot.state.lock() = State::Free(self.busy_until.take());
    }
}

/// Finds or makes a slot. `src` is current.
pub(super) fn lease(src: &Arc<Context>, dst: &Arc<Context>, wanted: Wanted) -> Result<Lease> {
    let mut slots = src.mail.slots.lock();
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
    let busy_until = match std::mem::replace(&mut *slot.state.lock(), State::Leased) {
        State::Free(after) => after,
        State::Leased => None,
    };
    Ok(Lease { slot, busy_until })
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
        || leased().map(|slot| texels(slot.size)).sum::<u64>() + texels(wanted.size) > MAX_TEXELS
    {
        let reason = format!(
            "at most {MAX_SLOTS} blits and {MAX_TEXELS} pixels can wait for a context; let the destination run a command"
        );
        return Err(Error::new(ErrorKind::BadAlloc, reason));
    }
    Ok(())
}
