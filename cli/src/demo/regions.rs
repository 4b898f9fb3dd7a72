//! Split by screen region: each GPU draws a strip of the frame, and one thread drives them all.

use anyhow::{Result, ensure};

use super::{Frame, Renderer, scene};
use crate::gl::{Association, Rectangle};

pub fn draw(association: &Association, renderers: &[Renderer<'_>]) -> Result<Frame> {
    let (compositor, objects) = (&renderers[0], scene::objects());
    let whole = compositor.target.area;
    let edge = |index: usize| whole.width * index as i32 / renderers.len() as i32;
    let strip = |index| Rectangle { x: edge(index), width: edge(index + 1) - edge(index), ..whole };

    // The GPUs draw at the same time, and then take turns at the compositor's framebuffer.
    compositor.draw(&objects, strip(0))?;
    let strips_done = association.fence()?;
    strips_done.signal(1);
    for (index, renderer) in renderers.iter().enumerate().skip(1) {
        let gl = renderer.draw(&objects, strip(index))?;
        strips_done.server_wait(index as u64);
        association.blit(compositor.context, strip(index), glow::COLOR_BUFFER_BIT);
        strips_done.signal(index as u64 + 1);
        gl.check()?;
    }
    compositor.context.make_current()?;
    strips_done.server_wait(renderers.len() as u64);
    let frame = compositor.read()?;

    for (index, renderer) in renderers.iter().enumerate() {
        let (gpu, columns) = (renderer.context.gpu, edge(index) as usize..edge(index + 1) as usize);
        let mut pixels = frame.pixels().chunks(whole.width as usize).flat_map(|row| &row[columns.clone()]);
        ensure!(pixels.all(|pixel| u32::from(pixel[3]) == gpu), "the strip of GPU {gpu} did not arrive whole");
    }
    Ok(frame)
}
