//! The GL calls of the source's half of a blit.

use std::{ops::Range, sync::Arc};

use smallvec::SmallVec;
use tandem_core::{
    blit::{Blit, COLOR_BUFFER_BIT, Numeric, Span, Surface},
    progress::{Point, Stage},
};
use tandem_layer::{
    fence,
    stack::{self, Part},
};

use super::{
    calls::blit_framebuffer,
    formats,
    framebuffer::Source,
    parcel::Parcel,
    pool::{self, Wanted},
    renderbuffer::Renderbuffer,
    scissor, srgb,
    state::{delete_pending, state},
};
use crate::{
    Error, ErrorKind, Result,
    context::{Context, gl_errors::take_error},
    gl,
};

/// The stacks overflow when they scale a rectangle with a corner or a side beyond this.
const CORNER_LIMIT: i32 = i16::MAX as i32;

/// Stages a valid blit from the read framebuffer, unless it moves no pixel. Call it quietly.
pub(super) fn pack(src: &Arc<Context>, dst: &Arc<Context>, read: &Source, blit: Blit) -> Result<Option<Parcel>> {
    let _names = state(src).group.own_names.keep();
    let parcel = Plan::new(blit, read).map(|plan| stage(src, dst, &read.surface, plan)).transpose();
    delete_pending(src);
    parcel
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
    let converts = read.es || state(dst).framebuffers.converts_srgb();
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
    let mut last_uses: SmallVec<[Point; 2]> = leases.iter().filter_map(|(lease, _)| lease.busy_until()).collect();
    last_uses.retain(|point| !point.is(Stage::Reached));
    if !last_uses.is_empty() && !src.is_alone_on_device() {
        // A wait in the queue would hold the GPU's other contexts too. The pool leases only slots whose use is sure to end.
        fence::wait(&last_uses, Stage::Reached, None)
            .map_err(|error| Error::new(ErrorKind::Unavailable, format!("the staging did not come free: {error}")))?;
        last_uses.clear();
    }
    for (lease, _) in &mut leases {
        lease.start_use();
    }
    stack::take(&queue, &parts, &last_uses)?;
    let drawn = {
        let _unclipped = scissor::replaced(None);
        let _converting = converts_srgb.map(|on| srgb::converting(src, on));
        leases.iter().try_for_each(|(lease, mask)| {
            draw(src, read, &plan, &lease.slot.src.renderbuffer, whole_texels(read, *mask))
        })
    };
    gl::submit_recorded();
    let written = stack::give(&queue, &parts)?;
    for (lease, _) in &mut leases {
        lease.end_use(&written);
    }
    drawn.map(|()| Parcel { blit: plan.second, area: plan.area(), leases, converts_srgb, written })
}

/// Stacks copy depth and stencil together bit for bit, but move either alone with a shader, which rounds.
fn whole_texels(read: &Surface, mask: u32) -> u32 {
    if mask == COLOR_BUFFER_BIT || read.samples > 0 { mask } else { gl::DEPTH_BUFFER_BIT | gl::STENCIL_BUFFER_BIT }
}

fn draw(src: &Arc<Context>, read: &Surface, plan: &Plan, staging: &Renderbuffer, mask: u32) -> Result<()> {
    let blit_into = |renderbuffer: &Renderbuffer| {
        let _bound = renderbuffer.bind(gl::DRAW_FRAMEBUFFER);
        take_error();
        blit_framebuffer(plan.first, mask);
        take_error().map_or(Ok(()), |code| Err(Error::gl(code, "the GL stack refused to blit from this framebuffer")))
    };
    let resolves_in_es = read.es && read.samples > 0 && mask == COLOR_BUFFER_BIT;
    let Some(format) = read.colors.first().copied().filter(|_| resolves_in_es).and_then(formats::for_es_resolve) else {
        return blit_into(staging);
    };
    let resolved = Renderbuffer::new(src, format, plan.size)?;
    blit_into(&resolved)?;
    let _bound = resolved.bind(gl::READ_FRAMEBUFFER);
    blit_into(staging)
}
