//! Layer planes. As with today's drivers, no pixel format has an overlay or an underlay.

use std::ffi::c_void;

use windows_sys::Win32::{Foundation::ERROR_INVALID_PARAMETER, Graphics::Gdi::HDC};

use crate::wgl::{Context, fail, wglCreateContext, wglSwapLayerBuffers};

const SWAP_MULTIPLE_MAX: u32 = 16;

/// `WGLSWAP`.
#[repr(C)]
struct Swap {
    dc: HDC,
    planes: u32,
}

#[unsafe(no_mangle)]
extern "system" fn wglCreateLayerContext(dc: HDC, plane: i32) -> Context {
    // SAFETY: Tandem checks the handle.
    if plane == 0 { unsafe { wglCreateContext(dc) } } else { fail(ERROR_INVALID_PARAMETER) }
}

/// Returns a bit for each swap that succeeded.
#[unsafe(no_mangle)]
unsafe extern "system" fn wglSwapMultipleBuffers(count: u32, swaps: *const Swap) -> u32 {
    if swaps.is_null() || count > SWAP_MULTIPLE_MAX {
        return fail(ERROR_INVALID_PARAMETER);
    }
    let mut swapped = 0;
    // SAFETY: the array is as long as the count says.
    for (index, swap) in unsafe { std::slice::from_raw_parts(swaps, count as usize) }.iter().enumerate() {
        // SAFETY: Tandem checks the handle.
        swapped |= u32::from(unsafe { wglSwapLayerBuffers(swap.dc, swap.planes) } != 0) << index;
    }
    swapped
}

#[unsafe(no_mangle)]
extern "system" fn wglDescribeLayerPlane(_: HDC, _format: i32, _plane: i32, _size: u32, _: *mut c_void) -> i32 {
    fail(ERROR_INVALID_PARAMETER)
}

#[unsafe(no_mangle)]
extern "system" fn wglGetLayerPaletteEntries(_: HDC, _plane: i32, _first: i32, _count: i32, _: *mut u32) -> i32 {
    fail(ERROR_INVALID_PARAMETER)
}

#[unsafe(no_mangle)]
extern "system" fn wglSetLayerPaletteEntries(_: HDC, _plane: i32, _first: i32, _count: i32, _: *const u32) -> i32 {
    fail(ERROR_INVALID_PARAMETER)
}

#[unsafe(no_mangle)]
extern "system" fn wglRealizeLayerPalette(_: HDC, _plane: i32, _realize: i32) -> i32 {
    fail(ERROR_INVALID_PARAMETER)
}
