//! `tandem bench`. Each benchmark runs in a process of its own, so that none inherits another's heap or threads.

mod compile;
mod draw_loop;
mod fence;
mod gl_blit;
mod harness;
mod overhead;
mod report;
mod rival;
mod samples;
mod scaling;
mod shaders;
mod vulkan_blit;

use std::{
    env,
    io::{self, IsTerminal},
    process::ExitCode,
};

use anyhow::{Context, Result, ensure};
use harness::{Bench, Message, Plan};
use report::{Remark, Report};
pub use rival::Workload;

use crate::{
    launch::{self, Environment, GlOptions, GpuOptions, child},
    vulkan::Vulkan,
};

struct Benchmark {
    name: &'static str,
    /// Set in the benchmark's process.
    variables: &'static [(&'static str, &'static str)],
    run: fn(&Bench) -> Result<()>,
}

const BENCHMARKS: &[Benchmark] = &[
    Benchmark { name: "split-frame", variables: scaling::VARIABLES, run: scaling::split_frame },
    Benchmark { name: "alternate-frame", variables: scaling::VARIABLES, run: scaling::gl::alternate_frame },
    Benchmark { name: "depth-composite", variables: scaling::VARIABLES, run: scaling::gl::depth_composite },
    Benchmark { name: "gl-blit", variables: &[], run: gl_blit::speed },
    Benchmark { name: "gl-memory", variables: &[], run: gl_blit::memory },
    Benchmark { name: "vulkan-blit", variables: &[], run: vulkan_blit::against_staging },
    Benchmark { name: "vulkan-shareable", variables: &[], run: vulkan_blit::from_shareable },
    Benchmark { name: "fence-trip", variables: &[], run: fence::round_trip },
    Benchmark { name: "fence-scale", variables: &[], run: fence::scale },
    Benchmark { name: "overhead-draw", variables: draw_loop::VARIABLES, run: draw_loop::compare },
    Benchmark { name: "compile", variables: compile::VARIABLES, run: compile::run },
    Benchmark { name: "overhead-submit", variables: &[], run: overhead::submit },
    Benchmark { name: "overhead-create", variables: &[], run: overhead::create },
];

#[derive(clap::Args)]
pub struct Args {
    /// Run only the benchmarks whose names contain one of these
    #[arg(value_name = "FILTER", value_parser = filter)]
    filters: Vec<String>,
    #[command(flatten)]
    gpus: GpuOptions,
    #[command(flatten)]
    gl: GlOptions,
    #[command(flatten)]
    plan: Plan,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Be the process of this benchmark
    #[arg(long, hide = true)]
    child: Option<String>,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    if let Some(name) = &args.child {
        let benchmark = BENCHMARKS.iter().find(|benchmark| benchmark.name == name).context("no such benchmark")?;
        (benchmark.run)(&Bench::new(benchmark.name, args.plan.clone()))?;
        return Ok(ExitCode::SUCCESS);
    }
    launch::enter_with_two_gpus(&args.gpus, &args.gl)?;
    let mut report = Report::new(&Vulkan::open()?, args.plan.quick);
    let is_chosen = |name: &str| args.filters.is_empty() || args.filters.iter().any(|filter| name.contains(filter));
    let chosen: Vec<_> = BENCHMARKS.iter().filter(|benchmark| is_chosen(benchmark.name)).collect();
    for (benchmark, number) in chosen.iter().zip(1..) {
        let title = format!("[{number}/{}] {}", chosen.len(), benchmark.name);
        show_progress(&title);
        let mut command = Environment::default().own_command()?;
        command.args(["bench", "--child", benchmark.name]).args(env::args_os().skip(2));
        command.envs(benchmark.variables.iter().copied());
        let mut ending = child::ask(command, |message| match message {
            Message::Progress(text) => show_progress(&format!("{title}: {text}")),
            Message::Row(row) => report.results.push(row),
            Message::Skipped(remark) => report.skipped.push(remark),
        })?;
        if let Some(failure) = ending.failure.take() {
            let reason = ending.first_error().map_or_else(|| format!("{failure}\n{}", ending.output), str::to_owned);
            report.failed.push(Remark { benchmark: benchmark.name.into(), reason: reason.trim().into() });
        }
    }
    show_progress("");
    if args.json {
        println!("{}", serde_json::to_string_pretty(&report)?);
    } else {
        print!("{report}");
    }
    Ok(if report.failed.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// A rival's side.
pub fn serve(workload: Workload) -> Result<ExitCode> {
    match workload {
        Workload::Draw => draw_loop::serve(false)?,
        Workload::Fenced => draw_loop::serve(true)?,
        Workload::Submit => overhead::serve_submit()?,
        Workload::Create => overhead::serve_create()?,
    }
    Ok(ExitCode::SUCCESS)
}

fn filter(text: &str) -> Result<String> {
    let names: Vec<_> = BENCHMARKS.iter().map(|benchmark| benchmark.name).collect();
    ensure!(names.iter().any(|name| name.contains(text)), "the benchmarks are {}", names.join(", "));
    Ok(text.into())
}

/// Replaces the line of progress, if there is a terminal. A line that wrapped could not be replaced.
fn show_progress(text: &str) {
    if io::stderr().is_terminal() {
        eprint!("\r\x1b[K{text:.79}");
    }
}
