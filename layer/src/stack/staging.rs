//! The two images through which one GL context hands pixels to another.
//!
//! Each end is used in the same three steps: [`take`] it from the other GPU, use it in GL and flush, [`give`] it back.

mod offload;

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicI32, Ordering::Relaxed},
    },
};

use ash::vk::{self, ImageAspectFlags as Aspect, ImageLayout};
use offload::{Copies, Offload};
use parking_lot::Mutex;
use smallvec::SmallVec;
use tandem_core::progress::{HostStep, Point};

use crate::{
    Device, Queue, QueueWait, Result,
    objects::Owned,
    queue::{Commands, Keep, Work},
    transfer::{
        Bridge, End, Memory,
        format::{self, Depth},
    },
};

/// How the source's texels lie in the bridge: rows from the top of memory, and stencil after depth.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Layout {
    pub format: vk::Format,
    pub extent: vk::Extent2D,
    row_texels: u32,
}

/// A copy of depth or stencil must start at a multiple of this many bytes.
const ALIGNMENT: u32 = 4;

impl Layout {
    pub fn packed(info: &vk::ImageCreateInfo<'_>) -> Result<Self> {
        format::planes(info.format).next().ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
        let extent = vk::Extent2D { width: info.extent.width, height: info.extent.height };
        Ok(Self { format: info.format, extent, row_texels: extent.width.next_multiple_of(ALIGNMENT) })
    }

    pub fn of_linear(info: &vk::ImageCreateInfo<'_>, linear: vk::SubresourceLayout) -> Option<Self> {
        let bytes = u64::from(format::planes(info.format).next()?.1);
        let layout = Self { row_texels: (linear.row_pitch / bytes).try_into().ok()?, ..Self::packed(info).ok()? };
        (linear.offset == 0 && linear.row_pitch.is_multiple_of(bytes)).then_some(layout)
    }

    /// Each aspect with its offset and the size of its texel.
    fn planes(self) -> impl Iterator<Item = (Aspect, u64, u64)> {
        let texels = u64::from(self.row_texels) * u64::from(self.extent.height);
        format::planes(self.format).scan(0, move |next, (aspect, bytes)| {
            Some((aspect, std::mem::replace(next, *next + texels * u64::from(bytes)), bytes.into()))
        })
    }

    /// In bytes, for the first aspect.
    pub fn row_pitch(self) -> u64 {
        self.planes().next().map_or(0, |(_, _, bytes)| u64::from(self.row_texels) * bytes)
    }

    pub fn size(self) -> u64 {
        let texel: u32 = format::planes(self.format).map(|(_, bytes)| bytes).sum();
        u64::from(self.row_texels) * u64::from(self.extent.height) * u64::from(texel)
    }

    /// GL's 24-bit depth is floating point on a GPU that lacks it, and the CPU converts between the two.
    fn converts_depth_to(self, other: vk::Format) -> Option<Depth> {
        match (format::depth(self.format)?, format::depth(other)?) {
            (Depth::Unorm24, to @ Depth::Float32) | (Depth::Float32, to @ Depth::Unorm24) => Some(to),
            _ => None,
        }
    }

    pub fn can_become(self, other: vk::Format, is_mappable: bool) -> bool {
        let depths = format::depth(self.format).zip(format::depth(other));
        let is_color = format::aspects(other) == Aspect::COLOR;
        self.format == other
            || !is_color && depths.is_none_or(|(from, to)| from == to)
            || is_mappable && self.converts_depth_to(other).is_some()
    }

    /// The bytes of each row of `area` in the planes of `aspects`, or of all rows at once where they are whole.
    fn rows(self, area: vk::Rect2D, aspects: Aspect) -> impl Iterator<Item = Range<usize>> {
        let [x, y, width, height] =
            [area.offset.x as u32, area.offset.y as u32, area.extent.width, area.extent.height].map(u64::from);
        let pitch = u64::from(self.row_texels);
        let (runs, length) = if area.extent.width == self.extent.width { (1, pitch * height) } else { (height, width) };
        self.planes().filter(move |plane| aspects.contains(plane.0)).flat_map(move |(_, offset, bytes)| {
            let starts = (y..y + runs).map(move |row| offset + (row * pitch + x) * bytes);
            starts.map(move |start| start as usize..(start + length * bytes) as usize)
        })
    }
}

