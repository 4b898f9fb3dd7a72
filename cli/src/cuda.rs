//! `tandem cuda-devices`: asks CUDA for its GPUs on behalf of the layer, which must not initialise it in a program.

use std::{ffi::c_int, process::ExitCode};

use anyhow::{Context, Result, ensure};
use libloading::Library;
use tandem_core::gpu::Uuid;

use crate::sys;

pub fn answer() -> Result<ExitCode> {
    match devices() {
        Ok(uuids) => {
            let list: Vec<String> = uuids.into_iter().map(|uuid| format!("{:x}", u128::from_be_bytes(uuid))).collect();
            println!("\ncuda-devices: {}", list.join(" "));
        }
        Err(error) => println!("\ncuda-error: {error:#}"),
    }
    Ok(ExitCode::SUCCESS)
}

fn devices() -> Result<Vec<Uuid>> {
    let check = |call: &str, result: c_int| {
        ensure!(result == 0, "its {call} failed with error {result}");
        Ok(())
    };
    // SAFETY: the functions have these types in cuda.h, and write only to the variables that they are given. The
    // library is never unloaded, since it starts threads.
    unsafe {
        let cuda = Box::leak(Box::new(Library::new(sys::CUDA_DRIVER).context("its driver cannot be loaded")?));
        let init = cuda.get::<unsafe extern "system" fn(u32) -> c_int>(b"cuInit\0")?;
        let get_count = cuda.get::<unsafe extern "system" fn(&mut c_int) -> c_int>(b"cuDeviceGetCount\0")?;
        let get_device = cuda.get::<unsafe extern "system" fn(&mut c_int, c_int) -> c_int>(b"cuDeviceGet\0")?;
        // The first form names the card, as Vulkan does; the second names a MIG instance where there is one.
        let get_uuid = cuda.get::<unsafe extern "system" fn(&mut Uuid, c_int) -> c_int>(b"cuDeviceGetUuid\0");
        let get_uuid = get_uuid.or_else(|_| cuda.get(b"cuDeviceGetUuid_v2\0"))?;

        let mut count = 0;
        check("cuInit", init(0))?;
        check("cuDeviceGetCount", get_count(&mut count))?;
        let uuid_of = |ordinal| {
            let (mut device, mut uuid) = (0, Uuid::default());
            check("cuDeviceGet", get_device(&mut device, ordinal))?;
            check("cuDeviceGetUuid", get_uuid(&mut uuid, device))?;
            Ok(uuid)
        };
        (0..count).map(uuid_of).collect()
    }
}
