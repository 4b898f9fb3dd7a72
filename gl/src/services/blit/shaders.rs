//! The programs with which a companion draws.

use crate::gl;

/// A triangle that covers the viewport, from no vertex array.
const VERTEX: &str = "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }";

/// `version` is what follows `#version`. A program that does not link raises an error when it is used.
pub(super) fn link(version: &str, fragment: &str) -> u32 {
    // SAFETY: each source is given with its length.
    unsafe {
        let program = gl::CreateProgram();
        for (stage, source) in [(gl::VERTEX_SHADER, VERTEX), (gl::FRAGMENT_SHADER, fragment)] {
            let (shader, source) = (gl::CreateShader(stage), format!("#version {version}\n{source}"));
            gl::ShaderSource(shader, 1, &source.as_ptr().cast(), &(source.len() as i32));
            gl::CompileShader(shader);
            gl::AttachShader(program, shader);
            gl::DeleteShader(shader);
        }
        gl::LinkProgram(program);
        program
    }
}
