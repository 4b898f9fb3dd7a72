//! What a child finds out about one transport in one API.

use std::{
    fmt,
    time::{Duration, Instant},
};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::{launch::child, table};

/// The frame whose blit is timed.
pub const FRAME: [u32; 2] = [1920, 1080];
const SAMPLES: usize = 9;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Api {
    Vulkan,
    Gl,
}

impl fmt::Display for Api {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if *self == Self::Vulkan { "Vulkan" } else { "GL" })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Passed,
    Failed,
    Unavailable,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Outcome {
    pub state: State,
    pub detail: String,
    pub blit_seconds: Option<f64>,
    pub fence_seconds: Option<f64>,
}

impl Outcome {
    pub fn without_figures(state: State, detail: impl Into<String>) -> Self {
        Self { state, detail: detail.into(), blit_seconds: None, fence_seconds: None }
    }

    pub fn passed(blits: usize, fence_cases: usize, blit: Duration, fence: Duration) -> Self {
        let (blit, fence) = (blit.as_secs_f64(), fence.as_secs_f64());
        let detail = format!(
            "{blits} blits and {fence_cases} fence cases are right; a 1080p blit takes {}, a fence's round trip {}",
            table::seconds(blit),
            table::seconds(fence)
        );
        Self { state: State::Passed, detail, blit_seconds: Some(blit), fence_seconds: Some(fence) }
    }

    pub fn send(self) {
        child::answer(&Message::Done(self));
    }
}

/// From a child to the doctor.
#[derive(Serialize, Deserialize)]
pub enum Message {
    Transport(String),
    Step(String),
    Done(Outcome),
}

/// Says what the child is about to do, so that an error, a crash or a hang can be put down to it.
pub fn begin(step: impl fmt::Display) {
    child::answer(&Message::Step(step.to_string()));
}

/// The least of several times, which other programs on the machine disturb least.
pub fn least_time(mut job: impl FnMut() -> Result<()>) -> Result<Duration> {
    (0..SAMPLES).try_fold(Duration::MAX, |least, _| {
        let start = Instant::now();
        job().map(|()| least.min(start.elapsed()))
    })
}
