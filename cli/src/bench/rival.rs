//! One workload in two processes, with Tandem and without, which take turns.

use std::{
    io::{self, BufRead, BufReader, Lines, Write},
    process::{Child, ChildStdout, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use serde::de::DeserializeOwned;

use super::{harness::Bench, samples::Goal};
use crate::launch::{Environment, child};

/// Where its code and heap happen to lie can make a process a few percent slower for life, so several take part.
const PROCESSES_A_SIDE: usize = 9;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Workload {
    Draw,
    /// The same draws, between a wait and a signal where there are progress fences.
    Fenced,
    Submit,
    Create,
}

/// What a rival found itself running on.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Setting {
    pub gpu: String,
    pub has_tandem: bool,
}

/// Answers each request with one sample of that many repetitions, until the benchmark closes the pipe.
pub fn take_turns(setting: &Setting, mut sample: impl FnMut(u32) -> Result<Duration>) -> Result<()> {
    child::answer(setting);
    for request in io::stdin().lines() {
        child::answer(&sample(request?.parse()?)?);
    }
    Ok(())
}

/// Reports how much longer `workload` takes with Tandem, from samples of `count` repetitions.
pub fn compare(bench: &Bench, case: &str, workload: Workload, count: u32, goal: f64) -> Result<()> {
    let (mut with, mut without) = (Vec::new(), Vec::new());
    for _ in 0..bench.amount(PROCESSES_A_SIDE, 1) {
        let mut gpus = Vec::new();
        for (side, has_tandem) in [(&mut with, true), (&mut without, false)] {
            let mut rival = Rival::start(workload, has_tandem)?;
            let setting: Setting = rival.answer()?;
            if setting.has_tandem != has_tandem {
                bail!("Tandem could not be turned {}", if has_tandem { "on" } else { "off" });
            }
            gpus.push(setting.gpu);
            side.push(rival);
        }
        if gpus[0] != gpus[1] {
            bench.skip(format!("a program gets {} with Tandem and {} without", gpus[0], gpus[1]));
            return Ok(());
        }
    }
    let next = |side: &mut Vec<Rival>| {
        side.rotate_left(1);
        side[0].sample(count)
    };
    // A few percent have to show through the scheduler's noise.
    let rounds = match workload {
        Workload::Draw | Workload::Fenced => 540,
        Workload::Submit => 5400,
        Workload::Create => 1080,
    };
    let [with, without] = bench.race(
        case,
        rounds,
        [("with Tandem", &mut || next(&mut with)), ("without", &mut || next(&mut without))],
    )?;
    bench.compare(case, &with, &without, Goal::Cost(Some(goal)));
    Ok(())
}

struct Rival {
    process: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Rival {
    fn start(workload: Workload, has_tandem: bool) -> Result<Self> {
        let mut command =
            if has_tandem { Environment::default() } else { Environment::without_tandem() }.own_command()?;
        command.args(["rival", &format!("{workload:?}").to_lowercase()]);
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let lines = BufReader::new(process.stdout.take().context("no pipe")?).lines();
        Ok(Self { process, lines })
    }

    fn sample(&mut self, count: u32) -> Result<Duration> {
        self.process.stdin.as_mut().context("no pipe")?.write_all(format!("{count}\n").as_bytes())?;
        self.answer()
    }

    fn answer<T: DeserializeOwned>(&mut self) -> Result<T> {
        let answer = self.lines.by_ref().map_while(Result::ok).find_map(|line| child::parse(&line));
        answer.context("a measuring process ended early")
    }
}

impl Drop for Rival {
    fn drop(&mut self) {
        // Waiting closes its input first, which ends it.
        let _ = self.process.wait();
    }
}
