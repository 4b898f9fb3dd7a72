//! The GL calls of the source's half of a blit.

use std::sync::Arc;

use smallvec::SmallVec;
use tandem_core::{
    blit::{Blit, COLOR_BUFFER_BIT, Halves, Numeric, Side, Span, Surface},
    progress::{Point, Stage},
};
use tandem_layer::{
    fence,
    stack::{self, Part},
};

use super::{
    calls::{blit_framebuffer, checked},
    features::features,
    formats,
    framebuffer::{Source, framebuffers},
    group::{delete_pending, group},
    parcel::Parcel,
    pool::{self, Lease, Wanted},
    renderbuffer::Renderbuffer,
    samples::{self, Tiles},
    scissor, srgb,
};
use crate::{
    Error, ErrorKind, Result,
    context::{Context, gl_errors::take_error},
    gl,
};

/// Stages a valid blit from the read framebuffer, unless it moves no pixel. Call it quietly.
///
/// The source is resolved if the destination is known to have no samples.
pub(super) fn pack(
    src: &Arc<Context>,
    dst: &Arc<Context>,
    read: &Source,
    blit: Blit,
    may_resolve: bool,
) -> Result<Option<Parcel>> {
    let far_edge = |span: Span| span.src_range().end.min(gl::integer(gl::MAX_RENDERBUFFER_SIZE)).max(0);
    let size = read.size.unwrap_or_else(|| [blit.x, blit.y].map(far_edge));
    let Some(mut halves) = Halves::of(blit, size) else { return Ok(None) };
    // OpenGL ES resolves only in place. A rectangle near the origin gets staging for that, and others a second blit.
    if resolves_in_place(&read.surface) && texels(halves.in_place().size) <= 2 * texels(halves.size) {
        halves = halves.in_place();
    }
    let _names = group(src).own_names.keep();
    let keeps_samples = read.surface.samples > 0 && !may_resolve && samples::are_supported(src);
    let tiles = keeps_samples.then(|| Tiles::new(&read.surface, halves.area()));
    let parcel = stage(src, dst, read, halves, tiles);
    delete_pending(src);
    parcel.map(Some)
}

fn resolves_in_place(read: &Surface) -> bool {
    read.es && read.samples > 0
}

fn texels(size: [Side; 2]) -> u64 {
    pool::texels(size.map(Side::allocated))
}

fn stage(
    src: &Arc<Context>,
    dst: &Arc<Context>,
    source: &Source,
    halves: Halves,
    tiles: Option<Tiles>,
) -> Result<Parcel> {
    let read = &source.surface;
    let (queue, mask) = (src.queue()?, halves.first.mask);
    let converts = !features(src).has_srgb_switch || framebuffers(dst).converts_srgb();
    let converts_srgb = read.colors.first().filter(|color| color.numeric == Numeric::Srgb).map(|_| converts);
    let color = read.colors.first().map(|&color| (formats::for_color(color, converts), mask & COLOR_BUFFER_BIT));
    let depth_stencil = (formats::for_depth_stencil(read.depth_stencil), mask & !COLOR_BUFFER_BIT);
    let area = tiles.map_or(halves.area(), Tiles::area);
    let size = if tiles.is_some() { area.clone().map(|texels| Side::AtLeast(texels.end as u32)) } else { halves.size };
    let takes_resolves = read.samples > 0 && tiles.is_none();
    let lease = |(format, mask)| Ok((pool::lease(src, dst, Wanted { format, size, takes_resolves })?, mask));
    let wanted = color.into_iter().chain([depth_stencil]).filter(|&(_, mask)| mask != 0);
    let mut leases = wanted.map(lease).collect::<Result<SmallVec<[_; 2]>>>()?;

    let part = |(lease, _): &(Lease, u32)| Part::new(&lease.slot.src.image, area.clone());
    let parts: SmallVec<[Part; 2]> = leases.iter().map(part).collect();
    let last_uses = waits_for_queue(src, &leases)?;
    for (lease, _) in &mut leases {
        lease.start_use();
    }
    stack::take(&queue, &parts, &last_uses)?;
    let drawn = {
        let _unclipped = scissor::replaced(src, None);
        let _converting = converts_srgb.map(|on| srgb::converting(src, on));
        leases.iter().try_for_each(|(lease, mask)| match tiles {
            Some(tiles) => tiles.spread(src, halves.first, &lease.slot.src.renderbuffer),
            None => draw(src, source, halves, &lease.slot.src.renderbuffer, whole_texels(read, *mask)),
        })
    };
    stack::before_giving(&queue, &parts, || checked(gl::submit_recorded))?;
    let written = stack::give(&queue, &parts)?;
    for (lease, _) in &mut leases {
        lease.end_use(&written);
    }
    let source = Surface { samples: if tiles.is_some() { read.samples } else { 0 }, ..read.clone() };
    drawn.map(|()| Parcel { blit: halves.second, source, tiles, area, leases, converts_srgb, written })
}

/// The last uses of the slots, unless they are over or this thread has waited for them.
fn waits_for_queue(src: &Context, leases: &[(Lease, u32)]) -> Result<SmallVec<[Point; 2]>> {
    let mut last_uses: SmallVec<[Point; 2]> = leases.iter().filter_map(|(lease, _)| lease.busy_until()).collect();
    last_uses.retain(|point| !point.is(Stage::Reached));
    if !last_uses.is_empty() && !src.is_alone_on_device() {
        // A wait in the queue would hold the GPU's other contexts too. The pool leases only slots whose use is sure to end.
        fence::wait(&last_uses, Stage::Reached, None)
            .map_err(|error| Error::new(ErrorKind::Unavailable, format!("the staging did not come free: {error}")))?;
        last_uses.clear();
    }
    Ok(last_uses)
}

/// Stacks copy depth and stencil together bit for bit, but move either alone with a shader, which rounds.
fn whole_texels(read: &Surface, mask: u32) -> u32 {
    if mask == COLOR_BUFFER_BIT || read.samples > 0 { mask } else { gl::DEPTH_BUFFER_BIT | gl::STENCIL_BUFFER_BIT }
}

fn draw(src: &Context, source: &Source, halves: Halves, staging: &Renderbuffer, mask: u32) -> Result<()> {
    let read = &source.surface;
    let blit_into = |renderbuffer: &Renderbuffer, blit| {
        let _bound = renderbuffer.bind(gl::DRAW_FRAMEBUFFER);
        take_error();
        blit_framebuffer(blit, mask);
        take_error().map_or(Ok(()), |code| Err(Error::gl(code, "the GL stack refused to blit from this framebuffer")))
    };
    if !resolves_in_place(read) {
        return blit_into(staging, halves.first);
    }
    let own_format =
        read.colors.first().copied().filter(|_| mask == COLOR_BUFFER_BIT).and_then(formats::for_es_resolve);
    let in_place = halves.in_place();
    // SwiftShader resolves depth and stencil rightly only into an image of the source's size.
    let own_size = source.size.filter(|_| mask != COLOR_BUFFER_BIT).map(|size| size.map(|side| side as u32));
    if own_format.is_none() && own_size.is_none() && in_place.first == halves.first {
        return blit_into(staging, halves.first);
    }
    let size = own_size.unwrap_or(in_place.size.map(Side::allocated));
    let resolved = Renderbuffer::new(src, own_format.unwrap_or(staging.format), size)?;
    blit_into(&resolved, in_place.first)?;
    let _bound = resolved.bind(gl::READ_FRAMEBUFFER);
    blit_into(staging, halves.first)
}