/// A CPU device has neither layouts nor caches of its own, so an image in a bridge needs no barrier there.
pub(super) fn has_layouts(device: &Device) -> bool {
    !device.is_cpu()
}

/// The image behind a staging renderbuffer.
pub struct StagingImage {
    pub(super) image: Owned<vk::Image>,
    /// `None` if the image lies in the bridge. Otherwise copies join the two.
    own_memory: Option<Memory>,
    /// The bridge's memory once more, for a driver that wants an import dedicated to the image.
    _import: Option<Memory>,
    /// Present if those copies run on a transfer queue.
    offload: Option<Offload>,
    format: vk::Format,
    pub(super) bridge: Arc<Bridge>,
    pub(super) layout: Layout,
    is_source: bool,
    /// The layout that the stack believes the image to have.
    stack_layout: AtomicI32,
    /// Whether the image is in the general layout and belongs to the other GPU.
    is_given: AtomicBool,
    /// Held while it is taken or given, so that a barrier of the stack's is followed wholly before that or after.
    handover: Mutex<()>,
}

impl StagingImage {
    pub(super) fn new(
        image: Owned<vk::Image>,
        own_memory: Option<Memory>,
        format: vk::Format,
        bridge: Arc<Bridge>,
        layout: Layout,
        is_source: bool,
    ) -> Self {
        let (gpu, how) = (image.device.gpu().id, if own_memory.is_some() { "copied" } else { "in place" });
        log::debug!("GPU {gpu} stages {format:?} {:?} {how}, by {:?}", layout.extent, bridge.route);
        let (stack_layout, is_given, handover) = Default::default();
        let offload = own_memory.as_ref().and_then(|_| Offload::new(&image.device, format, layout, bridge.route));
        Self {
            image,
            own_memory,
            _import: None,
            offload,
            format,
            bridge,
            layout,
            is_source,
            stack_layout,
            is_given,
            handover,
        }
    }

    pub(super) fn holding(self, import: Option<Memory>) -> Self {
        Self { _import: import, ..self }
    }

    /// Whether the CPU copies what this end is given, so that each use costs twice the memory.
    pub fn is_staged(&self) -> bool {
        self.bridge.is_staged()
    }

    /// Returns the layout before a transition, or `None` if the other GPU has the image and [`take`] must make up for it.
    /// Zink 25 changes the layout of an image that it last drew to when it next binds another.
    pub(super) fn follow(&self, layout: ImageLayout) -> Option<ImageLayout> {
        let _handover = self.handover.lock();
        let before = ImageLayout::from_raw(self.stack_layout.swap(layout.as_raw(), Relaxed));
        (self.own_memory.is_some() || !self.is_given.load(Relaxed)).then_some(before)
    }

    /// Whether the stack's transition on the host is to happen. If not, [`take`] brings the image to the general layout.
    pub(super) fn follow_on_host(&self, layout: ImageLayout) -> bool {
        let has_host_usage = self.own_memory.is_some() || !has_layouts(&self.image.device);
        if has_host_usage {
            self.follow(layout);
        }
        has_host_usage
    }

    /// The layout that the image has for the stack, and one to leave it in, which cannot be the undefined one.
    fn layouts(&self) -> [ImageLayout; 2] {
        let found = ImageLayout::from_raw(self.stack_layout.load(Relaxed));
        let left = if found == ImageLayout::UNDEFINED { ImageLayout::GENERAL } else { found };
        [found, left]
    }

    fn copy_layout(&self) -> ImageLayout {
        if self.is_source { ImageLayout::TRANSFER_SRC_OPTIMAL } else { ImageLayout::TRANSFER_DST_OPTIMAL }
    }

    fn end(&self) -> &End {
        if self.is_source { &self.bridge.src } else { &self.bridge.dst }
    }

    fn barrier(&self, layouts: [ImageLayout; 2], families: [u32; 2]) -> vk::ImageMemoryBarrier<'static> {
        let range = vk::ImageSubresourceRange::default().level_count(1).layer_count(1);
        Commands::image_barrier(self.image.handle, range.aspect_mask(format::aspects(self.format)), layouts, families)
    }
}

/// The texels of a staging image that matter to one blit.
#[derive(Clone)]
pub struct Part {
    image: Arc<StagingImage>,
    area: vk::Rect2D,
}

