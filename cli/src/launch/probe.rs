//! Finds out which GPUs a program will see.

use std::{fmt, process::ExitCode};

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
    pub cards: Vec<Card>,
    pub loader_version: u32,
}

/// What it takes to name a GPU to its vendor's GL driver.
#[derive(Serialize, Deserialize)]
pub struct Card {
    pub id: u32,
    pub name: String,
    pub is_cpu: bool,
    pub vendor_id: u32,
    pub driver: String,
    pub pci: Option<String>,
}

impl fmt::Display for Card {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "GPU {} ({})", self.id, self.name)
    }
}

/// Fails unless there is a GPU.
pub fn ask(environment: &Environment) -> Result<Machine> {
    let mut command = environment.own_command()?;
    // A driver may connect to the X server, which would then reset just as the program connects.
    command.arg("probe").env_remove("DISPLAY");
    let mut machine = None;
    let ending = child::ask(command, |answer| machine = Some(answer))?;
    #[cfg(unix)]
    if let Some(cause) = machine.is_none().then(|| super::overrides::turning_off(None)).flatten() {
        bail!("{cause}; {}", super::overrides::REMEDY);
    }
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
    let cards = vulkan.gpus.iter().map(|gpu| Card {
        id: gpu.id.get(),
        name: gpu.facts.name.clone(),
        is_cpu: gpu.facts.kind == GpuKind::Cpu,
        vendor_id: gpu.facts.vendor_id,
        driver: gpu.facts.driver_name.clone(),
        pci: gpu.facts.pci.map(|address| address.to_string()),
    });
    child::answer(&Machine { cpus, cards: cards.collect(), loader_version });
    Ok(ExitCode::SUCCESS)
}
