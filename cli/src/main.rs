//! The `tandem` command.

mod bench;
mod cuda;
mod demo;
mod doctor;
mod gl;
mod launch;
mod library;
mod list;
mod manual;
mod run;
#[cfg(windows)]
mod setup;
mod sys;
mod table;
mod vulkan;

use std::{path::PathBuf, process::ExitCode};

use clap::{Parser, Subcommand};

/// Explicit multi-GPU control for Vulkan and OpenGL programs
#[derive(Parser)]
#[command(name = "tandem", version, after_long_help = manual::ENVIRONMENT)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the GPUs, and how pixels travel between them
    List(list::Args),
    /// Run a program with Tandem turned on
    Run(run::Args),
    /// Check that everything works, and say what to do if it does not
    Doctor(doctor::Args),
    /// Share a 3D scene among the GPUs, check the result, and write a picture of who drew what
    Demo(demo::Args),
    /// Measure blits, fences and overheads against what a program could do without Tandem
    Bench(bench::Args),
    #[cfg(windows)]
    #[command(flatten)]
    Setup(setup::Command),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Man { folder: PathBuf },
    #[command(hide = true)]
    Probe,
    #[command(hide = true)]
    CudaDevices,
    #[command(hide = true)]
    Rival { workload: bench::Workload },
    #[command(hide = true)]
    Examine { subject: doctor::Subject },
}

fn main() -> ExitCode {
    sys::restore_sigpipe();
    let result = match Cli::parse().command {
        Command::List(args) => list::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Doctor(args) => doctor::run(&args),
        Command::Demo(args) => demo::run(&args),
        Command::Bench(args) => bench::run(&args),
        #[cfg(windows)]
        Command::Setup(command) => setup::run(&command),
        Command::Rival { workload } => bench::serve(workload),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man { folder } => manual::pages(&folder),
        Command::Examine { subject } => doctor::examine(subject),
        Command::CudaDevices => cuda::answer(),
        Command::Probe => launch::probe::answer(),
    };
    result.unwrap_or_else(|error| {
        eprintln!("tandem: error: {error:#}");
        ExitCode::FAILURE
    })
}