impl Part {
    /// The ranges are not empty, and lie within the image.
    pub fn new(image: &Arc<StagingImage>, [x, y]: [Range<i32>; 2]) -> Self {
        let offset = vk::Offset2D { x: x.start - x.start % ALIGNMENT as i32, y: y.start };
        let extent = vk::Extent2D { width: (x.end - offset.x) as u32, height: y.len() as u32 };
        Self { image: image.clone(), area: vk::Rect2D { offset, extent } }
    }

    /// Whether taking or giving it needs any command.
    fn has_commands(&self, is_taking: bool) -> bool {
        match self.image.own_memory {
            Some(_) if self.image.offload.is_some() => is_taking || self.image.is_source,
            Some(_) => is_taking != self.image.is_source,
            None => has_layouts(&self.image.image.device),
        }
    }

    fn record(&self, commands: &Commands<'_>, is_taking: bool) {
        let (image, outside) = (&self.image, self.image.end().outside);
        if let Some(offload) = &image.offload {
            return self.record_offloaded(commands, offload, is_taking);
        }
        let [found, left] = image.layouts();
        if image.own_memory.is_some() {
            let (copying, kept) = (image.copy_layout(), commands.acquire(None));
            let [before, after] = [[found, copying], [copying, left]].map(|layouts| [image.barrier(layouts, kept)]);
            return self.record_copy(commands, self.area, &before, &after);
        }
        // A new destination already holds the source's texels, which a transition from the undefined layout could discard.
        let is_given = image.is_given.load(Relaxed) || !image.is_source && outside.is_some();
        let barrier = match (is_taking, is_given) {
            (true, true) => image.barrier([ImageLayout::GENERAL, left], commands.acquire(outside)),
            (true, false) => image.barrier([found, left], commands.acquire(None)),
            (false, _) => image.barrier([found, ImageLayout::GENERAL], commands.release(outside)),
        };
        // SAFETY: the stack has flushed every transition that the hooks saw, and the submission keeps the image.
        unsafe { commands.barrier(&[], &[barrier]) };
    }

