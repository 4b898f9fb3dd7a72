//! WGL_NV_gpu_affinity.

use std::{mem::offset_of, ptr};

use tandem_core::{
    gpu::Gpu,
    mask::GpuMask,
    wgl::{affinity_mask, outputs::DisplayDevice},
};

use super::arguments::output;
use crate::{
    dialect::wgl::{
        error::{Code, Result, report, succeeds},
        gpus,
        handles::Handle,
        state::wgl,
    },
    ffi::functions,
};

const ATTACHED_TO_DESKTOP: u32 = 0x1;
const PRIMARY_DEVICE: u32 = 0x4;

functions! {
    pub(super) fn function {
        "wglEnumGpusNV" => enumerate_gpus,
        "wglEnumGpuDevicesNV" => enumerate_devices,
        "wglCreateAffinityDCNV" => create_dc,
        "wglEnumGpusFromAffinityDCNV" => enumerate_gpus_of_dc,
        "wglDeleteDCNV" => delete_dc,
    }
}

#[repr(C)]
struct GpuDevice {
    size: u32,
    name: [u8; 32],
    description: [u8; 128],
    flags: u32,
    rectangle: [i32; 4],
}

impl GpuDevice {
    /// Where each member after the size ends.
    const ENDS: [usize; 4] =
        [offset_of!(Self, description), offset_of!(Self, flags), offset_of!(Self, rectangle), size_of::<Self>()];

    fn new(gpu: &Gpu, device: &DisplayDevice) -> Self {
        Self {
            size: 0,
            name: c_text(&device.name),
            description: c_text(device.description.as_ref().unwrap_or(&gpu.facts.name)),
            flags: device.rectangle.map_or(0, |_| ATTACHED_TO_DESKTOP)
                | if device.primary { PRIMARY_DEVICE } else { 0 },
            rectangle: device.rectangle.unwrap_or_default(),
        }
    }

    /// Writes the members that fit in the size that `out` states.
    ///
    /// # Safety
    /// `out` is NULL or as large as it says.
    unsafe fn write(&self, out: *mut Self) -> Result<()> {
        // SAFETY: no more bytes are written than `out` says it has, and the structure has no padding.
        unsafe {
            let (room, start) = (*output(out.cast::<u32>())? as usize, offset_of!(Self, name));
            let end = Self::ENDS.into_iter().rfind(|&end| end <= room).ok_or(Code::InsufficientBuffer)?;
            out.cast::<u8>().add(start).copy_from(ptr::from_ref(self).cast::<u8>().add(start), end - start);
        }
        Ok(())
    }
}

/// As many whole characters as fit before a NUL.
fn c_text<const N: usize>(text: &str) -> [u8; N] {
    let length = (0..N).rfind(|&length| text.is_char_boundary(length)).unwrap_or(0);
    std::array::from_fn(|index| if index < length { text.as_bytes()[index] } else { 0 })
}

fn nth_gpu(mask: Option<GpuMask>, index: u32, out: &mut Handle) -> Result<()> {
    *out = Handle::of_gpu(gpus::in_mask(&wgl().platform, mask)?.nth(index as usize).ok_or(Code::NoMoreItems)?.id);
    Ok(())
}

unsafe extern "system" fn enumerate_gpus(index: u32, out: *mut Handle) -> i32 {
    // SAFETY: the pointer is NULL or valid.
    succeeds("wglEnumGpusNV", || nth_gpu(None, index, unsafe { output(out) }?))
}

unsafe extern "system" fn enumerate_gpus_of_dc(dc: Handle, index: u32, out: *mut Handle) -> i32 {
    succeeds("wglEnumGpusFromAffinityDCNV", || {
        // SAFETY: the pointer is NULL or valid.
        nth_gpu(Some(wgl().dcs.affinity_mask(dc)?), index, unsafe { output(out) }?)
    })
}

unsafe extern "system" fn enumerate_devices(gpu: Handle, index: u32, out: *mut GpuDevice) -> i32 {
    succeeds("wglEnumGpuDevicesNV", || {
        let gpu = gpus::find(&wgl().platform, gpu)?;
        let device = wgl().platform.display_devices(gpu)?.into_iter().nth(index as usize).ok_or(Code::NoMoreItems)?;
        // SAFETY: the structure is NULL or as large as it says.
        unsafe { GpuDevice::new(gpu, &device).write(out) }
    })
}

unsafe extern "system" fn create_dc(list: *const Handle) -> Handle {
    report("wglCreateAffinityDCNV", || {
        // SAFETY: the list is NULL or ends with NULL.
        let handles = (0..).map_while(|index| unsafe { list.as_ref().and_then(|_| (*list.add(index)).non_null()) });
        let mask = affinity_mask(handles.map(|handle| Some(gpus::find(&wgl().platform, handle).ok()?.id)))?;
        wgl().dcs.create_affinity(&wgl().platform, mask)
    })
}

extern "system" fn delete_dc(dc: Handle) -> i32 {
    succeeds("wglDeleteDCNV", || wgl().dcs.delete_affinity(dc))
}

#[cfg(test)]
mod tests {
    use super::c_text;

    #[test]
    fn a_long_name_is_cut_between_characters() {
        assert_eq!(["", "abc", "abcd", "abé"].map(c_text), [*b"\0\0\0\0", *b"abc\0", *b"abc\0", *b"ab\0\0"]);
    }
}
