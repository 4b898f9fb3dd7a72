//! Moving frames from one GPU's GL context to another's: with Tandem, and as a program would without it.

use std::{
    cell::{Cell, RefCell},
    slice,
    time::{Duration, Instant},
};

use anyhow::{Error, Result, ensure};
use glow::{HasContext, PixelPackData, PixelUnpackData};

use super::{
    harness::{Bench, Size},
    samples::{Goal, Samples, Unit},
};
use crate::{
    gl::{Association, COVER_SHADER, Context, Fence, Gl, Rectangle, Target},
    sys,
};

/// Frames take turns among this many pictures and land in two targets, so each replaces a different one.
const PICTURES: u64 = 3;
const STREAM_FRAMES: u64 = 16;

/// Noise, which no GPU can compress, and in which any misplaced pixel shows.
const NOISE_SHADER: &str = "
    uniform uint seed;
    out vec4 pixel;
    void main() {
        uint bits = (uint(gl_FragCoord.x) + (uint(gl_FragCoord.y) << 13) + (seed << 26)) * 0x9E3779B1u;
        bits = (bits ^ (bits >> 15)) * 0x85EBCA6Bu;
        pixel = vec4((uvec4(bits) >> uvec4(0, 8, 16, 24)) & 255u) / 255.0;
    }";

pub fn speed(bench: &Bench) -> Result<()> {
    let association = Association::load()?;
    for &size in bench.sizes() {
        let contexts = association.contexts(2)?;
        let route = Route::new(&association, &contexts, size.pixels())?;
        let local = Inbox::new(&contexts[0], size.pixels())?;
        let buffers = route.pixel_buffers()?;
        let host = RefCell::new(vec![0; route.area.bytes()]);

        let case = size.to_string();
        let rounds = match size {
            Size::Small => 200,
            Size::FullHd => 40,
            Size::UltraHd => 20,
        };
        let [blit, stream, readback, readbacks, pbo, local] = bench.race(
            &case,
            rounds,
            [
                ("blit", &mut || route.sample(&route.inbox, 1, || route.blit())),
                ("streamed blit", &mut || route.sample(&route.inbox, STREAM_FRAMES, || route.blit())),
                ("glReadPixels", &mut || route.sample(&route.inbox, 1, || route.read_back(&host))),
                ("streamed glReadPixels", &mut || route.sample(&route.inbox, STREAM_FRAMES, || route.read_back(&host))),
                ("two PBOs", &mut || route.time(&route.inbox, STREAM_FRAMES, || route.stream_through(buffers))),
                ("local blit", &mut || route.sample(&local, 1, || route.blit_locally(&local))),
            ],
        )?;
        let best_stream = if readbacks.quartiles().median < pbo.quartiles().median { &readbacks } else { &pbo };
        let (speedup, single_cost, stream_cost) = match size {
            Size::Small => (1.1, None, None),
            Size::FullHd => (1.6, Some(1.4), Some(1.5)),
            Size::UltraHd => (1.6, Some(1.6), Some(1.5)),
        };
        bench.compare(&case, &blit, &readback, Goal::Speedup(Some(speedup)));
        bench.compare(&case, &stream, best_stream, Goal::Speedup(Some(speedup)));
        bench.compare(&case, &blit, &local, Goal::Cost(single_cost));
        bench.compare(&case, &stream, &local, Goal::Cost(stream_cost));
    }
    Ok(())
}

pub fn memory(bench: &Bench) -> Result<()> {
    let (size, frames) = bench.amount((Size::FullHd, 10_000), (Size::Small, 100));
    let association = Association::load()?;
    let contexts = association.contexts(2)?;
    // What the first blit sets up, such as threads and shaders, does not grow with the frames.
    let tiny = Route::new(&association, &contexts, [4, 4])?;
    tiny.sample(&tiny.inbox, STREAM_FRAMES, || tiny.blit())?;
    let route = Route::new(&association, &contexts, size.pixels())?;

    let case = format!("{size}, {frames} frames");
    let before = sys::memory_in_use()?;
    let mut used = Vec::new();
    for percent in 0..100 {
        bench.progress(&case, percent, 100);
        (0..frames / 100).try_for_each(|_| route.blit())?;
        used.push(sys::memory_in_use()?);
    }
    route.check(&route.inbox)?;

    let bytes = |name: &str, value: usize| Samples { name: name.into(), unit: Unit::Bytes, values: vec![value as f64] };
    let peak = |used: &[usize]| used.iter().copied().max().unwrap_or_default();
    let growth = bytes("peak growth", peak(&used).saturating_sub(before));
    bench.compare(&case, &growth, &bytes("one frame", route.area.bytes()), Goal::Cost(Some(4.0)));
    let [first, last] =
        [bytes("in the first tenth", peak(&used[..10])), bytes("process at the end", peak(&used[90..]))];
    bench.compare(&case, &last, &first, Goal::Cost(Some(1.01)));
    Ok(())
}

