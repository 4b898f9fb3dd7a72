//! Asks which GPUs a program will see. A child does the asking, so that no driver leaves descriptors or signal
//! settings in the process that becomes the program.

use std::{
    io::Read,
    process::{ExitCode, Stdio},
};

use anyhow::{Context, Result, bail};
use tandem_core::gpu::GpuKind;

use super::Environment;
use crate::vulkan::Vulkan;

/// Other layers print too, so the answer's lines are marked.
const GPU: &str = "tandem-probe: ";
const ERROR: &str = "tandem: error: ";

/// Whether each GPU is a CPU device is all that the answer tells.
pub fn ask(environment: &Environment) -> Result<Vec<GpuKind>> {
    let (mut reader, writer) = std::io::pipe()?;
    let mut child = environment
        .own_command()?
        .arg("probe")
        .env("VK_TANDEM_AFFINITY_LOG_LEVEL", "error")
        .env("VK_TANDEM_AFFINITY_LOG_FILE", "stderr")
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer)
        .spawn()
        .context("cannot start tandem again")?;
    let mut output = Vec::new();
    reader.read_to_end(&mut output)?;
    // Waiting fails if the caller ignores SIGCHLD, and the output says enough.
    let _ = child.wait();

    let output = String::from_utf8_lossy(&output);
    let kind = |line: &str| line.strip_prefix(GPU).map(|cpu| if cpu == "true" { GpuKind::Cpu } else { GpuKind::Other });
    let kinds: Vec<GpuKind> = output.lines().filter_map(kind).collect();
    if kinds.is_empty() {
        // The first error is the cause, and later ones follow from it.
        let cause = output.split(ERROR).nth(1);
        bail!("{}", cause.unwrap_or("a Vulkan driver or layer crashed while listing GPUs; run `tandem doctor`").trim());
    }
    Ok(kinds)
}

pub fn answer() -> Result<ExitCode> {
    for gpu in &Vulkan::open()?.gpus {
        println!("\n{GPU}{}", gpu.facts.kind == GpuKind::Cpu);
    }
    Ok(ExitCode::SUCCESS)
}
