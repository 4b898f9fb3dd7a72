//! `tandem list`.

use std::process::ExitCode;

use anyhow::Result;

use crate::{
    launch::{self, GpuOptions},
    vulkan::Vulkan,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    gpus: GpuOptions,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    launch::enter(&args.gpus, None)?;
    for gpu in &Vulkan::open()?.gpus {
        println!("{}  {}  {} {}", gpu.id, gpu.facts.name, gpu.facts.driver_name, gpu.facts.driver_info);
    }
    Ok(ExitCode::SUCCESS)
}
