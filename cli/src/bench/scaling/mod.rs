//! What a second GPU adds to the frame rate.
//!
//! The first GPU is the display, which shows every frame, and the second is the worker. The ideal is two GPUs that draw
//! their shares and join nothing.

pub mod gl;
mod pipeline;
mod vulkan;

use std::time::Duration;

use anyhow::Result;

use super::harness::Bench;

/// Holds each software GPU to one core, so that two have twice the power of one, as two cards do.
pub const VARIABLES: &[(&str, &str)] = &[("LP_NUM_THREADS", "1")];

const FRAME_TIME: Duration = Duration::from_millis(30);
const ROUNDS: usize = 8;
const SHARE_OF_IDEAL: f64 = 0.92;
const APART: &str = "two that join nothing";
const ALONE: &str = "one GPU";

pub fn split_frame(bench: &Bench) -> Result<()> {
    gl::split_frame(bench)?;
    vulkan::split_frame(bench)
}

fn frames_a_sample(bench: &Bench) -> u32 {
    bench.amount(24, 4)
}

/// How many steps a fragment shader needs for a frame to take about [`FRAME_TIME`] on one GPU.
fn calibrate(bench: &Bench, most: u32, mut frame_time: impl FnMut(u32) -> Result<Duration>) -> Result<u32> {
    let mut steps = 1;
    for _ in 0..bench.amount(8, 0) {
        let shortfall = FRAME_TIME.div_duration_f64(frame_time(steps)?).min(16.0);
        // Much of a frame's time is fixed, so from few steps the nearest number would be the same again.
        let wanted = f64::from(steps) * shortfall;
        let next = (if shortfall > 1.1 { wanted.ceil() } else { wanted.round() } as u32).clamp(1, most);
        if std::mem::replace(&mut steps, next) == next {
            break;
        }
    }
    Ok(steps)
}
