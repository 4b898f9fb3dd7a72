//! `tandem doctor --full`: every transport between every pair of GPUs, each in a child of its own.

mod cases;
mod gl;
mod outcome;
mod verdict;
mod vulkan;

use std::process::ExitCode;

use anyhow::Result;
use outcome::{Api, Message, Outcome, State};
use tandem_core::transport::Transport;
pub use verdict::Pair;
use verdict::Trial;

use super::finding::Finding;
use crate::launch::{Environment, child};

const TRANSPORT_VARIABLE: &str = "VK_TANDEM_AFFINITY_TRANSPORT";

/// What one child does on the GPUs that it sees, from the first to the last.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Job {
    Transport,
    Vulkan,
    Gl,
}

/// The child's side.
pub fn serve(job: Job) -> Result<ExitCode> {
    match job {
        Job::Transport => vulkan::name_transport(),
        Job::Vulkan => vulkan::try_pair(),
        Job::Gl => gl::try_pair(),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// Two GPUs, and the environments that show a program just those, in this order.
pub struct Subject {
    pub from: u32,
    pub to: u32,
    pub vulkan: Environment,
    /// `None` where GL is not to be tried.
    pub gl: Option<Environment>,
}

impl Subject {
    fn try_transport(&self, transport: Transport) -> Result<Trial> {
        let run = |environment, job| run(environment, job, transport.name()).map(|(outcome, _)| outcome);
        let vulkan = run(&self.vulkan, Job::Vulkan)?;
        let gl = self.gl.as_ref().filter(|_| vulkan.state != State::Unavailable);
        Ok(Trial { transport, vulkan, gl: gl.map(|gl| run(gl, Job::Gl)).transpose()? })
    }
}

/// Tries every transport on every pair, and hands over each finding as it is made. `forced` is the user's setting.
pub fn survey(subjects: &[Subject], forced: Option<Transport>, mut report: impl FnMut(Finding)) -> Result<Vec<Pair>> {
    let mut pairs = Vec::new();
    for subject in subjects {
        let automatic = run(&subject.vulkan, Job::Transport, "auto")?.1;
        let mut pair = Pair::new([subject.from, subject.to], automatic, forced);
        for transport in Transport::ALL {
            let trial = subject.try_transport(transport)?;
            report(pair.finding(transport, Api::Vulkan, &trial.vulkan));
            if let Some(gl) = &trial.gl {
                report(pair.finding(transport, Api::Gl, gl));
            }
            pair.add(trial);
        }
        // The machine may only have been busy.
        if let Some(transport) = pair.slow_choice() {
            pair.add_times(&subject.try_transport(transport)?);
        }
        pairs.push(pair);
    }
    for pair in &pairs {
        report(pair.advice(&pairs, TRANSPORT_VARIABLE));
    }
    Ok(pairs)
}

/// What came of a child, and the transport that it said it had.
fn run(environment: &Environment, job: Job, setting: &str) -> Result<(Outcome, Option<Transport>)> {
    let mut command = environment.own_command()?;
    command.args(["doctor", "--child", &format!("{job:?}").to_lowercase()]).env(TRANSPORT_VARIABLE, setting);
    command.env(child::LOG_LEVEL, "info");
    let (mut outcome, mut transport, mut step) = (None, None, String::from("starting"));
    let ending = child::ask(command, |message| match message {
        Message::Transport(name) => transport = Transport::ALL.into_iter().find(|known| known.name() == name),
        Message::Step(name) => step = name,
        Message::Done(done) => outcome = Some(done),
    })?;
    let mut outcome = outcome.filter(|_| ending.failure.is_none()).unwrap_or_else(|| {
        let ended = || format!("the process ended early ({})", ending.failure.as_deref().unwrap_or("no result"));
        let cause = ending.first_error().map_or_else(ended, |error| error.lines().next().unwrap_or(error).into());
        Outcome::without_figures(State::Failed, format!("{step}: {cause}"))
    });
    let refusal = ending.output.lines().find_map(|line| line.split_once(" failed its trial: "));
    if let Some((_, cause)) = refusal.filter(|_| outcome.state == State::Unavailable) {
        outcome.detail = format!("it failed the layer's own trial: {cause}");
    }
    Ok((outcome, transport))
}
