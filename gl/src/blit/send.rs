//! The source's half of a blit.

use std::{ops::Range, sync::Arc};

use smallvec::SmallVec;
use tandem_core::{
    blit::{Blit, COLOR_BUFFER_BIT, Numeric, Span, Surface},
    progress::Stage,
};
use tandem_layer::stack::{self, Part};

use super::{
    Parcel,
    attachment::bind_framebuffer,
    blit_framebuffer, condition, formats,
    framebuffer::{Complete, Source},
    pool::{self, Framebuffer, Wanted},
    receive, scissor, srgb,
};
use crate::{
    Error, ErrorKind, Result,
    context::Context,
    fence::{self, Points, waits},
    gate::{self, Command},
    gl,
    quiet::{quietly, take_error},
};

/// With this many parcels waiting, a destination that no thread has is made to take them.
const BACKLOG: usize = 3;

/// The stacks overflow when they scale a rectangle with a corner or a side beyond this.
const CORNER_LIMIT: i32 = i16::MAX as i32;

/// Blits from the current context's read framebuffer to the draw framebuffer of `dst`.
pub(crate) fn blit(dst: &Arc<Context>, blit: Blit) -> Result<()> {
    let src = fence::executing_context()?;
    if src.is(dst) {
        return Err(Error::gl(gl::INVALID_OPERATION, "the destination is the current context"));
    }
    if src.is_lost() || dst.is_lost() {
        return Err(Error::new(ErrorKind::Unavailable, "the GPU of one of the contexts is lost"));
    }
    let draw = destination(dst);
    gate::prepare(&src, Command::Work);
    let parcel = quietly(&src, || {
        let _unconditional = condition::suspended(&src);
        let read = src.framebuffers.source(&src);
        // What cannot be known of the destination is taken to be right. Its own half will find out.
        let draw = draw.unwrap_or_else(|| read.as_ref().map(|read| Surface { samples: 0, ..read.surface.clone() }));
        let mask = blit.check(read.as_ref().map(|read| &read.surface), draw.as_ref())?;
        read.filter(|_| mask != 0).map_or(Ok(None), |read| pack(&src, dst, &read, Blit { mask, ..blit }))
    })?;
    parcel.into_iter().for_each(|parcel| post(&src, dst, parcel));
    Ok(())
}

fn destination(dst: &Context) -> Option<Complete<Surface>> {
    dst.framebuffers.published().or_else(|| {
        dst.borrow(|has_drawable| receive::is_bound_as_usual(has_drawable).then(|| dst.framebuffers.publish(dst)));
        dst.framebuffers.published()
    })
}

/// Stages a valid blit from the read framebuffer, unless it moves no pixel. Call it quietly.
pub(super) fn pack(src: &Arc<Context>, dst: &Arc<Context>, read: &Source, blit: Blit) -> Result<Option<Parcel>> {
    Plan::new(blit, read).map(|plan| stage(src, dst, &read.surface, plan)).transpose()
}

/// A blit split in two.
struct Plan {
    /// The 1:1 blit into the staging.
    first: Blit,
    second: Blit,
    size: [u32; 2],
    is_exact: bool,
}

impl Plan {
    /// `None` if the blit moves no pixel.
    fn new(blit: Blit, source: &Source) -> Option<Self> {
        // A stack rounds when it clips a scaled blit, so that one gets the source's own size and coordinates.
        let is_exact = blit.is_scaled() || source.surface.es && source.surface.samples > 0;
        let axis = |span: Span, size: i32| {
            let texels = Some(span.footprint(size)).filter(|texels| !texels.is_empty() && !span.is_empty())?;
            let (origin, side, second) = if is_exact {
                (0, size, span.within(CORNER_LIMIT, size)?)
            } else {
                let clipped = span.rounded(&span.visible(size, i32::MIN..i32::MAX)?, size);
                (texels.start, texels.end - texels.start, clipped.relative_to(texels.start))
            };
            let src = [texels.start, texels.end];
            Some((Span { src, dst: src.map(|edge| edge - origin) }, second, side as u32))
        };
        let far_edge = |span: Span| span.src_range().end.min(gl::integer(gl::MAX_RENDERBUFFER_SIZE)).max(0);
        let [width, height] = source.size.unwrap_or_else(|| [blit.x, blit.y].map(far_edge));
        let (x, y) = (axis(blit.x, width)?, axis(blit.y, height)?);
        Some(Self {
            first: Blit { x: x.0, y: y.0, filter: gl::NEAREST, ..blit },
            // Filtering at 1:1 changes nothing, but could read past the staged texels.
            second: Blit { x: x.1, y: y.1, filter: if is_exact { blit.filter } else { gl::NEAREST }, ..blit },
            size: [x.2, y.2],
            is_exact,
        })
    }

