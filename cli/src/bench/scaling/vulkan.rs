//! Split frames in Vulkan: one thread submits a half to each GPU, and a blit that joins them.

use std::{cell::Cell, time::Duration};

use anyhow::{Result, ensure};
use ash::vk;
use tandem_api::BlitInfo;

use super::{ALONE, APART, ROUNDS, SHARE_OF_IDEAL, calibrate, frames_a_sample, pipeline::Canvas};
use crate::{
    bench::{
        harness::{Bench, time},
        samples::Goal,
    },
    vulkan::{Resources, Vulkan},
};

/// Frames take turns among this many pictures.
const PICTURES: usize = 3;
/// The shader's steps are unrolled.
const MOST_STEPS: u32 = 2048;

pub fn split_frame(bench: &Bench) -> Result<()> {
    let vulkan = Vulkan::open()?;
    for &size in bench.sizes_or_full_hd() {
        let (display, worker) = (vulkan.device(&vulkan.gpus[0])?, vulkan.device(&vulkan.gpus[1])?);
        let case = format!("{size}, Vulkan");
        let (display, worker) = (Resources::new(&display, size.pixels())?, Resources::new(&worker, size.pixels())?);
        measure(bench, &case, [&Canvas::new(&display)?, &Canvas::new(&worker)?])?;
    }
    Ok(())
}

fn measure(bench: &Bench, case: &str, canvases: [&Canvas; 2]) -> Result<()> {
    let ([display, worker], whole) =
        (canvases.map(|canvas| canvas.resources), vk::Rect2D::from(canvases[0].image.extent));
    let upper = whole.extent(whole.extent.height(whole.extent.height / 2));
    let lower = upper.offset(vk::Offset2D { x: 0, y: upper.extent.height as i32 });
    let steps = calibrate(bench, MOST_STEPS, |steps| {
        let draw = canvases[0].draw(canvases[0].pipeline(steps, 0)?, whole)?;
        display.run(draw)?;
        time(3, || display.run(draw))
    })?;

    let seen = [
        display.host_buffer(vk::MemoryPropertyFlags::HOST_CACHED)?,
        worker.host_buffer(vk::MemoryPropertyFlags::HOST_CACHED)?,
    ];
    let looks = [display.download(&canvases[0].image, &seen[0])?, worker.download(&canvases[1].image, &seen[1])?];
    let (mut pictures, half) = (Vec::new(), display.frame_bytes() / 2);
    for seed in 0..PICTURES as u32 {
        let pipelines = [canvases[0].pipeline(steps, seed)?, canvases[1].pipeline(steps, seed)?];
        let halves = [canvases[0].draw(pipelines[0], upper)?, canvases[1].draw(pipelines[1], lower)?];
        // GPUs round differently, so each says what its own half looks like.
        for (gpu, resources) in [display, worker].into_iter().enumerate() {
            resources.run(halves[gpu])?;
            resources.run(looks[gpu])?;
        }
        let pixels = [&seen[0].read()?[..half], &seen[1].read()?[half..]].concat();
        pictures.push(Picture { halves, whole: canvases[0].draw(pipelines[0], whole)?, pixels });
    }

    let last = Cell::new(0);
    let sample = |frames: u32, submit: &dyn Fn(&Picture) -> Result<()>| -> Result<Duration> {
        let total = time(1, || {
            for _ in 0..frames {
                last.set((last.get() + 1) % PICTURES);
                submit(&pictures[last.get()])?;
            }
            worker.finish().and(display.finish())
        })?;
        Ok(total / frames)
    };
    let draw_halves = |picture: &Picture| {
        worker.submit(picture.halves[1], vk::Fence::null())?;
        display.submit(picture.halves[0], vk::Fence::null())
    };
    let (src, dst) = (canvases[1].image, canvases[0].image);
    let blit = BlitInfo { dst_queue: display.device.queue, src, dst, p_scissor: &lower, ..BlitInfo::default() };
    let join = |picture: &Picture| {
        draw_halves(picture)?;
        // SAFETY: only this thread uses the queues, and the images are as described.
        Ok(unsafe { worker.device.tandem.queue_blit_image(worker.device.queue, &blit) }?)
    };
    let frames = frames_a_sample(bench);
    let mut joined = || {
        let each = sample(frames, &join)?;
        display.run(looks[0])?;
        ensure!(seen[0].read()? == pictures[last.get()].pixels, "the last frame has wrong pixels");
        Ok(each)
    };
    let [joined, apart, alone] = bench.race(
        case,
        ROUNDS,
        [
            ("two GPUs", &mut joined),
            (APART, &mut || sample(frames, &draw_halves)),
            (ALONE, &mut || sample(frames / 4, &|picture| display.submit(picture.whole, vk::Fence::null()))),
        ],
    )?;
    bench.compare(case, &joined, &alone, Goal::Speedup(None));
    bench.compare(case, &joined, &apart, Goal::Speedup(Some(SHARE_OF_IDEAL)));
    Ok(())
}

struct Picture {
    /// The display's draw and the worker's.
    halves: [vk::CommandBuffer; 2],
    whole: vk::CommandBuffer,
    pixels: Vec<u8>,
}
