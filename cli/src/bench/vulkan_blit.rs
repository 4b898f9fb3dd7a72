//! Moving frames from one Vulkan device to another: with Tandem, and as a program would without it.

use std::{
    cell::{Cell, RefCell},
    ops::Range,
    time::Duration,
};

use anyhow::{Result, ensure};
use ash::vk::{self, MemoryPropertyFlags as Flags};
use tandem_api::{BlitImage, BlitInfo};

use super::{
    harness::{Bench, Size, time},
    samples::Goal,
};
use crate::vulkan::{HostBuffer, Resources, Vulkan};

/// Frames take turns among this many pictures, so that each sample ends on another than the last.
const PICTURES: usize = 3;
const STREAM_FRAMES: usize = 16;

/// Moves the frames with these numbers.
type Mover<'a> = &'a mut dyn FnMut(Range<usize>) -> Result<()>;

pub fn against_staging(bench: &Bench) -> Result<()> {
    for_each_size(bench, |size, case, route| {
        let sources = route.fill(route.src, || route.src.image().map(Some))?.unwrap_or_default();
        let mut staging = Staging::new(route, &sources)?;
        let goal = Goal::Speedup(Some(1.3));
        route.race(bench, (size, case), &sources, ("by hand", &mut |frames| staging.carry(route, frames)), goal)
    })
}

pub fn from_shareable(bench: &Bench) -> Result<()> {
    for_each_size(bench, |size, case, route @ Route { src, dst, .. }| {
        let Some(sources) = route.fill(src, || src.shareable_image(dst.device))? else {
            bench.skip(format!("{case}: these GPUs can share no image"));
            return Ok(());
        };
        let local = route.fill(dst, || dst.image().map(Some))?.unwrap_or_default();
        let copies = local.iter().map(|picture| dst.copy(picture, &route.target)).collect::<Result<Vec<_>>>()?;
        let mut copy =
            |mut frames: Range<usize>| frames.try_for_each(|n| dst.submit(copies[n % PICTURES], vk::Fence::null()));
        let goal = Goal::Cost(Some(if size == Size::Small { 1.6 } else { 1.25 }));
        route.race(bench, (size, case), &sources, ("local copy", &mut copy), goal)
    })
}

fn for_each_size(bench: &Bench, measure: impl Fn(Size, &str, &Route) -> Result<()>) -> Result<()> {
    let vulkan = Vulkan::open()?;
    for &size in bench.sizes() {
        let (src, dst) = (vulkan.device(&vulkan.gpus[0])?, vulkan.device(&vulkan.gpus[1])?);
        let case = format!("{size}, {}", src.transport_to(&dst)?);
        let (src, dst) = (Resources::new(&src, size.pixels())?, Resources::new(&dst, size.pixels())?);
        measure(size, &case, &Route::new(&src, &dst)?)?;
    }
    Ok(())
}

/// Two devices, and the image on the second in which every frame lands.
struct Route<'a> {
    src: &'a Resources<'a>,
    dst: &'a Resources<'a>,
    pictures: [Vec<u8>; PICTURES],
    target: BlitImage,
    seen: HostBuffer<'a>,
    look: vk::CommandBuffer,
    next_frame: Cell<usize>,
}