    fn area(&self) -> [Range<i32>; 2] {
        [self.first.x.dst_range(), self.first.y.dst_range()]
    }
}

fn stage(src: &Arc<Context>, dst: &Arc<Context>, read: &Surface, plan: Plan) -> Result<Parcel> {
    let (queue, mask) = (src.queue()?, plan.first.mask);
    let converts = read.es || dst.framebuffers.converts_srgb();
    let converts_srgb = read.colors.first().filter(|color| color.numeric == Numeric::Srgb).map(|_| converts);
    let color = read.colors.first().map(|&color| (formats::for_color(color, converts), mask & COLOR_BUFFER_BIT));
    let depth_stencil = (formats::for_depth_stencil(read.depth_stencil), mask & !COLOR_BUFFER_BIT);
    let lease = |(format, mask)| {
        Ok((pool::lease(src, dst, Wanted { format, size: plan.size, is_exact: plan.is_exact })?, mask))
    };
    let wanted = color.into_iter().chain([depth_stencil]).filter(|&(_, mask)| mask != 0);
    let mut leases = wanted.map(lease).collect::<Result<SmallVec<[_; 2]>>>()?;

    let part = |(lease, _): &(pool::Lease, u32)| Part::new(&lease.slot.src.image, plan.area());
    let parts: SmallVec<[Part; 2]> = leases.iter().map(part).collect();
    let last_uses: Points = leases.iter().filter_map(|(lease, _)| lease.busy_until.clone()).collect();
    stack::take(&queue, &parts, &last_uses)?;
    let drawn = {
        let _unclipped = scissor::replaced(None);
        let _converting = converts_srgb.map(|on| srgb::converting(src, on));
        leases.iter().try_for_each(|(lease, mask)| {
            draw(src, read, &plan, &lease.slot.src.framebuffer, whole_texels(read, *mask))
        })
    };
    gl::submit_recorded();
    let written = stack::give(&queue, &parts)?;
    src.waits.note_queued(std::slice::from_ref(&written));
    leases.iter_mut().for_each(|(lease, _)| lease.busy_until = Some(written.clone()));
    drawn.map(|()| Parcel { blit: plan.second, area: plan.area(), leases, converts_srgb, written, target: None })
}

/// Stacks copy depth and stencil together bit for bit, but move either alone with a shader, which rounds.
fn whole_texels(read: &Surface, mask: u32) -> u32 {
    if mask == COLOR_BUFFER_BIT || read.samples > 0 { mask } else { gl::DEPTH_BUFFER_BIT | gl::STENCIL_BUFFER_BIT }
}

fn draw(src: &Arc<Context>, read: &Surface, plan: &Plan, staging: &Framebuffer, mask: u32) -> Result<()> {
    let blit_into = |framebuffer: &Framebuffer| {
        let _bound = bind_framebuffer(gl::DRAW_FRAMEBUFFER, framebuffer.name);
        take_error();
        blit_framebuffer(plan.first, mask);
        take_error().map_or(Ok(()), |code| Err(Error::gl(code, "the GL stack refused to blit from this framebuffer")))
    };
    let resolves_in_es = read.es && read.samples > 0 && mask == COLOR_BUFFER_BIT;
    let Some(format) = read.colors.first().copied().filter(|_| resolves_in_es).and_then(formats::for_es_resolve) else {
        return blit_into(staging);
    };
    let (resolved, ()) = Framebuffer::with_storage(src, format, plan.size, |allocate| allocate())?;
    blit_into(&resolved)?;
    let _bound = bind_framebuffer(gl::READ_FRAMEBUFFER, resolved.name);
    blit_into(staging)
}

fn post(src: &Context, dst: &Arc<Context>, parcel: Parcel) {
    if waits::has_run_ahead(dst) {
        log::warn!(
            "a blit lands after work that its destination has queued behind a wait; issue the blit and its signal before \
             that work, or raise signal_grace_ms"
        );
        waits::restore_grace(dst);
    }
    let is_assured = parcel.written.is(Stage::Assured);
    let backlog = {
        let mut inbox = dst.mail.inbox.lock();
        // The destination has run no command since an unpinned parcel came, so nothing can have seen its pixels.
        inbox.retain(|old| !(is_assured && old.target.is_none() && old.blit == parcel.blit && !old.blit.is_scaled()));
        inbox.push_back(parcel);
        inbox.len()
    };
    dst.ask_attention();

    // Contexts that share the destination's images will not run its commands for it.
    let is_watched = dst.shares_objects();
    if is_assured && (is_watched || backlog >= BACKLOG) {
        let read =
            dst.borrow(|has_drawable| receive::is_bound_as_usual(has_drawable).then(|| receive::deliver(dst))?);
        waits::add(src, read.flatten().filter(|_| is_watched));
    }
}
