//! In a child: blits and fences from one GPU's GL context to another's, against the destination's own blits.

use std::{thread, time::Duration};

use anyhow::{Context as _, Result, anyhow};
use glow::HasContext;

use super::{
    cases::{self, Case, DESTINATION, LINEAR, NEAREST, SOURCE},
    outcome::{self, FRAME, Outcome, State, begin},
};
use crate::gl::{Association, COVER_SHADER, Context, Gl, Rectangle, Target};

const COLOR: u32 = glow::COLOR_BUFFER_BIT;
const COLOR_AND_DEPTH: u32 = COLOR | glow::DEPTH_BUFFER_BIT;
/// More than the library keeps staging for, so that each is used again.
const STREAM_FRAMES: u32 = 8;

/// Integer noise in colour and depth, which every GPU computes alike.
const NOISE_SHADER: &str = "
    uniform uint seed;
    out vec4 pixel;
    void main() {
        uint bits = (uint(gl_FragCoord.x) + (uint(gl_FragCoord.y) << 11) + (seed << 22)) * 0x9E3779B1u;
        bits = (bits ^ (bits >> 15)) * 0x85EBCA6Bu;
        pixel = vec4((uvec4(bits) >> uvec4(0, 8, 16, 24)) & 255u) / 255.0;
        gl_FragDepth = float(bits >> 16) / 65536.0;
    }";
/// OpenGL ES cannot read depth, so this turns it into colour.
const DEPTH_SHADER: &str = "
    uniform sampler2D depths;
    out vec4 pixel;
    void main() {
        uint depth = uint(texelFetch(depths, ivec2(gl_FragCoord.xy), 0).r * 65536.0 + 0.5);
        pixel = vec4(depth & 255u, depth >> 8, 0, 0) / 255.0;
    }";

type FenceCase = fn(&Link<'_>) -> Result<()>;
const FENCE_CASES: [(&str, FenceCase); 3] = [
    ("waits after their signals", |link| link.take_turns(false)),
    ("waits before their signals", |link| link.take_turns(true)),
    ("a thread for each GPU", |link| link.use_two_threads()),
];

pub fn try_pair() -> Result<()> {
    let association = Association::load()?;
    let Ok(contexts) = association.contexts(2) else {
        Outcome::without_figures(State::Unavailable, "a GPU lacks OpenGL 3.3 or ES 3.0 with progress fences").send();
        return Ok(());
    };
    let link = Link { association: &association, src: Painter::new(&contexts[0])?, dst: Painter::new(&contexts[1])? };
    let blits = link.try_cases(COLOR, &[LINEAR])?
        + link.try_cases(COLOR, &NEAREST)?
        + link.try_cases(COLOR_AND_DEPTH, &NEAREST)?;
    for (name, case) in FENCE_CASES {
        begin(name);
        case(&link)?;
    }
    Outcome::passed(blits + 1, FENCE_CASES.len(), link.time_blit()?, link.time_round_trip()?).send();
    Ok(())
}

struct Painter<'a> {
    context: &'a Context<'a>,
    noise: glow::Program,
}

impl<'a> Painter<'a> {
    fn new(context: &'a Context<'a>) -> Result<Self> {
        let gl = context.make_current()?;
        // SAFETY: no call is given a pointer.
        unsafe {
            gl.enable(glow::DEPTH_TEST);
            gl.depth_func(glow::ALWAYS);
        }
        Ok(Self { context, noise: gl.program(COVER_SHADER, NOISE_SHADER)? })
    }

    fn target(&self, size: [u32; 2], buffers: u32) -> Result<Target> {
        self.context.make_current()?.target(size, buffers)
    }

