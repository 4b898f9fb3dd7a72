//! The displays on each GPU, as WGL_NV_gpu_affinity reports them.

use std::{
    collections::BTreeMap,
    ffi::{c_char, c_void},
    ptr,
};

use anyhow::Result;
use serde::Serialize;
use tandem_core::gpu::MAX_GPUS;

use crate::{library::Library, vulkan::text};

const ATTACHED_TO_DESKTOP: u32 = 0x1;
const PRIMARY_DEVICE: u32 = 0x4;

#[repr(C)]
struct GpuDevice {
    size: u32,
    name: [c_char; 32],
    description: [c_char; 128],
    flags: u32,
    /// Left, top, right and bottom.
    rectangle: [i32; 4],
}

type GetGpuIds = unsafe extern "system" fn(u32, *mut u32) -> u32;
type EnumGpus = unsafe extern "system" fn(u32, *mut *mut c_void) -> i32;
type EnumGpuDevices = unsafe extern "system" fn(*mut c_void, u32, *mut GpuDevice) -> i32;

#[derive(Serialize)]
pub struct Output {
    pub name: String,
    primary: bool,
    x: i32,
    y: i32,
    width: i32,
    height: i32,
}

/// The outputs that are in use, by GPU id.
pub fn by_gpu() -> Result<BTreeMap<u32, Vec<Output>>> {
    let library = Library::open()?;
    // SAFETY: each function has the type of its spec.
    let (get_ids, enum_gpus, enum_devices) = unsafe {
        (
            library.function::<GetGpuIds>(c"wglGetGPUIDsAMD")?,
            library.function::<EnumGpus>(c"wglEnumGpusNV")?,
            library.function::<EnumGpuDevices>(c"wglEnumGpuDevicesNV")?,
        )
    };

    let device = |gpu, index| {
        let size = size_of::<GpuDevice>() as u32;
        let mut device = GpuDevice { size, name: [0; 32], description: [0; 128], flags: 0, rectangle: [0; 4] };
        // SAFETY: the structure is as large as it says.
        (unsafe { enum_devices(gpu, index, &mut device) } != 0).then_some(device)
    };
    let outputs = |index| {
        let mut gpu = ptr::null_mut();
        // SAFETY: the pointer is valid.
        (unsafe { enum_gpus(index, &mut gpu) } != 0)
            .then(|| (0..).map_while(|index| device(gpu, index)).filter_map(output).collect())
    };
    let mut ids = [0; MAX_GPUS];
    // SAFETY: the array is as long as the count says.
    let count = unsafe { get_ids(MAX_GPUS as u32, ids.as_mut_ptr()) };
    Ok(ids.into_iter().zip((0..count).map_while(outputs)).collect())
}

fn output(device: GpuDevice) -> Option<Output> {
    let [left, top, right, bottom] = device.rectangle;
    (device.flags & ATTACHED_TO_DESKTOP != 0).then(|| Output {
        name: text(&device.name),
        primary: device.flags & PRIMARY_DEVICE != 0,
        x: left,
        y: top,
        width: right - left,
        height: bottom - top,
    })
}