/// Two targets, which numbered frames fill in turn.
struct Inbox<'a> {
    context: &'a Context<'a>,
    targets: [Target; 2],
    /// The number of the last one, counted from 1.
    frame: Cell<u64>,
}

impl<'a> Inbox<'a> {
    fn new(context: &'a Context<'a>, size: [u32; 2]) -> Result<Self> {
        let targets = noise(context.make_current()?, size, PICTURES as u32)?;
        let inbox = Self { context, targets, frame: Cell::new(0) };
        inbox.await_next(context.make_current()?);
        Ok(inbox)
    }

    fn next_frame(&self) -> u64 {
        self.frame.update(|frame| frame + 1);
        self.frame.get()
    }

    fn target(&self, frame: u64) -> &Target {
        &self.targets[frame as usize % 2]
    }

    /// A blit goes to the draw framebuffer.
    fn await_next(&self, gl: &Gl) {
        gl.bind(self.target(self.frame.get() + 1));
    }

    fn upload(&self, frame: u64, pixels: &[u8]) -> Result<()> {
        let (gl, target) = (self.context.make_current()?, self.target(frame));
        let Rectangle { width, height, .. } = target.area;
        assert_eq!(pixels.len(), target.area.bytes());
        let pixels = PixelUnpackData::Slice(Some(pixels));
        // SAFETY: the slice has the size of the texture.
        unsafe {
            gl.bind_texture(glow::TEXTURE_2D, target.color);
            gl.tex_sub_image_2d(glow::TEXTURE_2D, 0, 0, 0, width, height, glow::RGBA, glow::UNSIGNED_BYTE, pixels);
        }
        Ok(())
    }
}

/// Pictures on the first GPU, and an inbox on the second.
struct Route<'a> {
    association: &'a Association,
    source: &'a Context<'a>,
    pictures: [Target; PICTURES as usize],
    area: Rectangle,
    inbox: Inbox<'a>,
    arrived: Fence<'a>,
    consumed: Fence<'a>,
    /// The value of both fences when all is done. Frames that go another way do not count.
    blits: Cell<u64>,
    /// The pictures as the source reads them, from the first check on.
    expected: RefCell<Vec<Vec<u8>>>,
}

