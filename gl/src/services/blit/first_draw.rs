//! Until a context has drawn, Zink from 25.0 loses track of its pipeline's hash, and may blit with the pipeline of another
//! format. A context that only receives blits never draws, so Tandem does that once.

use std::sync::OnceLock;

use super::{group::group, renderbuffer::Renderbuffer, scissor};
use crate::{
    context::{Context, gl_errors::take_error},
    gl,
};

#[derive(Default)]
struct FirstDraw(OnceLock<()>);

/// The context is current, with no condition on its rendering. Call it quietly.
pub(super) fn ensure(context: &Context) {
    context.attachments.get::<FirstDraw>().0.get_or_init(|| {
        // Lavapipe takes the formats from the framebuffer, and would compile for the draw.
        if context.device().is_ok_and(|device| !device.is_cpu()) && gl::confuses_pipelines_until_it_draws() {
            draw(context);
            take_error();
        }
    });
}

/// A clear of some channels is a draw, and needs none of the program's state.
fn draw(context: &Context) {
    let _names = group(context).own_names.keep();
    let Ok(target) = Renderbuffer::new(context, gl::RGBA8, [1, 1]) else { return };
    let _state = (
        target.bind(gl::DRAW_FRAMEBUFFER),
        scissor::replaced(context, None),
        gl::switched(gl::RASTERIZER_DISCARD, false),
    );
    let mut mask = [0; 4];
    // SAFETY: the mask and the colour have four values each.
    unsafe {
        gl::GetBooleanv(gl::COLOR_WRITEMASK, mask.as_mut_ptr());
        gl::ColorMaski(0, 1, 0, 0, 0);
        gl::ClearBufferfv(gl::COLOR, 0, [0.0; 4].as_ptr());
        gl::ColorMaski(0, mask[0], mask[1], mask[2], mask[3]);
    }
}
