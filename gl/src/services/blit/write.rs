//! The GL calls of the destination's half of a blit.

use smallvec::SmallVec;
use tandem_core::{blit::COLOR_BUFFER_BIT, progress::Point};
use tandem_layer::stack::{self, Part};

use super::{
    calls::copy_area,
    calls::{blit_framebuffer, checked},
    detour,
    framebuffer::describe,
    group::{delete_pending, group},
    parcel::Parcel,
    pool::End,
    renderbuffer::Renderbuffer,
    samples::{self, Tiles},
    scissor, srgb,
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
    let _names = group(actor).own_names.keep();
    let ends = parcel.leases.iter().map(|(lease, _)| lease.slot.dst(actor)).collect::<Result<SmallVec<[_; 2]>>>()?;
    let parts: SmallVec<[Part; 2]> = ends.iter().map(|end| Part::new(&end.image, parcel.area.clone())).collect();
    for (lease, _) in &mut parcel.leases {
        lease.start_use();
    }
    stack::take(&queue, &parts, std::slice::from_ref(&parcel.written))?;
    let drawn = draw(actor, &parcel, &ends, target);
    stack::before_giving(&queue, &parts, || checked(gl::submit_recorded))?;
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
    // The source could not always know this framebuffer, and a context without errors would take any blit.
    let mask = parcel.blit.check(Some(&parcel.source), describe(actor, gl::DRAW_FRAMEBUFFER).as_ref())?;
    take_error();
    for (End { renderbuffer, .. }, (_, staged)) in ends.iter().zip(&parcel.leases) {
        let _bound = renderbuffer.bind(gl::READ_FRAMEBUFFER);
        // A context that cannot gather the samples finds the first at the origin, which is one way to resolve.
        let tiles = parcel.tiles.filter(|_| samples::are_supported(actor));
        let gather = |format| tiles.map(|tiles| tiles.gather(actor, format)).transpose();
        match mask & staged {
            0 => {}
            COLOR_BUFFER_BIT => {
                let copy = restage_srgb(actor, parcel, renderbuffer.size)?;
                let _instead = copy.as_ref().map(|copy| copy.bind(gl::READ_FRAMEBUFFER));
                let read = copy.as_ref().unwrap_or(renderbuffer);
                let _samples = gather(srgb::format_as_seen(actor, read.format))?;
                let area = tiles.map_or(parcel.area.clone(), Tiles::first);
                detour::blit_color(actor, read, tiles.is_some(), &area, parcel.blit)?;
            }
            depth_stencil => {
                let _samples = gather(renderbuffer.format)?;
                blit_framebuffer(parcel.blit, depth_stencil);
            }
        }
    }
    take_error().map_or(Ok(()), |code| Err(Error::gl(code, format!("its draw framebuffer gave GL error {code:#x}"))))
}

/// An ordinary sRGB copy of the staging in the read framebuffer, if that was made for the other state of the conversion.
fn restage_srgb(context: &Context, parcel: &Parcel, size: [u32; 2]) -> Result<Option<Renderbuffer>> {
    let Some(converts) = parcel.converts_srgb.filter(|&converts| converts != srgb::is_converting(context)) else {
        return Ok(None);
    };
    // Zink 22.3 makes that move on this thread without stopping its own, so it happens now, while that one is idle.
    gl::submit();
    let (copy, ()) = Renderbuffer::allocated_by(context, gl::SRGB8_ALPHA8, size, |allocate| {
        let _other_format = srgb::converting(context, false);
        allocate();
    })?;
    let _state = (srgb::converting(context, converts), scissor::replaced(context, None));
    let _bound = copy.bind(gl::DRAW_FRAMEBUFFER);
    copy_area(&parcel.area, COLOR_BUFFER_BIT);
    Ok(Some(copy))
}
