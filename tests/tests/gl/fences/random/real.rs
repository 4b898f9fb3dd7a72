//! Runs programs in real contexts.

use std::{thread, time::Duration};

use tandem_tests::{
    eventually,
    gl::{self, Blit, Context, CopyEnd, Fence, Framebuffer, Image, Setup},
};

use super::{
    model::Pixels,
    program::{CELLS, Color, Command, ContextId, POOL, Program, WITH_DRAWABLE},
};
use crate::{
    common::on_threads,
    fences::{answers::location, scene::with_drawable, syncs::Sync},
};

/// Of a cell, and of a texture.
const SIDE: i32 = 4;

/// A context, with its canvas bound.
struct Member {
    context: Context,
    canvas: Framebuffer,
    texture: Framebuffer,
    log: Framebuffer,
    painter: gl::Program,
    tint: i32,
    sampler: gl::Program,
}

impl Member {
    fn new(context: Context, has_drawable: bool) -> Self {
        context.make_current();
        let sizes = [[SIDE; 2], [Program::MOST_COMMANDS as i32, 1], [SIDE * CELLS as i32, SIDE]];
        let [texture, log, mut canvas] = sizes.map(|size| Framebuffer::solid(size, [0; 4]));
        if has_drawable {
            canvas.name = 0;
            canvas.bind();
            gl::clear_to([0; 4]);
        }
        let painter = gl::Program::with_declarations("uniform vec4 tint;", "color = tint;");
        let sampler = gl::Program::new("color = texelFetch(image, ivec2(1), 0);");
        gl::finish();
        Self { context, canvas, texture, log, tint: location(&painter, c"tint"), painter, sampler }
    }

    /// Reads the pixels, and leaves them zero for the next program.
    fn collect(&self, log_length: usize, reads: Vec<Color>) -> Pixels {
        self.context.make_current();
        let [texture, mut log, canvas] = [&self.texture, &self.log, &self.canvas].map(|framebuffer| {
            framebuffer.bind();
            let row = gl::read_rgba8([framebuffer.size()[0], 1]);
            gl::clear_to([0; 4]);
            row
        });
        gl::finish();
        gl::assert_no_error();
        log.truncate(log_length);
        let canvas = std::array::from_fn(|cell| canvas[left(cell) as usize]);
        Pixels { canvas, texture: texture[0], log, reads, shown: None }
    }
}

fn left(cell: usize) -> i32 {
    cell as i32 * SIDE
}

fn rectangle(cell: usize) -> [i32; 4] {
    [left(cell), 0, left(cell + 1), SIDE]
}

fn fill(cell: usize) {
    gl::viewport(left(cell), 0, SIDE, SIDE);
    // SAFETY: no vertex array is enabled.
    unsafe { gl::DrawArrays(gl::TRIANGLES, 0, 3) };
}

/// Copies a square from a cell into an image.
fn store(cell: usize, image: Image, x: usize, side: i32) {
    image.bind();
    // SAFETY: the call takes no pointer.
    unsafe { gl::CopyTexSubImage2D(gl::TEXTURE_2D, 0, x as i32, 0, left(cell), 0, side, side) };
}

/// The contexts of [`POOL`]. Programs reuse them, since making one takes longer than a program.
pub struct Pool {
    members: Vec<Member>,
    /// Plain Zink can hang a reader of a shared texture that another context has sampled and written with no flush
    /// in between.
    flushes_after_sampling: bool,
}

/// What a thread keeps of each of its contexts.
#[derive(Default)]
struct Notes {
    log_length: usize,
    reads: Vec<Color>,
}

impl Pool {
    pub fn new(setup: Setup) -> Self {
        let mut members: Vec<Member> = Vec::new();
        for &(gpu, group) in &POOL[..WITH_DRAWABLE] {
            let context = setup.context_sharing(gpu, members.get(group).map(|first| &first.context));
            members.push(Member::new(context, false));
        }
        members.push(Member::new(with_drawable(setup, [left(CELLS), SIDE]), true));
        Self { members, flushes_after_sampling: setup.stack != tandem_tests::Stack::Angle }
    }

    pub fn window(&self) -> Option<u64> {
        self.members[WITH_DRAWABLE].context.window()
    }

