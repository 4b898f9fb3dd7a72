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
    /// Keep the vendor's own OpenGL driver, and put it on the first chosen GPU. It gets none of Tandem's extensions
    #[arg(long, conflicts_with_all = ["angle", "no_gl"])]
    native_gl: bool,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND", value_hint = ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let environment = environment(args)?;
    let program = &args.command[0];
    #[cfg(windows)]
    let program = &crate::launch::windows::find_program(program);
    let error = sys::exec(environment.apply(Command::new(program).args(&args.command[1..])));
    eprintln!("tandem: error: cannot run {}: {error}", program.display());
    // The statuses that a shell gives.
    Ok(ExitCode::from(if error.kind() == ErrorKind::NotFound { 127 } else { 126 }))
}

#[cfg(unix)]
fn environment(args: &Args) -> Result<Environment> {
    use crate::launch::{
        Installation, i386,
        overrides::{self, Control},
        program,
    };

    let installation = Installation::find()?;
    let file = program::find(&args.command[0]);
    let is_unserved = file.as_ref().is_some_and(|file| installation.cannot_serve(file));
    // Zink would only cost such a program its usual driver.
    let keeps_gl = args.no_gl || args.native_gl || is_unserved;
    let mut environment = Environment::for_program(&args.gpus, (!keeps_gl).then_some(&args.gl))?;
    if args.native_gl {
        environment.add_native_gl()?;
    }
    if is_unserved {
        let part = if args.native_gl { "its Vulkan" } else { "it" };
        let program = args.command[0].display();
        eprintln!(
            "tandem: warning: {program} is a 32-bit program, so the choice of GPU does not reach {part}; {}",
            i386::REMEDY
        );
    }

    // vkconfig can name one program, which the probe does not speak for.
    for found in overrides::find(file.as_deref()) {
        match found.control {
            Control::Off if overrides::turning_off(None).is_none() => {
                let message = format!("{found} for this program; {}", overrides::REMEDY);
                anyhow::ensure!(!environment.sources().resolve(&[]).0.selects_gpus(), message);
                eprintln!("tandem: warning: {message}");
            }
            Control::AutoExplicit => environment.enable_by_name(),
            _ => {}
        }
        if let Some(conflict) = found.other_copy(&installation.library()).filter(|_| !keeps_gl) {
            eprintln!("tandem: warning: {conflict}, so OpenGL gets no extensions; run that copy's command");
        }
    }
    Ok(environment)
}

#[cfg(windows)]
fn environment(args: &Args) -> Result<Environment> {
    anyhow::ensure!(
        !args.native_gl,
        "on Windows no variable moves a vendor's OpenGL; choose the program's GPU in Settings, System, Display, Graphics"
    );
    let environment = Environment::for_program(&args.gpus, (!args.no_gl).then_some(&args.gl))?;
    if !args.no_gl {
        crate::launch::windows::warn_of_other_gl(&args.command[0], &args.gl);
    }
    Ok(environment)
}
