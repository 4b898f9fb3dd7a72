//! Finds out which GPUs a program will see.

use std::process::ExitCode;

use anyhow::{Result, bail};
use ash::vk;
use serde::{Deserialize, Serialize};
use tandem_core::gpu::GpuKind;

use super::{Environment, child};
use crate::vulkan::{self, Vulkan};

#[derive(Default, Serialize, Deserialize)]
pub struct Machine {
    /// For each GPU, whether it is a CPU device.
    pub cpus: Vec<bool>,
    pub loader_version: u32,
}

/// Fails unless there is a GPU.
pub fn ask(environment: &Environment) -> Result<Machine> {
    let mut command = environment.own_command()?;
    // A driver may connect to the X server, which would then reset just as the program connects.
    command.arg("probe").env_remove("DISPLAY");
    let mut machine = None;
    let ending = child::ask(command, |answer| machine = Some(answer))?;
    match (machine, ending.first_error()) {
        (Some(machine), _) => Ok(machine),
        (None, Some(error)) => bail!("{error}"),
        (None, None) => bail!("listing the GPUs failed ({}); run `tandem doctor`", ending.failure.unwrap_or_default()),
    }
}

pub fn answer() -> Result<ExitCode> {
    let vulkan = Vulkan::open()?;
    let cpus = vulkan.gpus.iter().map(|gpu| gpu.facts.kind == GpuKind::Cpu).collect();
    // SAFETY: the command has no preconditions.
    let loader_version = unsafe { vulkan::loader()?.try_enumerate_instance_version() }?.unwrap_or(vk::API_VERSION_1_0);
    child::answer(&Machine { cpus, loader_version });
    Ok(ExitCode::SUCCESS)
}
