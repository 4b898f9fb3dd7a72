//! Makes a companion bind a pipeline before its first blit.
//!
//! From 25.0, Zink lets the hashes of its blits' states pile up until a context has drawn with a pipeline. Two of them can
//! cancel, and the blit then gets the pipeline of another format. A companion may never draw otherwise.

use std::sync::OnceLock;

use super::{calls::temporary_framebuffer, shaders};
use crate::{
    context::{Context, gl_errors::take_error},
    gl,
};

/// Zink makes no shader object of a shader that reads its coverage.
const FRAGMENT: &str = "void main() { if (gl_SampleMaskIn[0] == 0) discard; }";

#[derive(Default)]
struct HasPipeline(OnceLock<()>);

/// The companion is current. Call it quietly.
pub(super) fn ensure(companion: &Context) {
    companion.attachments.get::<HasPipeline>().0.get_or_init(|| {
        let version = companion.version();
        let (glsl, least) = if version.is_es { ("320 es", (3, 2)) } else { ("430", (4, 3)) };
        if gl::confuses_pipelines_until_it_draws() && version.number >= least {
            draw_nothing(shaders::link(glsl, FRAGMENT));
            // The blit can do without, and must not take the error for its own.
            take_error();
        }
    });
}

/// Deletes `program`. Zink cannot see that an indirect draw is empty, and a software GPU compiles nothing for one.
fn draw_nothing(program: u32) {
    let _framebuffer = temporary_framebuffer(gl::DRAW_FRAMEBUFFER);
    let (array, buffer) = (gl::generate(gl::GenVertexArrays), gl::generate(gl::GenBuffers));
    let command = [0_u32; 4];
    // SAFETY: the buffer is as long as the command, which lies at its start. The other pointers are to one name each.
    unsafe {
        gl::FramebufferParameteri(gl::DRAW_FRAMEBUFFER, gl::FRAMEBUFFER_DEFAULT_WIDTH, 1);
        gl::FramebufferParameteri(gl::DRAW_FRAMEBUFFER, gl::FRAMEBUFFER_DEFAULT_HEIGHT, 1);
        gl::BindVertexArray(array);
        gl::BindBuffer(gl::DRAW_INDIRECT_BUFFER, buffer);
        gl::BufferData(
            gl::DRAW_INDIRECT_BUFFER,
            size_of_val(&command) as isize,
            command.as_ptr().cast(),
            gl::STREAM_DRAW,
        );
        gl::UseProgram(program);
        gl::DrawArraysIndirect(gl::TRIANGLES, std::ptr::null());
        gl::UseProgram(0);
        gl::DeleteProgram(program);
        gl::DeleteBuffers(1, &buffer);
        gl::DeleteVertexArrays(1, &array);
    }
}