    /// Copies an area to or from the bridge. `before` takes the image to its copy layout.
    fn record_copy(
        &self,
        commands: &Commands<'_>,
        vk::Rect2D { offset, extent }: vk::Rect2D,
        before: &[vk::ImageMemoryBarrier<'_>],
        after: &[vk::ImageMemoryBarrier<'_>],
    ) {
        let (image, layout) = (&self.image, self.image.layout);
        let (handle, buffer, outside) = (image.image.handle, image.end().buffer.handle, image.end().outside);
        let first = offset.y as u64 * u64::from(layout.row_texels) + offset.x as u64;
        let shared = layout.planes().filter(|plane| format::aspects(image.format).contains(plane.0));
        let regions = shared.map(|(aspect, start, bytes)| vk::BufferImageCopy {
            buffer_offset: start + first * bytes,
            buffer_row_length: layout.row_texels,
            buffer_image_height: 0,
            image_subresource: vk::ImageSubresourceLayers::default().aspect_mask(aspect).layer_count(1),
            image_offset: vk::Offset3D { x: offset.x, y: offset.y, z: 0 },
            image_extent: extent.into(),
        });
        let regions: Vec<_> = regions.collect();
        let (copying, device) = (image.copy_layout(), commands.device);
        // SAFETY: the submission keeps the image and the bridge, and the regions lie within both.
        unsafe {
            let acquire = Commands::buffer_barrier(buffer, commands.acquire(outside));
            commands.barrier(&[acquire], before);
            if image.is_source {
                device.cmd_copy_image_to_buffer(commands.buffer, handle, copying, buffer, &regions);
            } else {
                device.cmd_copy_buffer_to_image(commands.buffer, buffer, handle, copying, &regions);
            }
            let release = Commands::buffer_barrier(buffer, commands.release(outside));
            commands.barrier(&[release], after);
        }
    }

    fn depth_conversion(&self) -> Option<HostStep> {
        const LARGEST: u32 = (1 << 24) - 1;
        let (Self { image, area }, to) = (self.clone(), self.image.layout.converts_depth_to(self.image.format)?);
        let convert = move |texel: u32| match to {
            Depth::Float32 => ((f64::from(texel & LARGEST) / f64::from(LARGEST)) as f32).to_bits(),
            _ => (f64::from(f32::from_bits(texel)) * f64::from(LARGEST)).round() as u32,
        };
        let (bridge, layout) = (image.bridge.clone(), image.layout);
        let rewrite = move |bytes: &mut [u8]| {
            for row in layout.rows(area, Aspect::DEPTH) {
                for texel in bytes[row].as_chunks_mut::<4>().0 {
                    *texel = convert(u32::from_ne_bytes(*texel)).to_ne_bytes();
                }
            }
        };
        let mut rewrite = Some(rewrite);
        Some(Box::new(move || {
            // Converting twice would spoil the texels, so only the flush is repeated once they have been rewritten.
            bridge.on_relay(|| match rewrite {
                // SAFETY: the step runs after the source's signal, and before the destination's copy.
                Some(convert) => unsafe {
                    bridge.arrival().with_bytes(|bytes| {
                        convert(bytes);
                        rewrite = None;
                    })
                },
                None => bridge.arrival().flush(),
            })
        }))
    }

    /// Notes what the commands of `record` do, once they have been submitted.
    fn note_submitted(&self, is_taking: bool) {
        let [undefined, general] = [ImageLayout::UNDEFINED, ImageLayout::GENERAL].map(ImageLayout::as_raw);
        // Any other layout is put back.
        let _ = self.image.stack_layout.compare_exchange(undefined, general, Relaxed, Relaxed);
        self.image.is_given.store(!is_taking, Relaxed);
    }
}

/// Nothing changes if the submission fails.
fn with_commands<T>(parts: &[Part], is_taking: bool, submit: impl FnOnce(Work<'_>) -> Result<T>) -> Result<T> {
    let parts = || parts.iter().filter(|part| part.has_commands(is_taking));
    let _handovers: SmallVec<[_; 2]> = parts().map(|part| part.image.handover.lock()).collect();
    let keep: Vec<Keep> = parts().map(|part| part.image.clone() as Keep).collect();
    let record = |commands: &Commands<'_>| {
        for part in parts() {
            part.record(commands, is_taking);
        }
    };
    let submitted = submit(Work { record: (!keep.is_empty()).then_some(&record), keep, ..Work::default() })?;
    for part in parts() {
        part.note_submitted(is_taking);
    }
    Ok(submitted)
}

/// Readies the images for GL commands that come after this call, once the other GPU has reached `after`.
pub fn take(queue: &Queue, parts: &[Part], after: &[Point]) -> Result<Option<QueueWait>> {
    let step = parts.iter().find_map(Part::depth_conversion);
    let converted =
        step.map(|step| queue.submit(Work { waits: after, step: Some(step), ..Work::default() })).transpose()?;
    let waits = converted.as_ref().map_or(after, std::slice::from_ref);
    let received = Copies::of(parts, false)?.map(|copies| copies.receive(queue, waits)).transpose()?;
    let waits = received.as_ref().map_or(waits, std::slice::from_ref);
    let writable = Copies::of(parts, true)?.map(|copies| copies.when_writable(waits));
    let waits = writable.as_deref().unwrap_or(waits);
    with_commands(parts, true, |work| queue.submit_unsignalled(Work { waits, ..work }))
}

/// Runs the flush that comes before [`give`], which may then need no submission of its own.
pub fn before_giving<T>(queue: &Queue, parts: &[Part], flush: impl FnOnce() -> T) -> T {
    let needs_more = |part: &Part| part.has_commands(false) || part.image.is_source && part.image.is_staged();
    if parts.iter().any(needs_more) { flush() } else { queue.before_signal(flush) }
}

/// Hands the images over after the GL commands that have been flushed. They are the other GPU's at the returned point.
pub fn give(queue: &Queue, parts: &[Part]) -> Result<Point> {
    let sent = parts.iter().filter(|part| part.image.is_source);
    let copy =
        |Part { image, area }: &Part| image.bridge.step(|| image.layout.rows(*area, format::aspects(image.format)));
    let step = sent.filter_map(copy).reduce(|first, second| Box::new(|| first().and_then(|()| second())));
    let sources = Copies::of(parts, true)?;
    let (step, later_step) = if sources.is_some() { (None, step) } else { (step, None) };
    let used = with_commands(parts, false, |work| queue.submit(Work { step, ..work }))?;
    if let Some(destinations) = Copies::of(parts, false)? {
        destinations.note_read(&used);
    }
    match sources {
        Some(sources) => sources.send(queue, &used, later_step),
        None => Ok(used),
    }
}
