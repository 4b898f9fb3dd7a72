//! The commands that set Tandem up on Windows, where no package manager does.

mod deploy;
mod register;

use std::process::ExitCode;

use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Register the layer from this folder: for the user, or for the machine when elevated
    Install,
    /// Take the layer out of the registry again
    Uninstall,
    /// Put Tandem's OpenGL beside a program, so that it is used however the program is started
    Deploy(deploy::Args),
}

pub fn run(command: &Command) -> Result<ExitCode> {
    match command {
        Command::Install => register::install()?,
        Command::Uninstall => register::uninstall()?,
        Command::Deploy(args) => deploy::run(args)?,
    }
    Ok(ExitCode::SUCCESS)
}