    /// Leaves the context current, and the target bound.
    fn paint(&self, target: &Target, seed: u32) -> Result<&Gl> {
        let gl = self.context.make_current()?;
        gl.bind(target);
        // SAFETY: no call is given a pointer but to a name.
        unsafe {
            gl.use_program(Some(self.noise));
            gl.uniform_1_u32(gl.get_uniform_location(self.noise, "seed").as_ref(), seed);
        }
        gl.cover();
        Ok(gl)
    }
}

/// Sets the scissor for as long as `work` runs, which must leave the same context current.
fn scissored(gl: &Gl, scissor: Option<[i32; 4]>, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let Some([x0, y0, x1, y1]) = scissor else { return work() };
    // SAFETY: no call is given a pointer.
    unsafe {
        gl.scissor(x0, y0, x1 - x0, y1 - y0);
        gl.enable(glow::SCISSOR_TEST);
        work().map(|()| gl.disable(glow::SCISSOR_TEST))
    }
}

/// Blits between two targets of the current context, and leaves the second bound.
fn blit_locally(gl: &Gl, [from, to]: [&Target; 2], [src, dst]: [[i32; 4]; 2], buffers: u32, filter: u32) {
    // SAFETY: no call is given a pointer.
    unsafe {
        gl.bind(to);
        gl.bind_framebuffer(glow::READ_FRAMEBUFFER, Some(from.framebuffer));
        gl.blit_framebuffer(src[0], src[1], src[2], src[3], dst[0], dst[1], dst[2], dst[3], buffers, filter);
        gl.bind(to);
    }
}

struct Link<'a> {
    association: &'a Association,
    src: Painter<'a>,
    dst: Painter<'a>,
}

