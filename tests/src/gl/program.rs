//! Fragment shaders that cover the viewport.

use gl::*;

use super::calls::*;

const VERTEX: &str = "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }";

pub struct Program(pub u32);

impl Program {
    /// `body` is that of `main`. It writes `color`, and may read `image`, which is the 2D texture of unit 0.
    pub fn new(body: &str) -> Self {
        let version =
            if is_es() { "#version 310 es\nprecision highp float; precision highp int;" } else { "#version 330" };
        let fragment = format!("uniform highp sampler2D image; out vec4 color; void main() {{ {body} }}");
        let mut linked = 0;
        // SAFETY: each source is given with its length.
        let program = unsafe {
            let program = CreateProgram();
            for (stage, source) in [(VERTEX_SHADER, VERTEX), (FRAGMENT_SHADER, &fragment)] {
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

    /// Draws `color`, and keeps a software GPU busy for a while as it does.
    pub fn slow([red, green, blue, alpha]: [u8; 4]) -> Self {
        let work = "float x = gl_FragCoord.x; for (int i = 0; i < 2000; i++) x = sin(x) + gl_FragCoord.y;";
        Self::new(&format!("{work} color = x < -2.0 ? vec4(0) : vec4({red}, {green}, {blue}, {alpha}) / 255.0;"))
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
