//! Moves the copy between a staging image and its bridge to a transfer queue, where it overlaps rendering.
//!
//! Only the texels of one blit matter, so the image passes between the queue families in their direction alone. The
//! queue that writes it starts from the undefined layout, which needs no transfer back and outlives any failure.

use std::{slice, sync::Arc};

use ash::vk::{self, ImageAspectFlags as Aspect, ImageLayout};
use parking_lot::Mutex;
use smallvec::SmallVec;
use tandem_core::progress::{HostStep, Point, Points};

use super::{ALIGNMENT, Layout, Part};
use crate::{
    Device, Queue, Result,
    queue::{Commands, Keep, Work},
    transfer::{Route, format},
};

/// Below this many bytes a copy takes less time than the semaphores between two queues.
const LEAST_BYTES: u64 = 256 << 10;

/// What an image needs whose copies run on the spare queue.
pub(super) struct Offload {
    family: u32,
    /// Where the queue that reads the image is done with it.
    last_read: Mutex<Option<Point>>,
}

impl Offload {
    /// A transfer queue copies neither depth nor stencil, and needs aligned offsets.
    pub fn new(device: &Device, format: vk::Format, layout: Layout, route: Route) -> Option<Self> {
        let row_bytes = layout.size() / u64::from(layout.extent.height);
        let suits = format::aspects(format) == Aspect::COLOR
            && route != Route::Local
            && layout.size() >= LEAST_BYTES
            && row_bytes.is_multiple_of(ALIGNMENT.into());
        let family = device.queues().spare_family().filter(|_| suits)?;
        Some(Self { family, last_read: Mutex::default() })
    }
}

/// The parts that have an [`Offload`], and the queue for their copies.
pub(super) struct Copies<'a> {
    parts: SmallVec<[(&'a Part, &'a Offload); 2]>,
    spare: Arc<Queue>,
}

impl<'a> Copies<'a> {
    /// Those of the sources among `parts`, or those of the destinations.
    pub fn of(parts: &'a [Part], is_source: bool) -> Result<Option<Self>> {
        let ends = parts.iter().filter(|part| part.image.is_source == is_source);
        let parts: SmallVec<[_; 2]> = ends.filter_map(|part| Some((part, part.image.offload.as_ref()?))).collect();
        let Some(&(part, offload)) = parts.first() else { return Ok(None) };
        let device = &part.image.image.device;
        let spare = device.queues().find(device, |queue| queue.family == offload.family);
        // A destroyed device has no queues.
        Ok(Some(Self { parts, spare: spare.ok_or(vk::Result::ERROR_DEVICE_LOST)? }))
    }

    /// `after`, and the points at which the images may be overwritten.
    pub fn when_writable(&self, after: &[Point]) -> Points {
        let reads = self.parts.iter().filter_map(|(_, offload)| offload.last_read.lock().clone());
        after.iter().cloned().chain(reads).collect()
    }

    pub fn note_read(&self, read: &Point) {
        for (_, offload) in &self.parts {
            *offload.last_read.lock() = Some(read.clone());
        }
    }

    /// Fills the bridges once `queue` has released the sources at `drawn`.
    pub fn send(&self, queue: &Queue, drawn: &Point, step: Option<HostStep>) -> Result<Point> {
        let sent = self.submit(queue, slice::from_ref(drawn), step)?;
        self.note_read(&sent);
        Ok(sent)
    }

    /// Fills the destinations from their bridges, and releases them to `queue` at the returned point.
    pub fn receive(&self, queue: &Queue, after: &[Point]) -> Result<Point> {
        self.submit(queue, &self.when_writable(after), None)
    }

    fn submit(&self, queue: &Queue, waits: &[Point], step: Option<HostStep>) -> Result<Point> {
        let granularity = self.spare.properties.min_image_transfer_granularity;
        let record = |commands: &Commands<'_>| {
            for (part, offload) in &self.parts {
                let (image, handed) = (&part.image, [part.hand_over(offload, queue.family)]);
                let blank = [ImageLayout::UNDEFINED, ImageLayout::TRANSFER_DST_OPTIMAL];
                let blank = [image.barrier(blank, commands.acquire(None))];
                let (before, after): (&[_], &[_]) = if image.is_source { (&handed, &[]) } else { (&blank, &handed) };
                part.record_copy(commands, widened(part.area, granularity, image.layout.extent), before, after);
            }
        };
        let keep = self.parts.iter().map(|(part, _)| part.image.clone() as Keep).collect();
        self.spare.submit(Work { waits, record: Some(&record), keep, step, ..Work::default() })
    }
}

impl Part {
    /// The barrier that both queues record to pass the image from its writer to its reader.
    fn hand_over(&self, offload: &Offload, graphics: u32) -> vk::ImageMemoryBarrier<'static> {
        let [_, stacks] = self.image.layouts();
        if self.image.is_source {
            self.image.barrier([stacks, ImageLayout::TRANSFER_SRC_OPTIMAL], [graphics, offload.family])
        } else {
            self.image.barrier([ImageLayout::TRANSFER_DST_OPTIMAL, stacks], [offload.family, graphics])
        }
    }

    /// The share of the stack's own queue. It has none when it gives a destination.
    pub(super) fn record_offloaded(&self, commands: &Commands<'_>, offload: &Offload, is_taking: bool) {
        let barrier = if self.image.is_source && is_taking {
            self.image.barrier([ImageLayout::UNDEFINED, self.image.layouts()[1]], commands.acquire(None))
        } else {
            self.hand_over(offload, commands.family)
        };
        // SAFETY: the stack has flushed every transition that the hooks saw, and the submission keeps the image.
        unsafe { commands.barrier(&[], &[barrier]) };
    }
}

/// The least area around `area` that a queue of this granularity can copy. A granularity of 0 allows only whole images.
fn widened(area: vk::Rect2D, granularity: vk::Extent3D, whole: vk::Extent2D) -> vk::Rect2D {
    let widen = |start: i32, length: u32, step: u32, whole: u32| match step {
        0 => (0, whole),
        _ => {
            let (first, end) = (start as u32 / step * step, (start as u32 + length).next_multiple_of(step));
            (first as i32, end.min(whole) - first)
        }
    };
    let (x, width) = widen(area.offset.x, area.extent.width, granularity.width, whole.width);
    let (y, height) = widen(area.offset.y, area.extent.height, granularity.height, whole.height);
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_area_grows_to_the_granularity_or_the_edge() {
        let area =
            |x, y, width, height| vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } };
        let whole = vk::Extent2D { width: 100, height: 50 };
        let widen =
            |step| widened(area(20, 35, 13, 14), vk::Extent3D { width: step, height: step, depth: step }, whole);
        assert_eq!([1, 16, 0].map(widen), [area(20, 35, 13, 14), area(16, 32, 32, 18), area(0, 0, 100, 50)]);
    }
}
