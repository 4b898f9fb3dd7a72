//! In a child: what a GL program does with Tandem, in the order in which it does it.

use anyhow::{Context as _, Result, ensure};
use glow::HasContext;

use super::{Finding, gl::after_own_display};
use crate::gl::{Association, Context};

const SIZE: [u32; 2] = [64, 36];

pub const REMEDY: &str = "mend what is named here; `tandem doctor --full` tries each transport";

/// A frame goes from each GPU to the next. A lone GPU sends it to a second context.
pub fn run() -> Result<Finding> {
    let association = Association::load()?;
    let system = after_own_display(|| {
        let gpus = association.gpus();
        let open = |&gpu| association.context(gpu).with_context(|| format!("GPU {gpu}"));
        let contexts = gpus.iter().cycle().take(gpus.len().max(2)).map(open).collect::<Result<Vec<_>>>()?;
        ensure!(!contexts.is_empty(), "GetGPUIDsAMD lists no GPU");
        for (from, to) in contexts.iter().zip(contexts.iter().cycle().skip(1)) {
            send_frame(&association, from, to).with_context(|| format!("from GPU {} to {}", from.gpu, to.gpu))?;
        }
        Ok(())
    })?;
    Ok(Finding::fine("", format!("a display of its own in {system}, then a context, a blit and a fence on each GPU")))
}

fn send_frame(association: &Association, from: &Context<'_>, to: &Context<'_>) -> Result<()> {
    let target = to.make_current()?.target(SIZE, glow::COLOR_BUFFER_BIT)?;
    let gl = from.make_current()?;
    gl.target(SIZE, glow::COLOR_BUFFER_BIT)?;
    // SAFETY: neither call takes a pointer.
    unsafe {
        gl.clear_color(1.0, 0.0, 1.0, 1.0);
        gl.clear(glow::COLOR_BUFFER_BIT);
    }
    let fence = association.fence()?;
    association.blit(to, target.area, glow::COLOR_BUFFER_BIT);
    gl.check().context("the blit failed")?;
    fence.signal(1);
    gl.check().context("the signal failed")?;

    let gl = to.make_current()?;
    fence.server_wait(1);
    let pixels = gl.read(target.area);
    gl.check().context("the wait or the readback failed")?;
    ensure!(pixels.chunks(4).all(|pixel| pixel == [255, 0, 255, 255]), "the pixels that arrived are wrong");
    Ok(())
}
