//! What a benchmark uses to measure and to report, in its own process.

use std::{
    cell::Cell,
    fmt,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::{
    report::{Remark, Row},
    samples::{Goal, Samples},
};
use crate::launch::child;

/// Rounds that fill the caches and pools, and are not counted.
const WARM_UP_ROUNDS: usize = 2;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(250);

#[derive(clap::Args, Clone)]
pub struct Plan {
    /// Measure frames of these sizes only
    #[arg(long = "size", value_name = "SIZES", value_delimiter = ',')]
    sizes: Vec<Size>,
    /// Take N samples of each contender, instead of each benchmark's own number
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    rounds: Option<u16>,
    /// Only check that the benchmarks work: small frames, few rounds, and figures that mean little
    #[arg(long)]
    pub quick: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    #[value(name = "256")]
    Small,
    #[value(name = "1080p")]
    FullHd,
    #[value(name = "4k", alias = "4K")]
    UltraHd,
}

impl Size {
    pub fn pixels(self) -> [u32; 2] {
        match self {
            Self::Small => [256, 256],
            Self::FullHd => [1920, 1080],
            Self::UltraHd => [3840, 2160],
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [width, height] = self.pixels();
        write!(formatter, "{width}x{height}")
    }
}

#[derive(Serialize, Deserialize)]
pub enum Message {
    Progress(String),
    Row(Row),
    Skipped(Remark),
}

/// A name, and a function that does the job and returns the time that counts, so that it can prepare and check unseen.
pub type Contender<'a> = (&'a str, &'a mut dyn FnMut() -> Result<Duration>);

pub struct Bench {
    name: &'static str,
    plan: Plan,
    last_progress: Cell<Instant>,
}

impl Bench {
    pub fn new(name: &'static str, plan: Plan) -> Self {
        Self { name, plan, last_progress: Cell::new(Instant::now()) }
    }

    /// `full`, or `quick` if the run is only a check.
    pub fn amount<T>(&self, full: T, quick: T) -> T {
        if self.plan.quick { quick } else { full }
    }

    pub fn sizes(&self) -> &[Size] {
        match &self.plan.sizes[..] {
            [] => self.amount(&[Size::Small, Size::FullHd, Size::UltraHd], &[Size::Small]),
            sizes => sizes,
        }
    }

    /// Like [`Self::sizes`], for a benchmark that takes one size unless it is asked for others.
    pub fn sizes_or_full_hd(&self) -> &[Size] {
        if self.plan.sizes.is_empty() && !self.plan.quick { &[Size::FullHd] } else { self.sizes() }
    }

    /// Takes one sample of each contender a round. The order changes, since each leaves the caches to the next.
    pub fn race<const N: usize>(&self, case: &str, rounds: usize, contenders: [Contender; N]) -> Result<[Samples; N]> {
        let rounds = self.plan.rounds.map_or(self.amount(rounds, 3), usize::from);
        let warm_up = self.amount(WARM_UP_ROUNDS, 1);
        let mut times = [const { Vec::new() }; N];
        for round in 0..warm_up + rounds {
            self.progress(case, round, warm_up + rounds);
            for index in order(round, N) {
                let name = contenders[index].0;
                times[index].push((contenders[index].1)().with_context(|| format!("{case}, {name}"))?);
            }
        }
        Ok(std::array::from_fn(|index| Samples::times(contenders[index].0, &times[index][warm_up..])))
    }

    /// Adds a row to the results. Both sets of samples come from one race.
    pub fn compare(&self, case: &str, subject: &Samples, baseline: &Samples, goal: Goal) {
        child::answer(&Message::Row(Row::new(self.name, case, subject, baseline, goal)));
    }

    /// Says why this machine cannot measure something.
    pub fn skip(&self, reason: impl Into<String>) {
        child::answer(&Message::Skipped(Remark { benchmark: self.name.into(), reason: reason.into() }));
    }

    /// A benchmark that is silent for a minute is taken to hang.
    pub fn progress(&self, case: &str, done: usize, total: usize) {
        if self.last_progress.get().elapsed() >= PROGRESS_INTERVAL {
            self.last_progress.set(Instant::now());
            child::answer(&Message::Progress(format!("{case}, {}%", 100 * done / total)));
        }
    }
}

/// The mean time of one of `count` calls.
pub fn time(count: u32, mut job: impl FnMut() -> Result<()>) -> Result<Duration> {
    let start = Instant::now();
    (0..count).try_for_each(|_| job())?;
    Ok(start.elapsed() / count)
}

/// Williams' design: in `2 * count` rounds each contender takes each place, and follows each other one, equally often.
fn order(round: usize, count: usize) -> impl Iterator<Item = usize> {
    let backwards = round / count % 2 == 1;
    let places = (0..count).map(move |place| if backwards { count - 1 - place } else { place });
    places.map(move |place| (round + if place % 2 == 1 { place.div_ceil(2) } else { count - place / 2 }) % count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_contender_follows_each_other_equally_often() {
        for count in 1..8 {
            let mut follows = vec![vec![0; count]; count];
            for round in 0..2 * count {
                let mut order: Vec<_> = order(round, count).collect();
                order.windows(2).for_each(|pair| follows[pair[0]][pair[1]] += 1);
                order.sort();
                assert!(order.into_iter().eq(0..count));
            }
            for (first, row) in follows.iter().enumerate() {
                assert!(row.iter().enumerate().all(|(next, &times)| times == if next == first { 0 } else { 2 }));
            }
        }
    }
}
