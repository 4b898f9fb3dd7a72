//! Three ways to share GL frames, each with one thread a GPU, a blit and two progress fences.

use std::{
    sync::{
        atomic::{AtomicU32, Ordering::Relaxed},
        mpsc,
    },
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, anyhow, ensure};
use glow::HasContext;

use super::{ALONE, APART, ROUNDS, SHARE_OF_IDEAL, calibrate, frames_a_sample};
use crate::{
    bench::{
        harness::{Bench, time},
        samples::Goal,
    },
    gl::{Association, COVER_SHADER, Context, Fence, Gl, MERGE_SHADER, Rectangle, Target},
};

const COLOR_AND_DEPTH: u32 = glow::COLOR_BUFFER_BIT | glow::DEPTH_BUFFER_BIT;
/// Llvmpipe ends a loop after 65,535 turns.
const MOST_STEPS: u32 = 60_000;

/// One of two layers, which cross in depth.
const VERTEX_SHADER: &str = "
    uniform float tilt;
    void main() {
        vec2 corner = vec2(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1);
        gl_Position = vec4(corner, tilt * corner.y, 1);
    }";
/// Integer noise, which every GPU computes alike, and which differs for each frame and layer.
const FRAGMENT_SHADER: &str = "
    uniform uint seed, steps;
    out vec4 pixel;
    void main() {
        uint bits = uint(gl_FragCoord.x) + (uint(gl_FragCoord.y) << 12) + seed * 0x9E3779B1u;
        for (uint turn = 0u; turn < steps; turn++) bits = (bits ^ (bits >> 15)) * 0x85EBCA6Bu;
        pixel = vec4((uvec4(bits) >> uvec4(0, 8, 16, 24)) & 255u) / 255.0;
    }";

#[derive(Clone, Copy, PartialEq)]
enum Scheme {
    /// Each GPU draws half of the rows.
    Split,
    /// The worker draws the even frames.
    Alternate,
    /// Each GPU draws one layer, and the display keeps the nearer pixels.
    Depth,
}

#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    /// The program may or may not call `glFlush` after it has drawn.
    Joined {
        flushes: bool,
    },
    Apart,
}

pub fn split_frame(bench: &Bench) -> Result<()> {
    measure(bench, Scheme::Split)
}

pub fn alternate_frame(bench: &Bench) -> Result<()> {
    measure(bench, Scheme::Alternate)
}

pub fn depth_composite(bench: &Bench) -> Result<()> {
    measure(bench, Scheme::Depth)
}

fn measure(bench: &Bench, scheme: Scheme) -> Result<()> {
    let association = Association::load()?;
    for &size in bench.sizes_or_full_hd() {
        let contexts = association.contexts(2)?;
        let mut team = Team::new(&association, &contexts, scheme, size.pixels(), frames_a_sample(bench))?;
        team.steps = calibrate(bench, MOST_STEPS, |steps| {
            team.steps = steps;
            team.alone(1)?;
            team.alone(3)
        })?;

        let case = format!("{size}, GL");
        let [flushed, unflushed, apart, alone] = bench.race(
            &case,
            ROUNDS,
            [
                ("two GPUs", &mut || team.together(Sharing::Joined { flushes: true })),
                ("with no glFlush", &mut || team.together(Sharing::Joined { flushes: false })),
                (APART, &mut || team.together(Sharing::Apart)),
                (ALONE, &mut || team.alone(team.frames / 4)),
            ],
        )?;
        let goal = Goal::Speedup((scheme != Scheme::Depth).then_some(SHARE_OF_IDEAL));
        bench.compare(&case, &flushed, &alone, Goal::Speedup(None));
        bench.compare(&case, &flushed, &apart, goal);
        bench.compare(&case, &unflushed, &apart, goal);
    }
    Ok(())
}

/// A context, and what it draws with.
struct Painter<'a> {
    context: &'a Context<'a>,
    program: glow::Program,
    target: Target,
}

impl<'a> Painter<'a> {
    fn new(context: &'a Context<'a>, size: [u32; 2], buffers: u32) -> Result<Self> {
        let gl = context.make_current()?;
        let painter =
            Self { context, program: gl.program(VERTEX_SHADER, FRAGMENT_SHADER)?, target: gl.target(size, buffers)? };
        if painter.target.depth.is_some() {
            // SAFETY: no call is given a pointer.
            unsafe { gl.enable(glow::DEPTH_TEST) };
        }
        Ok(painter)
    }

