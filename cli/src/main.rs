//! The `tandem` command.

mod launch;
mod list;
mod run;
mod sys;
mod vulkan;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Explicit multi-GPU control for Vulkan and OpenGL programs
#[derive(Parser)]
#[command(name = "tandem", version)]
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
    #[command(hide = true)]
    Probe,
}

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::List(args) => list::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Probe => launch::probe::answer(),
    };
    result.unwrap_or_else(|error| {
        eprintln!("tandem: error: {error:#}");
        ExitCode::FAILURE
    })
}