impl<'a> Route<'a> {
    fn new(association: &'a Association, contexts: &'a [Context<'a>], size: [u32; 2]) -> Result<Self> {
        Ok(Self {
            association,
            source: &contexts[0],
            pictures: noise(contexts[0].make_current()?, size, 0)?,
            area: Rectangle::sized(size),
            inbox: Inbox::new(&contexts[1], size)?,
            arrived: association.fence()?,
            consumed: association.fence()?,
            blits: Cell::new(0),
            expected: RefCell::default(),
        })
    }

    /// The time of one of `frames` calls of `send`.
    fn sample(&self, inbox: &Inbox<'_>, frames: u64, mut send: impl FnMut() -> Result<()>) -> Result<Duration> {
        self.time(inbox, frames, || (0..frames).try_for_each(|_| send()))
    }

    /// The time a frame, from two idle GPUs until the destination has read one pixel of the last. Then all are checked.
    fn time(&self, inbox: &Inbox<'_>, frames: u64, send: impl FnOnce() -> Result<()>) -> Result<Duration> {
        self.source.make_current()?;
        let start = Instant::now();
        send()?;
        let gl = inbox.context.make_current()?;
        gl.bind(inbox.target(inbox.frame.get()));
        gl.read_into(Rectangle::sized([1, 1]), &mut [0; 4]);
        let time = start.elapsed() / frames as u32;
        self.check(inbox)?;
        Ok(time)
    }

    /// Compares the last two frames with their pictures, and leaves the GPUs idle.
    fn check(&self, inbox: &Inbox<'_>) -> Result<()> {
        let gl = self.source.make_current()?;
        let mut expected = self.expected.borrow_mut();
        for picture in &self.pictures[expected.len()..] {
            gl.bind(picture);
            expected.push(gl.read(self.area));
        }
        gl.check()?;
        let (gl, last) = (inbox.context.make_current()?, inbox.frame.get());
        for frame in (last - 1).max(1)..=last {
            gl.bind(inbox.target(frame));
            ensure!(gl.read(self.area) == expected[(frame % PICTURES) as usize], "frame {frame} arrived wrong");
        }
        inbox.await_next(gl);
        gl.check()
    }

    /// Makes the source current, reading from the picture of this frame.
    fn open(&self, frame: u64) -> Result<&Gl> {
        let gl = self.source.make_current()?;
        gl.bind(&self.pictures[(frame % PICTURES) as usize]);
        Ok(gl)
    }

    /// Sends a frame once its target is free, and has the destination wait for it. Two can be in flight.
    fn blit(&self) -> Result<()> {
        self.open(self.inbox.next_frame())?;
        self.blits.update(|blits| blits + 1);
        let number = self.blits.get();
        self.consumed.client_wait(number.saturating_sub(2));
        self.association.blit(self.inbox.context, self.area, glow::COLOR_BUFFER_BIT);
        self.arrived.signal(number);

        let gl = self.inbox.context.make_current()?;
        self.arrived.server_wait(number);
        self.consumed.signal(number);
        self.inbox.await_next(gl);
        Ok(())
    }

    fn blit_locally(&self, inbox: &Inbox<'_>) -> Result<()> {
        let frame = inbox.next_frame();
        let (gl, [x0, y0, x1, y1]) = (self.open(frame)?, self.area.corners());
        // SAFETY: no call is given a pointer.
        unsafe {
            gl.bind_framebuffer(glow::DRAW_FRAMEBUFFER, Some(inbox.target(frame).framebuffer));
            gl.blit_framebuffer(x0, y0, x1, y1, x0, y0, x1, y1, glow::COLOR_BUFFER_BIT, glow::NEAREST);
        }
        Ok(())
    }

    fn read_back(&self, host: &RefCell<Vec<u8>>) -> Result<()> {
        let (frame, host) = (self.inbox.next_frame(), &mut *host.borrow_mut());
        self.open(frame)?.read_into(self.area, host);
        self.inbox.upload(frame, host)
    }

    fn pixel_buffers(&self) -> Result<[glow::Buffer; 2]> {
        let gl = self.source.make_current()?;
        // SAFETY: no call is given a pointer.
        let create = || unsafe {
            let buffer = gl.create_buffer().map_err(Error::msg)?;
            gl.bind_buffer(glow::PIXEL_PACK_BUFFER, Some(buffer));
            gl.buffer_data_size(glow::PIXEL_PACK_BUFFER, self.area.bytes() as i32, glow::STREAM_READ);
            gl.bind_buffer(glow::PIXEL_PACK_BUFFER, None);
            anyhow::Ok(buffer)
        };
        Ok([create()?, create()?])
    }

    /// Reads each frame into one buffer while the one before is uploaded straight from the other's mapping.
    fn stream_through(&self, buffers: [glow::Buffer; 2]) -> Result<()> {
        const PACK: u32 = glow::PIXEL_PACK_BUFFER;
        let (Rectangle { width, height, .. }, bytes) = (self.area, self.area.bytes());
        let buffer = |frame: u64| Some(buffers[frame as usize % 2]);
        let start_reading = |frame| {
            let gl = self.open(frame)?;
            // SAFETY: the buffer has the size of a frame.
            unsafe {
                gl.bind_buffer(PACK, buffer(frame));
                gl.read_pixels(0, 0, width, height, glow::RGBA, glow::UNSIGNED_BYTE, PixelPackData::BufferOffset(0));
                gl.flush();
            }
            anyhow::Ok(gl)
        };
        let gl = start_reading(self.inbox.frame.get() + 1)?;
        for left in (0..STREAM_FRAMES).rev() {
            let frame = self.inbox.next_frame();
            if left > 0 {
                start_reading(frame + 1)?;
            }
            // SAFETY: the mapping has the size of a frame, and ends after the upload has copied it.
            unsafe {
                gl.bind_buffer(PACK, buffer(frame));
                let mapping = gl.map_buffer_range(PACK, 0, bytes as i32, glow::MAP_READ_BIT);
                ensure!(!mapping.is_null(), "glMapBufferRange failed");
                self.inbox.upload(frame, slice::from_raw_parts(mapping, bytes))?;
                self.source.make_current()?.unmap_buffer(PACK);
                gl.bind_buffer(PACK, None);
            }
        }
        Ok(())
    }
}

/// Targets that are full of noise, each of its own.
fn noise<const N: usize>(gl: &Gl, size: [u32; 2], first_seed: u32) -> Result<[Target; N]> {
    let program = gl.program(COVER_SHADER, NOISE_SHADER)?;
    let mut targets = Vec::new();
    for seed in (first_seed..).take(N) {
        targets.push(gl.target(size, glow::COLOR_BUFFER_BIT)?);
        // SAFETY: no call is given a pointer but to a name.
        unsafe {
            gl.use_program(Some(program));
            gl.uniform_1_u32(gl.get_uniform_location(program, "seed").as_ref(), seed);
            gl.cover();
            gl.finish();
        }
    }
    gl.check()?;
    Ok(std::array::from_fn(|index| targets[index]))
}