    /// Returns the pixels of each of the program's contexts.
    pub fn run(&self, program: &Program) -> Vec<Pixels> {
        let first = &self.members[0].context;
        let fences = first.with(|| POOL.map(|_| Fence::create()));
        first.release();
        let notes = POOL.map(|_| std::sync::Mutex::new(Notes::default()));
        on_threads(program.threads.len(), |thread| {
            let runs = program.threads[thread].chunk_by(|first, second| first.0 == second.0);
            for run in runs {
                self.members[run[0].0].context.make_current();
                for &(own, command) in run {
                    self.call(own, command, &fences, &mut notes[own].lock().unwrap());
                }
            }
            self.members[program.threads[thread].last().unwrap().0].context.release();
        });
        let collect = |&context: &ContextId| {
            let Notes { log_length, reads } = std::mem::take(&mut *notes[context].lock().unwrap());
            self.members[context].collect(log_length, reads)
        };
        let pixels = program.contexts.iter().map(collect).collect();
        fences.into_iter().for_each(Fence::delete);
        pixels
    }

    fn call(&self, own: ContextId, command: Command, fences: &[Fence], notes: &mut Notes) {
        let member = &self.members[own];
        let image = |owner: ContextId| self.members[owner].texture.images[0];
        let end = |owner: ContextId| CopyEnd::new(&self.members[owner].context, image(owner), [0, 0]);
        match command {
            Command::Clear(color) => gl::clear_to(color),
            Command::Draw { cell, color } => {
                gl::use_program(member.painter.0);
                // SAFETY: the colour has four channels.
                unsafe { gl::Uniform4fv(member.tint, 1, color.map(|channel| f32::from(channel) / 255.0).as_ptr()) };
                fill(cell);
            }
            Command::Upload { texture, color } => image(texture).upload(&color.repeat((SIDE * SIDE) as usize)),
            Command::Sample { texture, cell } => {
                gl::use_program(member.sampler.0);
                image(texture).bind();
                fill(cell);
                // Mesa unbinds the texture only at the next draw. Until then, Zink changes its layout at any draw of a
                // context that has copied it, when it may be another context's turn.
                gl::use_program(member.painter.0);
                // SAFETY: no vertex array is enabled.
                unsafe { gl::DrawArrays(gl::TRIANGLES, 0, 1) };
                if self.flushes_after_sampling {
                    gl::flush();
                }
            }
            Command::Store { cell, texture } => store(cell, image(texture), 0, SIDE),
            Command::Blit { cell, to, to_cell } => {
                Blit { dst: rectangle(to_cell), ..Blit::in_place(rectangle(cell)) }.to(&self.members[to].context);
            }
            Command::Copy { from, to } => end(from).copy_to(end(to), [SIDE, SIDE, 1]),
            Command::Log(cell) => {
                store(cell, member.log.images[0], notes.log_length, 1);
                notes.log_length += 1;
            }
            Command::Swap(color) => {
                member.context.swap_buffers();
                gl::clear_to(color);
            }
            Command::Signal(value) => fences[own].signal(value),
            Command::Wait(fence, value) => fences[fence].server_wait(value),
            Command::Flush => gl::flush(),
            Command::Peek => {
                assert_eq!(gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) as u32, member.canvas.name);
                let sync = Sync::insert();
                sync.wait(0);
                sync.delete();
                gl::assert_no_error();
            }
            Command::Pause => thread::sleep(Duration::from_millis(3)),
            Command::ClientWait(fence, value) => fences[fence].client_wait(value),
            Command::Read(cell) => {
                let mut color = [0; 4];
                // SAFETY: there is room for one pixel.
                unsafe { gl::ReadPixels(left(cell), 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, color.as_mut_ptr().cast()) };
                notes.reads.push(color);
            }
            Command::Poll => {
                let sync = Sync::insert();
                eventually("the sync object is signalled", || sync.wait(0));
                sync.delete();
            }
            Command::Finish => gl::finish(),
        }
        // A texture that stayed bound would be in use by each later draw.
        if matches!(command, Command::Upload { .. } | Command::Sample { .. } | Command::Store { .. }) {
            gl::bind_texture(gl::TEXTURE_2D, 0);
        }
    }
}
