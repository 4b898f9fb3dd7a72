//! The manual pages and shell completions, from the definition of the arguments.

use std::{io, path::Path, process::ExitCode};

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;

pub const ENVIRONMENT: &str = "\
Environment:
  TANDEM_ENABLE=1          Turns an installed layer on without `tandem run`
  TANDEM_DISABLE=1         Turns it off, whatever else is set
  VK_TANDEM_AFFINITY_KEY   Sets KEY, such as GPUS, TRANSPORT or LOG_LEVEL
  VK_LAYER_SETTINGS_PATH   Names a vk_layer_settings.txt";

pub fn completions(shell: Shell) -> Result<ExitCode> {
    // The generators would offer hidden subcommands too.
    let all = Cli::command();
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut command = clap::Command::new("tandem").version(env!("CARGO_PKG_VERSION")).subcommands(shown);
    clap_complete::generate(shell, &mut command, "tandem", &mut io::stdout());
    Ok(ExitCode::SUCCESS)
}

pub fn pages(folder: &Path) -> Result<ExitCode> {
    clap_mangen::generate_to(Cli::command(), folder)
        .with_context(|| format!("cannot write to {}", folder.display()))?;
    Ok(ExitCode::SUCCESS)
}
