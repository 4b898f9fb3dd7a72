//! Fragment shaders that cover the viewport.

use std::sync::atomic::{AtomicU32, Ordering};

use gl::*;

use super::calls::*;

const VERTEX: &str = "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }";

pub struct Program(pub u32);

impl Program {
    /// `body` is that of `main`. It writes `color`, and may read `image`, which is the 2D texture of unit 0.
    pub fn new(body: &str) -> Self {
        Self::with_declarations("uniform highp sampler2D image;", body)
    }

    pub fn with_declarations(declarations: &str, body: &str) -> Self {
        Self::link(VERTEX, &format!("{declarations} out vec4 color; void main() {{ {body} }}"))
    }

    /// The sources lack their version.
    pub fn link(vertex: &str, fragment: &str) -> Self {
        let version =
            if is_es() { "#version 310 es\nprecision highp float; precision highp int;" } else { "#version 430" };
        let mut linked = 0;
        // SAFETY: each source is given with its length.
        let program = unsafe {
            let program = CreateProgram();
            for (stage, source) in [(VERTEX_SHADER, vertex), (FRAGMENT_SHADER, fragment)] {
                let (shader, source) = (CreateShader(stage), format!("{version}\n{source}"));
                ShaderSource(shader, 1, &source.as_ptr().cast(), &(source.len() as i32));
                CompileShader(shader);
                AttachShader(program, shader);
                DeleteShader(shader);
            }
            LinkProgram(program);
            GetProgramiv(program, LINK_STATUS, &mut linked);
            program
        };
        assert_eq!(linked, 1, "cannot link {fragment}");
        Self(program)
    }

    /// Thirds, which most formats hold exactly.
    pub fn noise() -> Self {
        Self::new("ivec2 at = ivec2(gl_FragCoord); color = vec4(ivec4(at, at.x / 3 + at.y, at.x * at.y) % 4) / 3.0;")
    }

    pub fn copy() -> Self {
        Self::new("color = texelFetch(image, ivec2(gl_FragCoord), 0);")
    }

    pub fn draw(&self, [width, height]: [i32; 2]) {
        use_program(self.0);
        viewport(0, 0, width, height);
        // SAFETY: no vertex array is enabled.
        unsafe { DrawArrays(TRIANGLES, 0, 3) };
        use_program(0);
    }

    pub fn delete(self) {
        // SAFETY: the call takes no pointer.
        unsafe { DeleteProgram(self.0) };
    }
}

functions! {
    super::address;
    fn glBegin(mode: u32);
    fn glVertex2i(x: i32, y: i32);
    fn glEnd();
    fn glBufferStorageEXT(target: u32, size: isize, data: *const u8, flags: u32);
}

/// A triangle in immediate mode, which covers the viewport.
pub fn draw_immediately() {
    // SAFETY: no call takes a pointer.
    unsafe {
        glBegin(TRIANGLES);
        [[-1, -1], [3, -1], [-1, 3]].into_iter().for_each(|[x, y]| glVertex2i(x, y));
        glEnd();
    }
}

/// Zeros in the first storage buffer, which the host and the GPU both see. They go with the current context.
fn shared_words<const N: usize>() -> &'static [AtomicU32; N] {
    let (target, size, zeros) = (SHADER_STORAGE_BUFFER, 4 * N as isize, [0_u32; N]);
    let flags = MAP_READ_BIT | MAP_WRITE_BIT | MAP_PERSISTENT_BIT | MAP_COHERENT_BIT;
    // SAFETY: the data and the mapping are `N` words long, and nothing unmaps them while the context lives.
    unsafe {
        BindBufferBase(target, 0, generate(GenBuffers));
        if is_es() {
            glBufferStorageEXT(target, size, zeros.as_ptr().cast(), flags);
        } else {
            BufferStorage(target, size, zeros.as_ptr().cast(), flags);
        }
        MapBufferRange(target, 0, size, flags).cast::<[AtomicU32; N]>().as_ref().expect("cannot map the buffer")
    }
}

/// Work that keeps its GPU busy until the host releases it, or for many seconds.
pub struct Brake {
    program: Program,
    pub has_started: &'static AtomicU32,
    pub is_released: &'static AtomicU32,
    /// Whether the GPU has seen that before it ran out of work.
    pub was_released: &'static AtomicU32,
}

impl Brake {
    /// It must not be used once the current context is deleted.
    pub fn create() -> Self {
        let words = "layout(std430, binding = 0) coherent buffer Words { uint started, released, seen; };";
        // lavapipe ends a shader's loops after 65,535 turns in all, so the work is many fragments.
        let spin = "for (int i = 0; i < 30000 && atomicOr(released, 0u) == 0u; i++) {}";
        let body = format!("atomicOr(started, 1u); {spin} atomicOr(seen, atomicOr(released, 0u)); color = vec4(0);");
        let [has_started, is_released, was_released] = shared_words();
        Self { program: Program::with_declarations(words, &body), has_started, is_released, was_released }
    }

    pub fn draw(&self) {
        use_program(self.program.0);
        viewport(0, 0, 8, 8);
        // SAFETY: no vertex array is enabled.
        unsafe { DrawArraysInstanced(TRIANGLES, 0, 3, 1000) };
        use_program(0);
    }
}

/// Slow draws that count their fragments in mapped memory, so that any thread can see how far the GPU has come
/// without asking GL.
pub struct Odometer {
    program: Program,
    fragments: &'static AtomicU32,
}

impl Odometer {
    pub const SIZE: [i32; 2] = [32, 32];
    pub const COLOR: [u8; 4] = [255, 0, 255, 255];

    /// It must not be read once the current context is deleted.
    pub fn create() -> Self {
        let declarations = "layout(std430, binding = 0) coherent buffer Counter { uint fragments; };";
        let work = "float x = gl_FragCoord.x; for (int i = 0; i < 2000; i++) x = sin(x) + gl_FragCoord.y;";
        let body = format!("{work} atomicAdd(fragments, x < -2.0 ? 0u : 1u); color = vec4(1, 0, 1, 1);");
        let [fragments] = shared_words();
        Self { program: Program::with_declarations(declarations, &body), fragments }
    }

    /// Fills a framebuffer of [`Self::SIZE`] with [`Self::COLOR`].
    pub fn draw(&self) {
        self.program.draw(Self::SIZE);
    }

    /// The same in immediate mode, whose vertices Mesa keeps to itself for as long as no state changes.
    pub fn draw_immediately(&self) {
        use_program(self.program.0);
        viewport(0, 0, Self::SIZE[0], Self::SIZE[1]);
        draw_immediately();
    }

    /// How many draws the GPU has done, with a fraction for one that is under way.
    pub fn draws(&self) -> f64 {
        f64::from(self.fragments.load(Ordering::SeqCst)) / f64::from(Self::SIZE[0] * Self::SIZE[1])
    }
}
