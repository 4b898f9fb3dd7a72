//! `tandem run`.

use std::{
    ffi::OsString,
    io::ErrorKind,
    process::{Command, ExitCode},
};

use anyhow::Result;
use clap::ValueHint;

use crate::{
    launch::{Environment, GlOptions, GpuOptions},
    sys,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    gpus: GpuOptions,
    #[command(flatten)]
    gl: GlOptions,
    /// Turn on the Vulkan layer only, and leave OpenGL with its usual driver
    #[arg(long, conflicts_with = "angle")]
    no_gl: bool,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND", value_hint = ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let environment = Environment::for_program(&args.gpus, (!args.no_gl).then_some(&args.gl))?;
    let program = &args.command[0];
    #[cfg(windows)]
    if !args.no_gl {
        crate::launch::windows::warn_of_other_gl(program.as_ref());
    }
    let error = sys::exec(environment.apply(Command::new(program).args(&args.command[1..])));
    eprintln!("tandem: error: cannot run {}: {error}", program.display());
    // The statuses that a shell gives.
    Ok(ExitCode::from(if error.kind() == ErrorKind::NotFound { 127 } else { 126 }))
}
