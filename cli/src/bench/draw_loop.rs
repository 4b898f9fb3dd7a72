//! What Tandem costs a GL program that draws, with no service or with fences.

use std::env;

use anyhow::{Result, ensure};
use glow::HasContext;
use tandem_core::settings::Sources;

use super::{
    harness::{Bench, time},
    rival::{self, Setting, Workload},
};
use crate::gl::{Association, Rectangle, native};

/// By the luck of its layout, glibc returns the heap after each frame in about half of all processes, with Tandem or
/// without. Those are four times slower.
pub const VARIABLES: &[(&str, &str)] = &[("MALLOC_TRIM_THRESHOLD_", "1073741824"), ("MALLOC_TOP_PAD_", "67108864")];

const SIDE: u32 = 32;
/// One a pixel, so that the calls outweigh the drawing.
const DRAWS_A_FRAME: u32 = SIDE * SIDE;

const VERTEX_SHADER: &str = "
    uniform vec2 place;
    void main() {
        vec2 corner = place + 1.4 * vec2(gl_VertexID == 1, gl_VertexID == 2);
        gl_Position = vec4(corner / 16.0 - 1.0, 0, 1);
    }";
const FRAGMENT_SHADER: &str = "uniform vec4 color; out vec4 pixel; void main() { pixel = color; }";

pub fn compare(bench: &Bench) -> Result<()> {
    let frames = bench.amount(4, 1);
    rival::compare(bench, &format!("{DRAWS_A_FRAME} GL draws"), Workload::Draw, frames, 1.02)?;
    rival::compare(bench, "the same with fences", Workload::Fenced, frames, 1.05)
}

pub fn serve(uses_fences: bool) -> Result<()> {
    // Without Tandem, nothing puts ANGLE behind libglvnd.
    let angle = Sources::read(env::vars_os()).resolve(&[]).0.angle.filter(|_| env::var_os("TANDEM_DISABLE").is_some());
    native::with_context(angle.as_deref(), |gl| {
        gl.prepare()?;
        let program = gl.program(VERTEX_SHADER, FRAGMENT_SHADER)?;
        gl.target([SIDE; 2], glow::COLOR_BUFFER_BIT)?;
        let color_of = |draw: u32, frame: u8| [(draw % SIDE) as u8, (draw / SIDE) as u8, frame, u8::MAX];
        let mut frame = 0u8;
        let setting = Setting { gpu: gl.string(glow::RENDERER), has_tandem: gl.has_progress_fences() };
        let association = (uses_fences && setting.has_tandem).then(Association::load).transpose()?;
        let (fence, mut finished) = (association.as_ref().map(Association::fence).transpose()?, 0);
        // SAFETY: no call is given a pointer but to a name, and the draws use no vertex attribute.
        unsafe {
            gl.use_program(Some(program));
            let [place, color] = ["place", "color"].map(|name| gl.get_uniform_location(program, name));
            rival::take_turns(&setting, |count| {
                let each = time(count, || {
                    frame = frame.wrapping_add(1);
                    if let Some(fence) = &fence {
                        fence.server_wait(finished);
                    }
                    gl.clear(glow::COLOR_BUFFER_BIT);
                    for draw in 0..DRAWS_A_FRAME {
                        let [x, y, blue, _] = color_of(draw, frame).map(f32::from);
                        gl.uniform_2_f32(place.as_ref(), x, y);
                        gl.uniform_4_f32(color.as_ref(), x / 255.0, y / 255.0, blue / 255.0, 1.0);
                        gl.draw_arrays(glow::TRIANGLES, 0, 3);
                    }
                    if let Some(fence) = &fence {
                        finished += 1;
                        fence.signal(finished);
                    }
                    gl.finish();
                    Ok(())
                })?;
                let expected = (0..DRAWS_A_FRAME).flat_map(|draw| color_of(draw, frame));
                ensure!(expected.eq(gl.read(Rectangle::sized([SIDE; 2]))), "the draws left the wrong pixels");
                gl.check().map(|()| each)
            })
        }
    })
}
