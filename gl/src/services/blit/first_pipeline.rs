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

/// Deletes `program`. Zink leaves the false condition to the GPU, and a software GPU then compiles nothing. The other
/// objects are not shared, so they take no name that the program might choose.
fn draw_nothing(program: u32) {
    let _framebuffer = temporary_framebuffer(gl::DRAW_FRAMEBUFFER);
    let (array, query) = (gl::generate(gl::GenVertexArrays), gl::generate(gl::GenQueries));
    // SAFETY: the vertex array has no attribute, and each pointer is to one name.
    unsafe {
        gl::FramebufferParameteri(gl::DRAW_FRAMEBUFFER, gl::FRAMEBUFFER_DEFAULT_WIDTH, 1);
        gl::FramebufferParameteri(gl::DRAW_FRAMEBUFFER, gl::FRAMEBUFFER_DEFAULT_HEIGHT, 1);
        gl::BeginQuery(gl::ANY_SAMPLES_PASSED, query);
        gl::EndQuery(gl::ANY_SAMPLES_PASSED);
        gl::BindVertexArray(array);
        gl::UseProgram(program);
        gl::BeginConditionalRender(query, gl::QUERY_WAIT);
        gl::DrawArrays(gl::TRIANGLES, 0, 3);
        gl::EndConditionalRender();
        gl::UseProgram(0);
        gl::DeleteProgram(program);
        gl::DeleteQueries(1, &query);
        gl::DeleteVertexArrays(1, &array);
    }
}
