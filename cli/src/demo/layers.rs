//! Split by object: each GPU draws some of the objects on a thread of its own, and the nearest pixel wins.

use std::{sync::mpsc, thread};

use anyhow::{Context as _, Result, anyhow};
use glow::HasContext;

use super::{Frame, Renderer, renderer::COLOR_AND_DEPTH, scene};
use crate::gl::{Association, COVER_SHADER, MERGE_SHADER};

pub fn draw(association: &Association, renderers: &[Renderer<'_>]) -> Result<Frame> {
    let (compositor, objects) = (&renderers[0], scene::objects());
    let whole = compositor.target.area;
    // Runs in drawing order, so that of two objects at one depth the same one wins as on one GPU.
    let start = |index: usize| (objects.len() * index).div_ceil(renderers.len());
    let share = |index| &objects[start(index)..start(index + 1)];

    // The compositor's context stays current on this thread throughout.
    let gl = compositor.context.make_current()?;
    let inbox = gl.target(compositor.size, COLOR_AND_DEPTH)?;
    let merge = gl.program(COVER_SHADER, MERGE_SHADER)?;
    let (inbox_free, arrived) = (&association.fence()?, &association.fence()?);

    thread::scope(|scope| {
        let start_worker = |index: usize| {
            let (give_turn, turn) = mpsc::channel();
            let work = move || {
                let gl = renderers[index].draw(share(index), whole)?;
                // SAFETY: it takes no arguments.
                unsafe { gl.flush() };
                // A blit goes to whatever the destination has bound at the time of the call.
                turn.recv()?;
                inbox_free.server_wait(index as u64);
                association.blit(compositor.context, whole, COLOR_AND_DEPTH);
                arrived.signal(index as u64);
                gl.check()
            };
            (index, give_turn, scope.spawn(move || work().and(association.release())))
        };
        let workers: Vec<_> = (1..renderers.len()).map(start_worker).collect();

        compositor.draw(share(0), whole)?;
        for (index, give_turn, worker) in workers {
            gl.bind(&inbox);
            inbox_free.signal(index as u64);
            // A worker that has failed says why when it is joined.
            let _ = give_turn.send(());
            let sent = worker.join().unwrap_or_else(|_| Err(anyhow!("its thread panicked")));
            sent.with_context(|| format!("GPU {}", renderers[index].context.gpu))?;
            arrived.server_wait(index as u64);
            gl.bind(&compositor.target);
            gl.draw_layer(merge, &inbox);
        }
        compositor.read()
    })
}
