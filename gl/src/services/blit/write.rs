//! The GL calls of the destination's half of a blit.

use smallvec::SmallVec;
use tandem_core::{blit::COLOR_BUFFER_BIT, progress::Point};
use tandem_layer::stack::{self, Part};

use super::{
    calls::blit_framebuffer,
    parcel::Parcel,
    pool::End,
    srgb,
    state::{delete_pending, state},
    target::Target,
};
use crate::{
    Error, Result,
    context::{Context, gl_errors::take_error},
    gl,
};

/// Writes a parcel to `target`, and returns the point at which the staging has been read. Call it quietly.
///
/// `actor` is current. It is the destination, whose present state `None` stands for, or shares the destination's objects.
/// The wait for `parcel.written` goes into its queue.
pub(crate) fn write(actor: &Context, mut parcel: Parcel, target: Option<&Target>) -> Result<Point> {
    let queue = actor.queue()?;
    let _names = state(actor).group.own_names.keep();
    let ends = parcel.leases.iter().map(|(lease, _)| lease.slot.dst(actor)).collect::<Result<SmallVec<[_; 2]>>>()?;
    let parts: SmallVec<[Part; 2]> = ends.iter().map(|end| Part::new(&end.image, parcel.area.clone())).collect();
    for (lease, _) in &mut parcel.leases {
        lease.start_use();
    }
    stack::take(&queue, &parts, std::slice::from_ref(&parcel.written))?;
    let drawn = draw(actor, &parcel, &ends, target);
    gl::submit_recorded();
    let read = stack::give(&queue, &parts)?;
    for (lease, _) in &mut parcel.leases {
        lease.end_use(&read);
    }
    drop((ends, parcel));
    delete_pending(actor);
    drawn.map(|()| read)
}

fn draw(actor: &Context, parcel: &Parcel, ends: &[End], target: Option<&Target>) -> Result<()> {
    let _applied = match target.map(|target| target.apply(actor)).transpose()? {
        Some(None) => return Ok(()),
        applied => applied,
    };
    take_error();
    for (end, (lease, mask)) in ends.iter().zip(&parcel.leases) {
        let _bound = end.renderbuffer.bind(gl::READ_FRAMEBUFFER);
        let copy = if *mask == COLOR_BUFFER_BIT { srgb::restage(actor, parcel, lease.slot.size)? } else { None };
        let _instead = copy.as_ref().map(|copy| copy.bind(gl::READ_FRAMEBUFFER));
        blit_framebuffer(parcel.blit, *mask);
    }
    take_error().map_or(Ok(()), |code| Err(Error::gl(code, format!("its draw framebuffer gave GL error {code:#x}"))))
}
