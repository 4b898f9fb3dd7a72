//! The GL calls of the destination's half of a blit.

use std::{collections::VecDeque, sync::Arc};

use smallvec::SmallVec;
use tandem_core::{blit::COLOR_BUFFER_BIT, progress::Point};
use tandem_layer::{
    Queue,
    stack::{self, Part},
};

use super::{Parcel, attachment::bind_framebuffer, blit_framebuffer, srgb, target::Target};
use crate::{Error, Result, context::Context, context::gl_errors::take_error, gl};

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
