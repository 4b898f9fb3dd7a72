//! Blits between a program's images on two devices.
//!
//! The source's queue *sends* the texels that matter into a bridge, and the destination's queue waits for that and
//! *receives* them, scaling and converting on its own side. A shareable image is a bridge itself, so it is only lent.

mod packing;
mod plan;
mod pool;
mod record;
mod request;
mod scratch;
pub(crate) mod shareable;

use std::{slice, sync::Arc};

use ash::vk::{self, ImageLayout};
use packing::Packing;
use plan::{Area, Plan};
use pool::{Pool, Stock};
use record::{Crossing, Pass, Surface};
use request::require;
pub(crate) use request::{Request, Side};
use scratch::{Role, Scratches};
use shareable::Shareable;
use tandem_core::progress::Point;

use crate::{
    Device, Queue, Result, fence,
    queue::{Commands, Keep, Work},
    shortage,
    transfer::{Bridge, End, Route},
};

const IGNORED: u32 = vk::QUEUE_FAMILY_IGNORED;
/// A copy of this many bytes takes about as long as waking a relay and then a queue.
const SMALL_BYTES: u64 = 512 << 10;

/// Queues a blit. Only a lost device gives up the signals: after any other failure the program may try again.
///
/// # Safety
/// The request describes its images truly, and no other thread is using either queue.
pub(crate) unsafe fn submit(request: &Request<'_>) -> Result<()> {
    let (src, dst) = (request.src.queue, request.dst.queue);
    let pool = Pool::between(&src.device, &dst.device);
    request.check(&pool.limits)?;
    let shareable = Shareable::find(&src.device, &request.src.image)?;
    let plan = Plan::new(request, pool.limits[1].max_image_dimension2_d)?;

    let queue = || {
        src.prepare()?;
        dst.prepare()?;
        let Some(plan) = &plan else { return order_only(request) };
        let job = Job { request, plan };
        match shareable.filter(|image| job.can_borrow(image)) {
            Some(image) => job.lend(&image, &mut pool.stock.lock().scratches),
            None => job.carry(&pool),
        }
    };
    queue().inspect_err(|error| {
        if error.code() == vk::Result::ERROR_DEVICE_LOST {
            fence::give_up(request.signals);
        }
    })
}

/// Drops what blits hold on a device that is being destroyed, and what they hold for it on others.
pub(crate) fn forget(device: &Arc<Device>) {
    release_finished(&[Pool::remove(device), Shareable::remove_all(device)].concat());
}

/// Frees now what finished submissions would otherwise keep until their queue's next one.
fn release_finished(devices: &[Arc<Device>]) {
    if !devices.is_empty() {
        fence::catch_up();
        for device in devices {
            device.queues().retire();
        }
    }
}

/// A blit that changes no pixel still waits, signals, and leaves the destination in a known layout.
fn order_only(request: &Request<'_>) -> Result<()> {
    let reached = request.src.queue.submit(Work { waits: request.waits, ..Work::default() })?;
    let dst = Surface::whole(request.dst.image);
    let transition = dst.transition(request.dst.image.layout, dst.final_layout());
    // SAFETY: `submit` was promised that the image is as described.
    let record = |commands: &Commands<'_>| unsafe { commands.barrier(&[], transition.as_slice()) };
    let work = Work { waits: &[reached], record: Some(&record), signals: request.signals, ..Work::default() };
    request.dst.queue.submit(work).map(drop)
}

/// One pass's scratch images.
#[derive(Default)]
struct Temporaries {
    surfaces: [Option<Surface>; 2],
    keep: Vec<Keep>,
}

impl Temporaries {
    fn new(scratches: &mut Scratches, queue: &Queue, needs: [(Role, vk::Format, Option<&Area>); 2]) -> Result<Self> {
        let mut all = Self::default();
        for (surface, (role, format, area)) in all.surfaces.iter_mut().zip(needs) {
            if let Some(area) = area {
                let scratch = scratches.get(queue, role, format, plan::extent(area))?;
                *surface = Some(Surface::scratch(&scratch, format, area));
                all.keep.push(scratch);
            }
        }
        Ok(all)
    }