    /// Draws `layers` of a frame within `area` of the bound target.
    fn draw(&self, gl: &Gl, frame: u32, steps: u32, layers: &[u32], area: Rectangle) {
        // SAFETY: no call is given a pointer but to a name.
        unsafe {
            let uniform = |name| gl.get_uniform_location(self.program, name);
            gl.use_program(Some(self.program));
            gl.viewport(area.x, area.y, area.width, area.height);
            if self.target.depth.is_some() {
                gl.clear(glow::DEPTH_BUFFER_BIT);
            }
            gl.uniform_1_u32(uniform("steps").as_ref(), steps);
            for &layer in layers {
                gl.uniform_1_u32(uniform("seed").as_ref(), 2 * frame + layer);
                gl.uniform_1_f32(uniform("tilt").as_ref(), if layer == 0 { 0.25 } else { -0.25 });
                gl.cover();
            }
        }
    }
}

struct Team<'a> {
    association: &'a Association,
    scheme: Scheme,
    steps: u32,
    frames: u32,
    /// Frames are numbered from 1 through all samples, and the fences count them.
    last_frame: AtomicU32,
    display: Painter<'a>,
    worker: Painter<'a>,
    /// Where the worker's layer lands, and the program that merges it.
    inbox: Option<(Target, glow::Program)>,
    /// The middle column of each frame of a sample, as it was shown.
    shown: Target,
    /// The last frame that the worker has sent.
    arrived: Fence<'a>,
    /// The last frame that the worker may send.
    allowed: Fence<'a>,
}