impl<'a> Route<'a> {
    fn new(src: &'a Resources<'a>, dst: &'a Resources<'a>) -> Result<Self> {
        // Noise, which no GPU can compress, and in which any misplaced pixel shows.
        let noise = |word: u64| (word ^ word >> 13).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29).to_le_bytes();
        let picture =
            |index| (0..src.frame_bytes() as u64 / 8).flat_map(|word| noise(word << 2 | index as u64)).collect();
        let (target, seen) = (dst.image()?, dst.host_buffer(Flags::HOST_CACHED)?);
        let look = dst.download(&target, &seen)?;
        Ok(Self { src, dst, pictures: std::array::from_fn(picture), target, seen, look, next_frame: Cell::new(0) })
    }

    /// An image of each picture, if `create` can make them.
    fn fill(
        &self,
        owner: &Resources,
        create: impl Fn() -> Result<Option<BlitImage>>,
    ) -> Result<Option<Vec<BlitImage>>> {
        let filled = self.pictures.iter().map(|picture| {
            let Some(image) = create()? else { return Ok(None) };
            owner.fill(&image, picture)?;
            Ok(Some(image))
        });
        filled.collect()
    }

    /// The time a frame, until the destination is idle.
    fn sample(&self, count: usize, mover: Mover) -> Result<Duration> {
        let first = self.next_frame.replace(self.next_frame.get() + count);
        let total = time(1, || mover(first..first + count).and_then(|()| self.dst.finish()))?;
        self.src.finish()?;
        self.dst.run(self.look)?;
        ensure!(self.seen.read()? == self.pictures[(first + count - 1) % PICTURES], "the pixels are wrong");
        Ok(total / count as u32)
    }

    /// Compares blits from `sources` with a rival, for single frames and in a stream. The goal is for the former.
    fn race(
        &self,
        bench: &Bench,
        (size, case): (Size, &str),
        sources: &[BlitImage],
        rival: (&str, Mover),
        goal: Goal,
    ) -> Result<()> {
        let (src, name, rival) = (self.src.device, rival.0, RefCell::new(rival.1));
        let info = BlitInfo { dst_queue: self.dst.device.queue, dst: self.target, ..BlitInfo::default() };
        let blit = |count| {
            // SAFETY: only this thread uses the queues, and the images are as described.
            let queue =
                |n| unsafe { src.tandem.queue_blit_image(src.queue, &BlitInfo { src: sources[n % PICTURES], ..info }) };
            self.sample(count, &mut |mut frames| Ok(frames.try_for_each(queue)?))
        };
        let other = |count| self.sample(count, *rival.borrow_mut());
        let rounds = match size {
            Size::Small => 400,
            Size::FullHd => 100,
            Size::UltraHd => 40,
        };
        let [ours, theirs] = bench.race(case, rounds, [("blit", &mut || blit(1)), (name, &mut || other(1))])?;
        bench.compare(case, &ours, &theirs, goal);

        let name = format!("{name}, streamed");
        let [ours, theirs] = bench.race(
            case,
            rounds / 4,
            [("streamed blit", &mut || blit(STREAM_FRAMES)), (&name, &mut || other(STREAM_FRAMES))],
        )?;
        let kind = if matches!(goal, Goal::Cost(_)) { Goal::Cost } else { Goal::Speedup };
        bench.compare(case, &ours, &theirs, kind(None));
        Ok(())
    }
}

/// A buffer on each GPU, mapped for good, with its copies recorded beforehand.
struct Stage<'a> {
    readback: HostBuffer<'a>,
    downloads: Vec<vk::CommandBuffer>,
    downloaded: vk::Fence,
    outgoing: HostBuffer<'a>,
    upload: vk::CommandBuffer,
    uploaded: vk::Fence,
}

/// Two stages, so that in a stream both GPUs and the CPU work at once. A single frame always takes the first.
struct Staging<'a>([Stage<'a>; 2]);

impl<'a> Staging<'a> {
    fn new(&Route { src, dst, target, .. }: &Route<'a>, sources: &[BlitImage]) -> Result<Self> {
        let stage = || -> Result<Stage> {
            let (readback, outgoing) = (src.host_buffer(Flags::HOST_CACHED)?, dst.host_buffer(Flags::HOST_COHERENT)?);
            let downloads = sources.iter().map(|source| src.download(source, &readback)).collect::<Result<_>>()?;
            let upload = dst.upload(&outgoing, &target)?;
            Ok(Stage { readback, downloads, downloaded: src.fence()?, outgoing, upload, uploaded: dst.fence()? })
        };
        Ok(Self([stage()?, stage()?]))
    }

    fn carry(&mut self, Route { src, dst, .. }: &Route, frames: Range<usize>) -> Result<()> {
        let download = |stage: &Stage, frame: usize| src.submit(stage.downloads[frame % PICTURES], stage.downloaded);
        let [now, next] = &mut self.0;
        let (mut now, mut next) = (now, next);
        download(now, frames.start)?;
        for frame in frames.clone() {
            if frame + 1 < frames.end {
                download(next, frame + 1)?;
            }
            src.wait(now.downloaded)?;
            dst.wait(now.uploaded)?;
            now.outgoing.write(now.readback.read()?)?;
            dst.submit(now.upload, now.uploaded)?;
            (now, next) = (next, now);
        }
        Ok(())
    }
}
