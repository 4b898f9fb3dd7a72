//! The destination's half of a blit.

use std::{collections::VecDeque, sync::Arc};

use smallvec::SmallVec;
use tandem_core::{
    blit::COLOR_BUFFER_BIT,
    progress::{Point, Stage},
};
use tandem_layer::{
    Queue,
    stack::{self, Part},
};

use super::{
    Parcel,
    attachment::{Attachment, bind_framebuffer},
    blit_framebuffer, condition,
    framebuffer::draw_buffers,
    pool::Framebuffer,
    scissor, srgb,
};
use crate::{
    Error, Result,
    context::Context,
    gl,
    quiet::{hold, quietly, take_error},
};

/// The state that decides where a blit goes, as it was when the blit came.
pub(super) struct Target {
    /// The program's framebuffer.
    original: u32,
    /// `None` for the default framebuffer, and for one with an image that has no name by which to attach it again.
    copy: Option<Framebuffer>,
    scissor: Option<[i32; 4]>,
    converts_srgb: bool,
}

impl Target {
    fn pin(context: &Arc<Context>) -> Self {
        let original = gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) as u32;
        let has_names = || Attachment::all(gl::DRAW_FRAMEBUFFER).all(|attachment| attachment.name().is_some());
        let copy = (original != 0 && has_names()).then(|| {
            let (copy, buffers) = (Framebuffer::new(context), draw_buffers());
            let _read = bind_framebuffer(gl::READ_FRAMEBUFFER, original);
            let _draw = bind_framebuffer(gl::DRAW_FRAMEBUFFER, copy.name);
            Attachment::all(gl::READ_FRAMEBUFFER).for_each(|attachment| attachment.copy_to(gl::DRAW_FRAMEBUFFER));
            // SAFETY: the array is as long as the count says.
            unsafe { gl::DrawBuffers(buffers.len() as i32, buffers.as_ptr()) };
            copy
        });
        let converts_srgb = srgb::is_converting(context);
        Self { original, copy, scissor: scissor::current(), converts_srgb }
    }

    fn is_deleted(&self) -> bool {
        // SAFETY: it takes no pointer.
        self.copy.is_none() && self.original != 0 && unsafe { gl::IsFramebuffer(self.original) } == 0
    }

    #[must_use]
    fn apply(&self, context: &Context) -> impl Sized {
        let name = self.copy.as_ref().map_or(self.original, |copy| copy.name);
        let converting = srgb::converting(context, self.converts_srgb);
        (bind_framebuffer(gl::DRAW_FRAMEBUFFER, name), scissor::replaced(self.scissor), converting)
    }
}

/// Whether a borrowed context draws where it would for the program.
pub(super) fn is_bound_as_usual(has_drawable: bool) -> bool {
    !has_drawable || gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) != 0
}

/// Writes the blits that have come for the current context, and returns the point at which they are done.
///
/// One whose source still waits for a signal is held back, since this context may be the one to give that signal.
pub(crate) fn deliver(context: &Arc<Context>) -> Option<Point> {
    let parcels = std::mem::take(&mut *context.mail.inbox.lock());
    let litter = std::mem::take(&mut *context.mail.litter.lock());
    // Signals become assured in the order of their queue, so asking from the back keeps each source's blits in order.
    let (mut ready, mut held) = (VecDeque::new(), VecDeque::new());
    for parcel in parcels.into_iter().rev() {
        if parcel.written.is(Stage::Assured) { &mut ready } else { &mut held }.push_front(parcel);
    }
    let has_calls = !ready.is_empty() || !litter.is_empty() || held.iter().any(|parcel| parcel.target.is_none());
    let done = has_calls.then(|| {
        quietly(context, || {
            // SAFETY: the array is as long as the count says.
            unsafe { gl::DeleteFramebuffers(litter.len() as i32, litter.as_ptr()) };
            held.iter_mut().for_each(|parcel| _ = parcel.target.get_or_insert_with(|| Target::pin(context)));
            let _unconditional = condition::suspended(context);
            write_all(context, ready).inspect_err(|error| report_loss(context, error)).ok()?
        })
    });
    if !held.is_empty() {
        let mut inbox = context.mail.inbox.lock();
        held.append(&mut inbox);
        *inbox = held;
        context.ask_attention();
    }
    done?
}

/// The call that made the blit has long returned, and running out of memory is the only error that any command may have.
fn report_loss(context: &Context, error: &Error) {
    log::error!("a blit did not reach its destination: {error}");
    if error.gl_code() == gl::OUT_OF_MEMORY {
        hold(context, gl::OUT_OF_MEMORY);
    }
}

/// Writes what it can, and returns the first error. Call it quietly.
pub(super) fn write_all(context: &Arc<Context>, mut parcels: VecDeque<Parcel>) -> Result<Option<Point>> {
    if parcels.is_empty() {
        return Ok(None);
    }
    let (queue, mut taken) = (context.queue()?, Vec::new());
    let outcomes: Vec<_> = parcels.iter().map(|parcel| write(context, &queue, parcel, &mut taken)).collect();
    gl::submit_recorded();
    let read = stack::give(&queue, &taken)?;
    context.waits.note_queued(std::slice::from_ref(&read));
    let leases = parcels.iter_mut().flat_map(|parcel| &mut parcel.leases);
    leases.for_each(|(lease, _)| lease.busy_until = Some(read.clone()));
    outcomes.into_iter().collect::<Result<()>>().map(|()| Some(read))
}

fn write(context: &Arc<Context>, queue: &Queue, parcel: &Parcel, taken: &mut Vec<Part>) -> Result<()> {
    let ends = parcel.leases.iter().map(|(lease, mask)| Ok((lease.slot.dst(context)?, *mask)));
    let ends = ends.collect::<Result<SmallVec<[_; 2]>>>()?;
    let parts: SmallVec<[Part; 2]> = ends.iter().map(|(end, _)| Part::new(&end.image, parcel.area.clone())).collect();
    stack::take(queue, &parts, std::slice::from_ref(&parcel.written))?;
    taken.extend(parts);

    if parcel.target.as_ref().is_some_and(Target::is_deleted) {
        return Ok(());
    }
    let _pinned = parcel.target.as_ref().map(|target| target.apply(context));
    take_error();
    for (end, mask) in ends {
        let _bound = bind_framebuffer(gl::READ_FRAMEBUFFER, end.framebuffer.name);
        let copy =
            if mask == COLOR_BUFFER_BIT { srgb::restage(context, parcel, parcel.leases[0].0.slot.size)? } else { None };
        let _instead = copy.as_ref().map(|copy| bind_framebuffer(gl::READ_FRAMEBUFFER, copy.name));
        blit_framebuffer(parcel.blit, mask);
    }
    take_error().map_or(Ok(()), |code| Err(Error::gl(code, format!("its draw framebuffer gave GL error {code:#x}"))))
}