    fn with(mut self, resource: Keep) -> Self {
        self.keep.push(resource);
        self
    }
}

/// A checked blit that changes some pixels. Everything that can be refused comes before the first submission.
struct Job<'a> {
    request: &'a Request<'a>,
    plan: &'a Plan,
}

impl Job<'_> {
    fn queues(&self) -> [&Queue; 2] {
        [self.request.src.queue, self.request.dst.queue]
    }

    fn source_temporaries(&self, scratches: &mut Scratches) -> Result<Temporaries> {
        let (plan, src) = (self.plan, &self.request.src);
        let resolved = (Role::Resolved, src.image.format, self.request.resolves().then_some(&plan.read));
        let columns = (Role::Columns, src.image.format, plan.columns.is_some().then_some(&plan.sent));
        Temporaries::new(scratches, src.queue, [resolved, columns])
    }

    fn destination_temporaries(&self, scratches: &mut Scratches) -> Result<Temporaries> {
        let (Request { src, dst, .. }, stretch) = (self.request, self.plan.stretch.as_ref());
        let covered = stretch.map(|stretch| stretch.spans.map(|span| span.dst_range()));
        let canvas = (Role::Canvas, src.image.format, stretch.map(|stretch| &stretch.canvas));
        // Lavapipe's vkCmdBlitImage from a 2D image ignores the destination's slice.
        let is_direct = |covered: &Area| *covered == self.plan.visible && dst.image.z == 0;
        let untrimmed = (Role::Untrimmed, dst.image.format, covered.as_ref().filter(|covered| !is_direct(covered)));
        Temporaries::new(scratches, dst.queue, [canvas, untrimmed])
    }

    /// Whether the destination's queue can start its copy where the first texel lies.
    fn can_read(&self, packing: &Packing) -> bool {
        self.request.dst.has(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
            || packing.is_aligned_at(self.plan.placed.each_ref().map(|runs| runs[0].from))
    }

    fn can_borrow(&self, image: &Shareable) -> bool {
        let [src, dst] = self.queues();
        let is_reachable = image.bridge.route != Route::Local
            || src.family == dst.family && self.request.src.image.image != self.request.dst.image.image;
        Arc::ptr_eq(image.reader(), &dst.device)
            && is_reachable
            && self.plan.columns.is_none()
            && self.can_read(&image.packing)
            // The source would wait for the destination, which may be waiting for the source's next signal.
            && !dst.is_stalled()
    }

    fn crossings(&self, bridge: &Bridge) -> [Crossing; 2] {
        let ([src, dst], kept) = (self.queues(), [IGNORED; 2]);
        if bridge.route == Route::Local && src.family != dst.family {
            // The source overwrites the buffer, so nobody need give it back.
            let (buffer, handed) = (bridge.src.buffer.handle, [src.family, dst.family]);
            return [
                Crossing { buffer, acquire: kept, release: handed },
                Crossing { buffer, acquire: handed, release: kept },
            ];
        }
        let crossing = |end: &End, queue: &Queue| {
            let [outside, ours] =
                end.outside.filter(|_| !queue.device.is_cpu()).map_or(kept, |outside| [outside, queue.family]);
            Crossing { buffer: end.buffer.handle, acquire: [outside, ours], release: [ours, outside] }
        };
        [crossing(&bridge.src, src), crossing(&bridge.dst, dst)]
    }

    /// Returns the point at which the bridge has been read.
    fn receive(&self, sent: &Point, packing: &Packing, crossing: Crossing, temporaries: Temporaries) -> Result<Point> {
        let (Temporaries { surfaces: scratch, keep }, [src, dst]) = (temporaries, self.queues());
        let pass = Pass { plan: self.plan, packing, crossing, image: Surface::whole(self.request.dst.image), scratch };
        // SAFETY: `submit` was promised that the image is as described, and the work keeps all else alive.
        let record = |commands: &Commands<'_>| unsafe { pass.receive(commands) };
        // Within one queue the barriers are enough.
        let waits = if std::ptr::eq(src, dst) { &[] } else { slice::from_ref(sent) };
        dst.submit(Work { waits, record: Some(&record), keep, signals: self.request.signals, ..Work::default() })
    }

    /// Two passes, through a bridge of the pool.
    fn carry(&self, pool: &Pool) -> Result<()> {
        let (request, plan, [src, dst]) = (self.request, self.plan, self.queues());
        let packing = Packing::new(request.src.image.format, request.aspects, &plan.sent, pool.pitch_alignment());
        require(self.can_read(&packing), "between transfer queues, the rectangle must start at a multiple of 4 bytes")?;
        let Stock { slots, scratches } = &mut *pool.stock.lock();
        let (sending, receiving) = (self.source_temporaries(scratches)?, self.destination_temporaries(scratches)?);
        // In a stream the destination has work anyway, and polling would only keep the caller from queueing more.
        let is_latency_bound = packing.size <= SMALL_BYTES && !dst.is_busy();
        let slot = slots.take(&src.device, &dst.device, packing.size)?;
        let [outgoing, incoming] = self.crossings(&slot.bridge);

        let Temporaries { surfaces: scratch, keep } = sending.with(slot.bridge.clone());
        let pass =
            Pass { plan, packing: &packing, crossing: outgoing, image: Surface::whole(request.src.image), scratch };
        // SAFETY: `submit` was promised that the image is as described, and the work keeps all else alive.
        let record = |commands: &Commands<'_>| unsafe { pass.send(commands) };
        let waits: smallvec::SmallVec<[Point; 4]> = request.waits.iter().chain(&slot.free_at).cloned().collect();
        let step = slot.bridge.step(|| std::iter::once(0..packing.size as usize));
        let sent = src.submit(Work { waits: &waits, record: Some(&record), keep, step, ..Work::default() })?;
        let is_direct = slot.bridge.route != Route::Local && !slot.bridge.is_staged();
        if is_latency_bound && is_direct {
            src.poll_last_signal();
        }

        let received = self.receive(&sent, &packing, incoming, receiving.with(slot.bridge.clone()));
        slot.free_at = Some(received.clone().unwrap_or(sent));
        received.map(drop)
    }

    /// One pass. The source's queue gives the image away, and goes on once it has it back.
    fn lend(&self, image: &Arc<Shareable>, scratches: &mut Scratches) -> Result<()> {
        let receiving = self.destination_temporaries(scratches)?.with(image.clone());
        let [outgoing, incoming] = self.crossings(&image.bridge);
        let (src, layout) = (&self.request.src, self.request.src.image.layout);
        let hand = |waits, layouts, families: [u32; 2]| {
            let families =
                families.map(|family| if image.is_concurrent && family == src.queue.family { IGNORED } else { family });
            let barrier = Surface::whole(src.image).barrier(layouts, families);
            // SAFETY: `submit` was promised that the image has this layout, and the work keeps it alive.
            let record = |commands: &Commands<'_>| unsafe { commands.barrier(&[], &[barrier]) };
            src.queue.submit(Work { waits, record: Some(&record), keep: vec![image.clone()], ..Work::default() })
        };
        let is_across = image.bridge.route != Route::Local;
        let needs_barriers = !(is_across && src.queue.device.is_cpu());
        let sent = match needs_barriers {
            true => hand(self.request.waits, [layout, ImageLayout::GENERAL], outgoing.release),
            false => src.queue.submit(Work { waits: self.request.waits, ..Work::default() }),
        }?;
        if is_across && !self.request.dst.queue.is_busy() {
            src.queue.poll_last_signal();
        }
        let received = self.receive(&sent, &image.packing, incoming, receiving);
        let read = received.clone().ok();
        let take_back = || match needs_barriers {
            true => hand(read.as_slice(), [ImageLayout::GENERAL, layout], outgoing.acquire).map(drop),
            false => src.queue.wait(read.as_slice()).map(drop),
        };
        // Without its image the source cannot go on, and Vulkan's word for that is a lost device.
        shortage::retry_briefly(&src.queue.device, take_back).map_err(|_| vk::Result::ERROR_DEVICE_LOST)?;
        received.map(drop)
    }
}
