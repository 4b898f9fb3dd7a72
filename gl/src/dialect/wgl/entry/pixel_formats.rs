//! GDI's functions for pixel formats, and WGL_ARB_pixel_format.

use std::ptr;

use tandem_core::wgl::pixel_format::{PixelFormat, Wish};

use super::output;
use crate::{
    dialect::wgl::{
        dc,
        error::{Code, Result, report, succeeds},
        handles::Handle,
    },
    ffi::{self, functions},
};

const DOUBLE_BUFFER: u32 = 0x1;
const DRAW_TO_WINDOW: u32 = 0x4;
const SUPPORT_OPENGL: u32 = 0x20;
const DEPTH_DONT_CARE: u32 = 0x2000_0000;
const DOUBLE_BUFFER_DONT_CARE: u32 = 0x4000_0000;

functions! {
    pub(super) fn function {
        "ChoosePixelFormat" => choose,
        "DescribePixelFormat" => describe,
        "GetPixelFormat" => get,
        "SetPixelFormat" => set,
        "wglChoosePixelFormatARB" => choose_by_attributes,
        "wglGetPixelFormatAttribivARB" => get_integers,
        "wglGetPixelFormatAttribfvARB" => get_floats,
    }
}

/// `PIXELFORMATDESCRIPTOR`, which has no padding.
#[derive(Default)]
#[repr(C)]
struct Descriptor {
    size: u16,
    version: u16,
    flags: u32,
    pixel_type: u8,
    color_bits: u8,
    /// Of red, green, blue and alpha.
    bits_and_shifts: [[u8; 2]; 4],
    accumulation_bits: [u8; 5],
    depth_bits: u8,
    stencil_bits: u8,
    auxiliary_buffers: u8,
    layer_type: u8,
    reserved: u8,
    layer_masks: [u32; 3],
}

impl Descriptor {
    fn new(format: PixelFormat) -> Self {
        let flag = |is_set, bit| if is_set { bit } else { 0 };
        Self {
            size: size_of::<Self>() as u16,
            version: 1,
            flags: SUPPORT_OPENGL
                | flag(format.double_buffer, DOUBLE_BUFFER)
                | flag(format.draws_to_window(), DRAW_TO_WINDOW),
            color_bits: 32,
            bits_and_shifts: [[8, 16], [8, 8], [8, 0], [8, 24]],
            depth_bits: format.depth_bits,
            stencil_bits: format.stencil_bits,
            ..Self::default()
        }
    }

    fn wish(&self, is_for_window: bool) -> Wish {
        let has = |bit| self.flags & bit != 0;
        Wish {
            window: is_for_window || has(DRAW_TO_WINDOW),
            double_buffer: (!has(DOUBLE_BUFFER_DONT_CARE)).then(|| has(DOUBLE_BUFFER)),
            depth_bits: (!has(DEPTH_DONT_CARE)).then_some(self.depth_bits),
            stencil_bits: self.stencil_bits,
        }
    }
}

unsafe extern "system" fn choose(dc: Handle, wanted: *const Descriptor) -> i32 {
    report("ChoosePixelFormat", || {
        // SAFETY: the pointer is NULL or valid.
        let (dc, wanted) = (dc::find(dc)?, unsafe { wanted.as_ref() }.ok_or(Code::InvalidParameter)?);
        Ok(PixelFormat::nearest(wanted.wish(dc.is_window())).index)
    })
}

/// With no descriptor it only counts the formats.
unsafe extern "system" fn describe(dc: Handle, index: i32, room: u32, out: *mut u8) -> i32 {
    report("DescribePixelFormat", || {
        dc::find(dc)?;
        if !out.is_null() {
            let descriptor = Descriptor::new(PixelFormat::from_index(index)?);
            // SAFETY: `out` has this much room.
            unsafe { out.copy_from(ptr::from_ref(&descriptor).cast(), size_of::<Descriptor>().min(room as usize)) };
        }
        Ok(PixelFormat::COUNT)
    })
}

extern "system" fn get(dc: Handle) -> i32 {
    report("GetPixelFormat", || Ok(dc::find(dc)?.facts().format.ok_or(Code::InvalidPixelFormat)?.index))
}

extern "system" fn set(dc: Handle, index: i32, _: *const Descriptor) -> i32 {
    succeeds("SetPixelFormat", || dc::find(dc)?.set_format(PixelFormat::from_index(index)?))
}

unsafe extern "system" fn choose_by_attributes(
    dc: Handle,
    integers: *const i32,
    floats: *const f32,
    room: u32,
    formats: *mut i32,
    count: *mut u32,
) -> i32 {
    // SAFETY: each pointer is NULL or valid, and `formats` has this much room.
    succeeds("wglChoosePixelFormatARB", || unsafe {
        dc::find_for_arb(dc)?;
        let mut attributes = ffi::attributes(integers, 0);
        attributes.extend(ffi::attributes(floats, 0.0).iter().map(|pair| pair.map(|value| value.ceil() as i32)));
        let chosen: Vec<i32> =
            PixelFormat::matching(&attributes)?.iter().take(room as usize).map(|it| it.index).collect();
        let count = output(count)?;
        write_all(&chosen, formats).map(|()| *count = chosen.len() as u32)
    })
}

/// # Safety
/// `out` is NULL or has room for the values.
unsafe fn write_all<T>(values: &[T], out: *mut T) -> Result<()> {
    match values.len() {
        0 => {}
        _ if out.is_null() => return Err(Code::InvalidParameter.into()),
        // SAFETY: the caller's contract.
        count => unsafe { out.copy_from(values.as_ptr(), count) },
    }
    Ok(())
}

/// # Safety
/// `names` is NULL or as long as `count` says.
unsafe fn attributes(dc: Handle, index: i32, plane: i32, count: u32, names: *const i32) -> Result<Vec<i32>> {
    dc::find_for_arb(dc)?;
    if plane != 0 || names.is_null() && count > 0 {
        return Err(Code::InvalidParameter.into());
    }
    // SAFETY: the caller's contract.
    (0..count as usize).map(|at| Ok(PixelFormat::query(index, unsafe { *names.add(at) })?)).collect()
}

unsafe extern "system" fn get_integers(
    dc: Handle,
    index: i32,
    plane: i32,
    count: u32,
    names: *const i32,
    out: *mut i32,
) -> i32 {
    // SAFETY: each array is NULL or as long as the count says.
    succeeds("wglGetPixelFormatAttribivARB", || unsafe { write_all(&attributes(dc, index, plane, count, names)?, out) })
}

unsafe extern "system" fn get_floats(
    dc: Handle,
    index: i32,
    plane: i32,
    count: u32,
    names: *const i32,
    out: *mut f32,
) -> i32 {
    // SAFETY: each array is NULL or as long as the count says.
    succeeds("wglGetPixelFormatAttribfvARB", || unsafe {
        let values = attributes(dc, index, plane, count, names)?;
        write_all(&values.into_iter().map(|value| value as f32).collect::<Vec<_>>(), out)
    })
}
