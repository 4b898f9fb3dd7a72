//! GDI's functions for pixel formats, and WGL_ARB_pixel_format.

use std::ptr;

use tandem_core::wgl::{descriptor::Descriptor, pixel_format::PixelFormats};

use super::arguments::output;
use crate::{
    dialect::wgl::{
        error::{Code, Result, report, succeeds},
        handles::Handle,
        platform::Platform,
        state::wgl,
    },
    ffi::{self, functions},
};

functions! {
    pub(super) fn function {
        "ChoosePixelFormat" | "wglChoosePixelFormat" => choose,
        "DescribePixelFormat" | "wglDescribePixelFormat" => describe,
        "GetPixelFormat" | "wglGetPixelFormat" => get,
        "SetPixelFormat" | "wglSetPixelFormat" => set,
        "wglChoosePixelFormatARB" => choose_by_attributes,
        "wglGetPixelFormatAttribivARB" => get_integers,
        "wglGetPixelFormatAttribfvARB" => get_floats,
    }
}

/// `error` is that of a handle that is no DC.
fn formats_of(dc: Handle, error: Code) -> Result<&'static PixelFormats> {
    wgl().check_dc(dc, error)?;
    Ok(wgl().platform.formats()?)
}

unsafe extern "system" fn choose(dc: Handle, wanted: *const Descriptor) -> i32 {
    report("ChoosePixelFormat", || {
        let formats = formats_of(dc, Code::InvalidHandle)?;
        // SAFETY: the pointer is NULL or valid.
        let wanted = unsafe { wanted.as_ref() }.ok_or(Code::InvalidParameter)?;
        Ok(formats.nearest(wanted.wish(wgl().dc(dc).is_ok_and(|dc| dc.is_window()))).index)
    })
}

/// With no descriptor it only counts the formats.
unsafe extern "system" fn describe(dc: Handle, index: i32, room: u32, out: *mut u8) -> i32 {
    report("DescribePixelFormat", || {
        let formats = formats_of(dc, Code::InvalidHandle)?;
        if !out.is_null() {
            let descriptor = Descriptor::new(formats.get(index)?);
            // SAFETY: `out` has this much room.
            unsafe { out.copy_from(ptr::from_ref(&descriptor).cast(), size_of::<Descriptor>().min(room as usize)) };
        }
        Ok(formats.gdi_count())
    })
}

extern "system" fn get(dc: Handle) -> i32 {
    report("GetPixelFormat", || Ok(wgl().dc(dc)?.facts().format.ok_or(Code::InvalidPixelFormat)?.index))
}

extern "system" fn set(dc: Handle, index: i32, _: *const Descriptor) -> i32 {
    succeeds("SetPixelFormat", || {
        if Platform::is_stacks_dc(dc) {
            return Ok(());
        }
        wgl().dc(dc)?.set_format(wgl().platform.formats()?.get(index)?)
    })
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
        let all = formats_of(dc, Code::DcNotFound)?;
        let mut attributes = ffi::attributes(integers, 0);
        attributes.extend(ffi::attributes(floats, 0.0).iter().map(|pair| pair.map(|value| value.ceil() as i32)));
        let chosen: Vec<i32> = all.matching(&attributes)?.iter().take(room as usize).map(|it| it.index).collect();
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
        // SAFETY: `out` is not NULL, so it has room for the values.
        count => unsafe { out.copy_from(values.as_ptr(), count) },
    }
    Ok(())
}

/// # Safety
/// `names` is NULL or as long as `count` says.
unsafe fn attributes(dc: Handle, index: i32, plane: i32, count: u32, names: *const i32) -> Result<Vec<i32>> {
    let formats = formats_of(dc, Code::DcNotFound)?;
    if plane != 0 || names.is_null() && count > 0 {
        return Err(Code::InvalidParameter.into());
    }
    // SAFETY: `names` is not NULL, so it is as long as the count.
    (0..count as usize).map(|at| Ok(formats.query(index, unsafe { *names.add(at) })?)).collect()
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