impl Link<'_> {
    /// Returns how many blits it has compared.
    fn try_cases(&self, buffers: u32, cases: &[Case]) -> Result<usize> {
        let Self { association, src, dst } = self;
        let (source, twin) = (src.target(SOURCE, buffers)?, dst.target(SOURCE, buffers)?);
        let (target, depths) = (dst.target(DESTINATION, buffers)?, dst.target(DESTINATION, COLOR)?);
        let show_depths = dst.paint(&twin, 1)?.program(COVER_SHADER, DEPTH_SHADER)?;
        let arrived = association.fence()?;
        let read = |gl: &Gl| {
            let mut pictures = vec![("colour", gl.read(target.area))];
            if target.depth.is_some() {
                gl.bind(&depths);
                gl.draw_layer(show_depths, &target);
                pictures.push(("depth", gl.read(depths.area)));
            }
            gl.check().map(|()| pictures)
        };
        for (case, number) in cases.iter().zip(1..) {
            begin(format_args!("{} of colour{}", case.name, if buffers == COLOR { "" } else { " and depth" }));
            let filter = if case.is_linear { glow::LINEAR } else { glow::NEAREST };
            let gl = dst.paint(&target, 2)?;
            scissored(gl, case.scissor, || {
                blit_locally(gl, [&twin, &target], [case.src, case.dst], buffers, filter);
                Ok(())
            })?;
            let expected = read(gl)?;
            scissored(dst.paint(&target, 2)?, case.scissor, || {
                let source_gl = src.paint(&source, 1)?;
                association.blit_between(dst.context, [case.src, case.dst], buffers, filter);
                arrived.signal(number);
                source_gl.check()?;
                dst.context.make_current().map(|_| arrived.server_wait(number))
            })?;
            for ((buffer, found), (_, expected)) in read(gl)?.iter().zip(&expected) {
                case.check(found, expected).context(*buffer)?;
            }
        }
        Ok(cases.len())
    }

    /// Runs `drive` with the two halves of a frame. Each frame overwrites the last at both ends, and the destination
    /// keeps a copy of each without waiting on the host: a GPU that runs ahead shows a wrong one.
    fn stream(&self, drive: impl FnOnce(Half<'_>, Half<'_>) -> Result<()>) -> Result<()> {
        let Self { association, src, dst } = self;
        let copies = (0..STREAM_FRAMES).map(|_| dst.target(SOURCE, COLOR)).collect::<Result<Vec<_>>>()?;
        let (target, source) = (dst.target(SOURCE, COLOR)?, src.target(SOURCE, COLOR)?);
        let (arrived, consumed) = (association.fence()?, association.fence()?);
        let send = |frame: u32| {
            src.paint(&source, frame)?;
            consumed.client_wait((frame - 1).into());
            association.blit(dst.context, source.area, COLOR);
            arrived.signal(frame.into());
            Ok(())
        };
        let receive = |frame: u32| {
            let gl = dst.context.make_current()?;
            arrived.server_wait(frame.into());
            // SAFETY: no call is given a pointer.
            unsafe {
                gl.bind_texture(glow::TEXTURE_2D, copies[frame as usize - 1].color);
                gl.copy_tex_sub_image_2d(glow::TEXTURE_2D, 0, 0, 0, 0, 0, target.area.width, target.area.height);
            }
            consumed.signal(frame.into());
            Ok(())
        };
        drive(&send, &receive)?;
        src.context.make_current()?.check()?;
        for (copy, frame) in copies.iter().zip(1..) {
            let gl = dst.paint(&target, frame)?;
            let expected = gl.read(target.area);
            gl.bind(copy);
            cases::compare(&gl.read(copy.area), &expected, SOURCE, 0).with_context(|| format!("frame {frame}"))?;
        }
        dst.context.make_current()?.check()
    }

    fn take_turns(&self, waits_first: bool) -> Result<()> {
        self.stream(|send, receive| {
            let [first, second] = if waits_first { [receive, send] } else { [send, receive] };
            (1..=STREAM_FRAMES).try_for_each(|frame| first(frame).and_then(|()| second(frame)))
        })
    }

    fn use_two_threads(&self) -> Result<()> {
        self.stream(|send, receive| {
            self.association.release()?;
            thread::scope(|scope| {
                let worker = scope.spawn(|| (1..=STREAM_FRAMES).try_for_each(send).and(self.association.release()));
                (1..=STREAM_FRAMES).try_for_each(receive)?;
                worker.join().unwrap_or_else(|_| Err(anyhow!("the worker panicked")))
            })
        })
    }

    fn time_blit(&self) -> Result<Duration> {
        begin("a 1080p frame");
        let Self { association, src, dst } = self;
        let (source, target) = (src.target(FRAME, COLOR)?, dst.target(FRAME, COLOR)?);
        let expected = src.paint(&source, 1)?.read(source.area);
        let (arrived, mut number) = (association.fence()?, 0);
        let time = outcome::least_time(|| {
            number += 1;
            src.context.make_current()?;
            association.blit(dst.context, source.area, COLOR);
            arrived.signal(number);
            let gl = dst.context.make_current()?;
            arrived.server_wait(number);
            gl.read(Rectangle::sized([1, 1]));
            gl.check()
        })?;
        cases::compare(&dst.context.make_current()?.read(target.area), &expected, FRAME, 0).map(|()| time)
    }

    /// From the source to the destination, back, and to the host.
    fn time_round_trip(&self) -> Result<Duration> {
        begin("timing a fence");
        let (fence, mut value) = (self.association.fence()?, 0);
        let dots = [self.src.target([1, 1], COLOR)?, self.dst.target([1, 1], COLOR)?];
        outcome::least_time(|| {
            for (painter, dot) in [(&self.src, &dots[0]), (&self.dst, &dots[1]), (&self.src, &dots[0])] {
                painter.context.make_current()?;
                fence.server_wait(value);
                // With no work between them, a wait and a signal need not reach the GPU.
                painter.paint(dot, 0)?;
                value += 1;
                fence.signal(value);
            }
            fence.client_wait(value);
            Ok(())
        })
    }
}

/// One context's part in the frame of this number, counted from 1.
type Half<'a> = &'a (dyn Fn(u32) -> Result<()> + Sync);
