//! In a child: blits and fences from one Vulkan device to another, against what the CPU says they must give.

use std::{ptr, thread, time::Duration};

use anyhow::{Context, Result, ensure};
use ash::vk::{self, Format, MemoryPropertyFlags as Flags};
use tandem_api::{BlitImage, BlitInfo, ProgressFence, ProgressPoint};

use super::{
    cases::{self, Case, DESTINATION, LINEAR, NEAREST, SOURCE},
    outcome::{self, FRAME, Message, Outcome, State, begin},
};
use crate::{
    launch::child,
    vulkan::{Device, Resources, Texels, Vulkan},
};

const TIMEOUT: Duration = Duration::from_secs(20);
/// Time for a GPU to run past a wait that does not hold it.
const HEAD_START: Duration = Duration::from_millis(10);
/// More than the layer keeps bridges for, so that each is used again.
const STREAM_FRAMES: u32 = 8;

const BGRA: Texels = Texels::color(Format::B8G8R8A8_UNORM, 4);
/// Each with the bits of a word that its noise keeps and sets, since a GPU may change a float that is not a plain one.
const FORMATS: [(Texels, [u32; 2]); 9] = [
    (Texels::RGBA8, ANY_BITS),
    (Texels::color(Format::R8_UNORM, 1), ANY_BITS),
    (Texels::color(Format::A2B10G10R10_UNORM_PACK32, 4), ANY_BITS),
    (Texels::color(Format::R16G16B16A16_SFLOAT, 8), [0x83FF_83FF, 0x3800_3800]),
    (Texels::color(Format::R32G32B32A32_UINT, 16), ANY_BITS),
    (Texels::depth(Format::D16_UNORM, 2), ANY_BITS),
    (Texels::depth(Format::D32_SFLOAT, 4), [0x007F_FFFF, 0x3F00_0000]),
    (Texels::stencil(Format::D24_UNORM_S8_UINT), ANY_BITS),
    (Texels::stencil(Format::D32_SFLOAT_S8_UINT), ANY_BITS),
];
const ANY_BITS: [u32; 2] = [u32::MAX, 0];

type FenceCase = fn(&Link<'_>) -> Result<()>;
const FENCE_CASES: [(&str, FenceCase); 5] = [
    ("a wait after its signal", |link| link.round_trip(link.fence()?, 1)),
    ("a wait before its signal", |link| link.wait_first(|point| link.signal(link.src, point))),
    ("a signal from the host", |link| link.wait_first(|point| link.signal_now(point))),
    ("a fence that is destroyed under a wait", |link| link.wait_first(|point| link.destroy(point.fence))),
    ("a value of 64 bits, and a lower one after it", |link| link.never_goes_down()),
];

/// A lone GPU is paired with itself, through two devices.
fn open_pair(vulkan: &Vulkan) -> Result<[Device<'_>; 2]> {
    Ok([vulkan.device(&vulkan.gpus[0])?, vulkan.device(&vulkan.gpus[vulkan.gpus.len() - 1])?])
}

pub fn name_transport() -> Result<()> {
    let vulkan = Vulkan::open()?;
    let [src, dst] = &open_pair(&vulkan)?;
    child::answer(&Message::Transport(src.transport_to(dst)?.name().into()));
    Ok(())
}

pub fn try_pair() -> Result<()> {
    let vulkan = Vulkan::open()?;
    let [src, dst] = &open_pair(&vulkan)?;
    begin("the layer's trial");
    if let Err(error) = src.transport_to(dst) {
        ensure!(error.downcast_ref() == Some(&vk::Result::ERROR_FEATURE_NOT_PRESENT), error);
        Outcome::without_figures(State::Unavailable, "the drivers do not offer it for this pair").send();
        return Ok(());
    }
    let link = Link { src, dst };
    for (name, case) in FENCE_CASES {
        begin(name);
        case(&link)?;
    }
    let blits = link.try_formats()? + link.try_streams()?;
    begin("timing");
    let (fence, mut value) = (link.fence()?, 0);
    let trip = outcome::least_time(|| {
        value += 3;
        link.round_trip(fence, value)
    })?;
    Outcome::passed(blits + 1, FENCE_CASES.len(), link.time_blit()?, trip).send();
    Ok(())
}

/// Two devices. Only this thread uses their queues.
struct Link<'a> {
    src: &'a Device<'a>,
    dst: &'a Device<'a>,
}

