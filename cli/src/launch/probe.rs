//! Finds out which GPUs a program will see.

use std::process::ExitCode;

use anyhow::{Result, bail};
use tandem_core::gpu::GpuKind;

use super::{Environment, child};
use crate::vulkan::Vulkan;

/// For each GPU, of which there is at least one, whether it is a CPU device.
pub fn ask(environment: &Environment) -> Result<Vec<bool>> {
    let mut command = environment.own_command()?;
    command.arg("probe");
    let mut cpus = Vec::new();
    let ending = child::ask(command, |cpu| cpus.push(cpu))?;
    match ending.first_error() {
        _ if !cpus.is_empty() => Ok(cpus),
        Some(error) => bail!("{error}"),
        None => bail!("listing the GPUs failed ({}); run `tandem doctor`", ending.failure.unwrap_or_default()),
    }
}

pub fn answer() -> Result<ExitCode> {
    Vulkan::open()?.gpus.iter().for_each(|gpu| child::answer(&(gpu.facts.kind == GpuKind::Cpu)));
    Ok(ExitCode::SUCCESS)
}