impl<'a> Team<'a> {
    fn new(
        association: &'a Association,
        contexts: &'a [Context<'a>],
        scheme: Scheme,
        size: [u32; 2],
        frames: u32,
    ) -> Result<Self> {
        let buffers = if scheme == Scheme::Depth { COLOR_AND_DEPTH } else { glow::COLOR_BUFFER_BIT };
        let (worker, display) =
            (Painter::new(&contexts[1], size, buffers)?, Painter::new(&contexts[0], size, buffers)?);
        let gl = display.context.make_current()?;
        let inbox = match scheme {
            Scheme::Depth => Some((gl.target(size, buffers)?, gl.program(COVER_SHADER, MERGE_SHADER)?)),
            Scheme::Split | Scheme::Alternate => None,
        };
        let shown = gl.target([frames, size[1]], glow::COLOR_BUFFER_BIT)?;
        let (arrived, allowed, last_frame) = (association.fence()?, association.fence()?, AtomicU32::new(0));
        Ok(Self { association, scheme, steps: 1, frames, last_frame, display, worker, inbox, shown, arrived, allowed })
    }

    fn next_frames(&self, count: u32) -> impl Iterator<Item = u32> + Clone + Send + use<> {
        let last = self.last_frame.fetch_add(count, Relaxed);
        last + 1..=last + count
    }

    /// What the display and the worker draw of a frame.
    fn shares(&self, frame: u32) -> [Option<(u32, Rectangle)>; 2] {
        let whole = self.display.target.area;
        let lower = Rectangle { height: whole.height / 2, ..whole };
        let upper = Rectangle { y: lower.height, height: whole.height - lower.height, ..whole };
        match self.scheme {
            Scheme::Split => [Some((0, lower)), Some((0, upper))],
            Scheme::Alternate if frame % 2 == 1 => [Some((0, whole)), None],
            Scheme::Alternate => [None, Some((0, whole))],
            Scheme::Depth => [Some((0, whole)), Some((1, whole))],
        }
    }

    fn work(&self, gl: &Gl, frame: u32, sharing: Sharing) {
        let [_, Some((layer, area))] = self.shares(frame) else { return };
        self.worker.draw(gl, frame, self.steps, &[layer], area);
        flush(gl, sharing);
        if sharing != Sharing::Apart {
            let buffers = if self.inbox.is_some() { COLOR_AND_DEPTH } else { glow::COLOR_BUFFER_BIT };
            self.allowed.client_wait(frame.into());
            self.association.blit(self.display.context, area, buffers);
            self.arrived.signal(frame.into());
        }
    }

    fn compose(&self, gl: &Gl, frame: u32, sharing: Sharing) {
        let [own, workers] = self.shares(frame);
        let is_joined = workers.is_some() && sharing != Sharing::Apart;
        if is_joined && self.inbox.is_none() {
            self.allowed.signal(frame.into());
        }
        if let Some((layer, area)) = own {
            self.display.draw(gl, frame, self.steps, &[layer], area);
            flush(gl, sharing);
        }
        if let Some((inbox, merge)) = &self.inbox {
            gl.bind(inbox);
            if is_joined {
                // A blit goes to what the destination has bound at the time of the call, so this thread has to wait.
                self.allowed.signal(frame.into());
                self.arrived.client_wait(frame.into());
            }
            gl.bind(&self.display.target);
            gl.draw_layer(*merge, inbox);
        } else if is_joined {
            self.arrived.server_wait(frame.into());
        }
        self.show(gl, frame);
    }

    /// Stands for a swap: it reads the frame, and flushes.
    fn show(&self, gl: &Gl, frame: u32) {
        let Rectangle { width, height, .. } = self.display.target.area;
        // SAFETY: no call is given a pointer.
        unsafe {
            gl.bind_texture(glow::TEXTURE_2D, self.shown.color);
            gl.copy_tex_sub_image_2d(glow::TEXTURE_2D, 0, (frame % self.frames) as i32, 0, width / 2, 0, 1, height);
            gl.flush();
        }
    }

    fn draw_whole(&self, gl: &Gl, frame: u32) {
        let layers: &[u32] = if self.inbox.is_some() { &[0, 1] } else { &[0] };
        self.display.draw(gl, frame, self.steps, layers, self.display.target.area);
    }

    fn open_display(&self) -> Result<&Gl> {
        let gl = self.display.context.make_current()?;
        gl.bind(&self.display.target);
        Ok(gl)
    }

    fn alone(&self, frames: u32) -> Result<Duration> {
        let gl = self.open_display()?;
        let total = time(1, || {
            for frame in self.next_frames(frames) {
                self.draw_whole(gl, frame);
                self.show(gl, frame);
            }
            finish(gl)
        })?;
        Ok(total / frames)
    }

    /// The time a frame, from two idle GPUs until both are idle again.
    fn together(&self, sharing: Sharing) -> Result<Duration> {
        let (gl, frames) = (self.open_display()?, self.next_frames(self.frames));
        let (ready, is_ready) = mpsc::channel();
        let total = thread::scope(|scope| {
            let worker = scope.spawn(|| {
                let (gl, ready) = (self.worker.context.make_current()?, ready);
                ready.send(())?;
                for frame in frames.clone() {
                    self.work(gl, frame, sharing);
                }
                finish(gl).and(self.association.release())
            });
            let (has_worker, start) = (is_ready.recv().is_ok(), Instant::now());
            if has_worker {
                for frame in frames.clone() {
                    self.compose(gl, frame, sharing);
                }
            }
            finish(gl)?;
            worker.join().unwrap_or_else(|_| Err(anyhow!("the worker panicked")))?;
            anyhow::Ok(start.elapsed())
        })?;
        if sharing != Sharing::Apart {
            self.check(gl, frames)?;
        }
        Ok(total / self.frames)
    }

    /// Compares a column of every frame, and all of the last, with what the display draws by itself.
    fn check(&self, gl: &Gl, frames: impl Iterator<Item = u32>) -> Result<()> {
        let whole = self.display.target.area;
        let read_shown = || {
            gl.bind(&self.shown);
            let columns = gl.read(self.shown.area);
            gl.bind(&self.display.target);
            columns
        };
        let (last, shown) = (gl.read(whole), read_shown());
        // SAFETY: no call is given a pointer.
        unsafe {
            gl.scissor(whole.width / 2, 0, 1, whole.height);
            gl.enable(glow::SCISSOR_TEST);
            for frame in frames {
                self.draw_whole(gl, frame);
                self.show(gl, frame);
            }
            gl.disable(glow::SCISSOR_TEST);
        }
        ensure!(read_shown() == shown, "a frame was shown with wrong pixels");
        self.draw_whole(gl, self.last_frame.load(Relaxed));
        ensure!(gl.read(whole) == last, "the last frame has wrong pixels");
        gl.check()
    }
}

fn flush(gl: &Gl, sharing: Sharing) {
    if sharing != (Sharing::Joined { flushes: false }) {
        // SAFETY: it takes no arguments.
        unsafe { gl.flush() };
    }
}

/// Waits for the bound target's pixels. Right after a flush, Zink 22.3's `glFinish` can return before them.
fn finish(gl: &Gl) -> Result<()> {
    gl.read(Rectangle::sized([1, 1]));
    gl.check()
}