impl Link<'_> {
    fn fence(&self) -> Result<ProgressFence> {
        // SAFETY: the device is live.
        Ok(unsafe { self.src.tandem.create_progress_fence() }?)
    }

    fn destroy(&self, fence: ProgressFence) -> Result<()> {
        // SAFETY: the device is live.
        Ok(unsafe { self.src.tandem.destroy_progress_fence(fence) }?)
    }

    fn value(&self, fence: ProgressFence) -> Result<u64> {
        // SAFETY: the device is live.
        Ok(unsafe { self.src.tandem.progress_fence_value(fence) }?)
    }

    fn signal_now(&self, ProgressPoint { fence, value }: ProgressPoint) -> Result<()> {
        // SAFETY: the device is live.
        Ok(unsafe { self.src.tandem.signal_progress_fence(fence, value) }?)
    }

    fn signal(&self, device: &Device<'_>, point: ProgressPoint) -> Result<()> {
        // SAFETY: no other thread uses the queue.
        Ok(unsafe { device.tandem.queue_signal_progress_fences(device.queue, &[point]) }?)
    }

    /// Has the device signal `then` once `first` is reached.
    fn pass_on(&self, device: &Device<'_>, first: ProgressPoint, then: ProgressPoint) -> Result<()> {
        // SAFETY: no other thread uses the queue.
        unsafe { device.tandem.queue_wait_progress_fences(device.queue, &[first]) }?;
        self.signal(device, then)
    }

    fn wait(&self, point: ProgressPoint) -> Result<()> {
        // SAFETY: the device is live.
        let waited = unsafe { self.src.tandem.wait_progress_fences(&[point], TIMEOUT.as_nanos() as u64) };
        waited.context("the signal did not arrive")
    }

    /// Takes the fence from `first` to two more: from the source to the destination, back, and to the host.
    fn round_trip(&self, fence: ProgressFence, first: u64) -> Result<()> {
        let point = |step| ProgressPoint { fence, value: first + step };
        self.signal(self.src, point(0))?;
        self.pass_on(self.dst, point(0), point(1))?;
        self.pass_on(self.src, point(1), point(2))?;
        self.wait(point(2))
    }

    fn wait_first(&self, release: impl FnOnce(ProgressPoint) -> Result<()>) -> Result<()> {
        let [awaited, passed] = [self.fence()?, self.fence()?].map(|fence| ProgressPoint { fence, value: 1 });
        self.pass_on(self.dst, awaited, passed)?;
        thread::sleep(HEAD_START);
        ensure!(self.value(passed.fence)? == 0, "the wait did not hold the queue");
        release(awaited)?;
        self.wait(passed)
    }

    fn never_goes_down(&self) -> Result<()> {
        let (fence, done) = (self.fence()?, ProgressPoint { fence: self.fence()?, value: 1 });
        self.round_trip(fence, u64::MAX - 2)?;
        self.signal(self.dst, ProgressPoint { fence, value: 1 })?;
        self.signal(self.dst, done)?;
        self.wait(done)?;
        ensure!(self.value(fence)? == u64::MAX, "the fence went down");
        Ok(())
    }

    fn blit(&self, info: BlitInfo) -> Result<()> {
        // SAFETY: no other thread uses the queues, and `Resources` has described the images.
        Ok(unsafe {
            self.src.tandem.queue_blit_image(self.src.queue, &BlitInfo { dst_queue: self.dst.queue, ..info })
        }?)
    }

    /// Returns how many blits it has compared.
    fn try_formats(&self) -> Result<usize> {
        if !(self.src.has_graphics && self.dst.has_graphics) {
            return self.try_cases([Texels::RGBA8; 2], ANY_BITS, &NEAREST[..3]);
        }
        let mut blits = self.try_cases([Texels::RGBA8; 2], ANY_BITS, &[LINEAR])?;
        blits += self.try_cases([Texels::RGBA8, BGRA], ANY_BITS, &NEAREST)?;
        for (texels, bits) in FORMATS {
            if self.src.copies(texels.format) && self.dst.copies(texels.format) {
                blits += self.try_cases([texels; 2], bits, &NEAREST)?;
            }
        }
        Ok(blits)
    }

    fn try_cases(&self, [from, to]: [Texels; 2], [kept, set]: [u32; 2], cases: &[Case]) -> Result<usize> {
        let (src, dst) = (Resources::of(self.src, SOURCE, from)?, Resources::of(self.dst, DESTINATION, to)?);
        let picture = |seed, resources: &Resources<'_>| {
            let mut bytes = cases::noise(seed, resources.frame_bytes());
            if [kept, set] != ANY_BITS {
                for word in bytes.as_chunks_mut().0 {
                    *word = (u32::from_ne_bytes(*word) & kept | set).to_ne_bytes();
                }
            }
            bytes
        };
        let (mut source, backdrop) = (picture(1, &src), picture(2, &dst));
        let (images, mut seen) = ([src.image()?, dst.image()?], dst.host_buffer(Flags::HOST_CACHED)?);
        src.fill(&images[0], &source)?;
        if to == BGRA {
            for pixel in source.chunks_mut(4) {
                pixel.swap(0, 2);
            }
        }
        let (reset, look) = (dst.upload(&seen, &images[1])?, dst.download(&images[1], &seen)?);
        for case in cases {
            begin(format_args!("{} from {:?} to {:?}", case.name, from.format, to.format));
            seen.write(&backdrop)?;
            dst.run(reset)?;
            let corners = |[x0, y0, x1, y1]: [i32; 4]| [vk::Offset2D { x: x0, y: y0 }, vk::Offset2D { x: x1, y: y1 }];
            let scissor = case.scissor.map(corners).map(|[offset, end]| {
                let extent = vk::Extent2D { width: end.x.abs_diff(offset.x), height: end.y.abs_diff(offset.y) };
                vk::Rect2D { offset, extent }
            });
            self.blit(BlitInfo {
                src: BlitImage { corners: corners(case.src), ..images[0] },
                dst: BlitImage { corners: corners(case.dst), ..images[1] },
                aspect_mask: from.aspect,
                filter: if case.is_linear { vk::Filter::LINEAR } else { vk::Filter::NEAREST },
                p_scissor: scissor.as_ref().map_or(ptr::null(), ptr::from_ref),
                ..BlitInfo::default()
            })?;
            dst.run(look)?;
            let mut expected = backdrop.clone();
            case.apply(&source, &mut expected, to.bytes);
            case.check(seen.read()?, &expected)?;
        }
        Ok(cases.len())
    }

    /// Returns how many blits it has compared.
    fn try_streams(&self) -> Result<usize> {
        let (src, dst) = (Resources::new(self.src, SOURCE)?, Resources::new(self.dst, SOURCE)?);
        let sources = [("an image", Some(src.image()?)), ("a shareable image", src.shareable_image(self.dst)?)];
        let mut streams = 0;
        for (kind, source) in sources {
            let Some(source) = source else { continue };
            for (manner, is_held) in [("a stream", false), ("a stream behind a wait", true)] {
                begin(format_args!("{manner}, from {kind}"));
                streams += 1;
                self.stream([&src, &dst], source, is_held, streams * STREAM_FRAMES)?;
            }
        }
        Ok((streams * STREAM_FRAMES) as usize)
    }

    /// The host never waits, and each frame overwrites the last at both ends: a GPU that runs ahead shows a wrong one.
    fn stream(&self, [src, dst]: [&Resources<'_>; 2], source: BlitImage, is_held: bool, first_seed: u32) -> Result<()> {
        let (target, mut frames) = (dst.image()?, Vec::new());
        for seed in (first_seed..).take(STREAM_FRAMES as usize) {
            let (mut sent, seen) = (src.host_buffer(Flags::HOST_COHERENT)?, dst.host_buffer(Flags::HOST_CACHED)?);
            let pixels = cases::noise(seed, src.frame_bytes());
            sent.write(&pixels)?;
            frames.push((src.upload(&sent, &source)?, dst.download(&target, &seen)?, seen, pixels));
        }
        let start = ProgressPoint { fence: self.fence()?, value: is_held.into() };
        let info = BlitInfo { src: source, dst: target, wait_count: 1, p_waits: &start, ..BlitInfo::default() };
        let queued = frames.iter().try_for_each(|&(draw, look, ..)| {
            src.submit(draw, vk::Fence::null())?;
            self.blit(info)?;
            dst.submit(look, vk::Fence::null())
        });
        // The queues must be able to drain, whatever has failed.
        self.signal_now(start).and(queued)?;
        dst.finish().and(src.finish())?;
        for ((.., seen, pixels), number) in frames.iter().zip(1..) {
            cases::compare(seen.read()?, pixels, SOURCE, 0).with_context(|| format!("frame {number}"))?;
        }
        Ok(())
    }

    fn time_blit(&self) -> Result<Duration> {
        begin("a 1080p frame");
        let (src, dst) = (Resources::new(self.src, FRAME)?, Resources::new(self.dst, FRAME)?);
        let info = BlitInfo { src: src.image()?, dst: dst.image()?, ..BlitInfo::default() };
        let pixels = cases::noise(0, src.frame_bytes());
        src.fill(&info.src, &pixels)?;
        let time = outcome::least_time(|| self.blit(info).and_then(|()| dst.finish()))?;
        let seen = dst.host_buffer(Flags::HOST_CACHED)?;
        dst.run(dst.download(&info.dst, &seen)?)?;
        cases::compare(seen.read()?, &pixels, FRAME, 0).map(|()| time)
    }
}
