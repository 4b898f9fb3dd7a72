//! Which GPU is which for CUDA.
//!
//! A process that has initialised CUDA cannot use it in the children that it forks. So the `tandem` command asks CUDA,
//! in a process of its own.

use std::{
    env,
    path::PathBuf,
    process::{Command, Stdio},
};

use tandem_core::{
    gpu::{Gpu, Uuid},
    selector::{VISIBLE_DEVICES, VisibleDevices},
};

use crate::{process::PROCESS, sys};

/// From the library's folder: in an installation, in a build or on Windows, and from the 32-bit library.
const COMMAND_FOLDERS: [&str; 3] = ["../bin", ".", "../../../bin"];

/// The machine's GPUs in CUDA's order, or why that is not known.
pub(crate) fn devices() -> Result<Vec<Uuid>, String> {
    PROCESS.cuda_devices.get_or_init(ask).clone()
}

/// The number that CUDA gives `gpu` in this process.
pub fn ordinal(gpu: &Gpu) -> Option<usize> {
    // NVIDIA's Vulkan driver asks EGL for CUDA's devices as it starts, and would take Tandem's for its own.
    if sys::is_inside_vulkan() {
        return None;
    }
    // Most machines have no CUDA, and a sandbox may forbid starting a process.
    // SAFETY: loading the driver's library initialises no device.
    unsafe { libloading::Library::new(sys::CUDA_DRIVER) }.map(std::mem::forget).ok()?;
    let mut devices = devices().inspect_err(|reason| log::info!("no CUDA devices: {reason}")).ok()?;
    if let Some(list) = env::var_os(VISIBLE_DEVICES) {
        devices = list.to_str()?.parse::<VisibleDevices>().ok()?.filter(&devices);
    }
    devices.iter().position(|uuid| *uuid == gpu.facts.device_uuid)
}

fn ask() -> Result<Vec<Uuid>, String> {
    let tandem = command().ok_or("the tandem command, which asks it, is not installed beside the library")?;
    let failed = |error| format!("{} cannot be run to ask it ({error})", tandem.display());
    let mut command = Command::new(&tandem);
    command.arg("cuda-devices").env_remove(VISIBLE_DEVICES);
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().map_err(failed)?;
    let answer = child.stdout.take().map(std::io::read_to_string);
    // The program may reap its children itself, so the answer must do without a status.
    let status = child.wait().map_or_else(|error| error.to_string(), |status| status.to_string());

    // Preloaded libraries print too.
    for line in answer.transpose().map_err(failed)?.unwrap_or_default().lines() {
        if let Some(reason) = line.strip_prefix("cuda-error: ") {
            return Err(reason.into());
        }
        if let Some(list) = line.strip_prefix("cuda-devices:") {
            let uuids = list.split_whitespace().map(|hex| u128::from_str_radix(hex, 16).map(u128::to_be_bytes));
            return uuids.collect::<Result<_, _>>().map_err(|_| format!("its answer is garbled: {line}"));
        }
    }
    Err(format!("the process that asked it gave no answer ({status})"))
}

fn command() -> Option<PathBuf> {
    let library = sys::own_library()?.canonicalize().ok()?;
    let (folder, name) = (library.parent()?, format!("tandem{}", env::consts::EXE_SUFFIX));
    COMMAND_FOLDERS.iter().map(|relative| folder.join(relative).join(&name)).find(|path| path.is_file())
}
