//! Windows, swaps and WGL_ARB_pbuffer.

use std::ffi::c_ulong;

use tandem_core::wgl::pixel_format::{MAX_PBUFFER_SIZE, PixelFormat};

use super::output;
use crate::{
    backend::glx,
    dialect::wgl::{
        current,
        dc::{self, Pbuffer},
        error::{Code, Result, report, succeeds},
        handles::Handle,
    },
    ffi::{self, functions},
};

const SWAP_MAIN_PLANE: u32 = 1;
const PBUFFER_LARGEST: i32 = 0x2033;
const PBUFFER_WIDTH: i32 = 0x2034;
const PBUFFER_HEIGHT: i32 = 0x2035;
const PBUFFER_LOST: i32 = 0x2036;

functions! {
    pub(super) fn function {
        "tandemGetWindowDC" => get_window_dc,
        "tandemReleaseWindowDC" => release_window_dc,
        "SwapBuffers" | "wglSwapBuffers" => swap,
        "wglSwapLayerBuffers" => swap_planes,
        "wglCreatePbufferARB" => create_pbuffer,
        "wglGetPbufferDCARB" => get_pbuffer_dc,
        "wglReleasePbufferDCARB" => release_pbuffer_dc,
        "wglDestroyPbufferARB" => destroy_pbuffer,
        "wglQueryPbufferARB" => query_pbuffer,
    }
}

unsafe extern "system" fn get_window_dc(display: ffi::Handle, window: c_ulong) -> Handle {
    report("tandemGetWindowDC", || {
        // The server may not have heard of the window yet.
        // SAFETY: the display is NULL or open.
        unsafe { glx::synchronize(display) };
        dc::of_window(window.try_into().map_err(|_| Code::InvalidWindowHandle)?)
    })
}

extern "system" fn release_window_dc(dc: Handle) -> i32 {
    succeeds("tandemReleaseWindowDC", || dc::release_window(dc))
}

extern "system" fn swap(dc: Handle) -> i32 {
    succeeds("SwapBuffers", || current::swap(&*dc::find(dc)?))
}

extern "system" fn swap_planes(dc: Handle, planes: u32) -> i32 {
    succeeds("wglSwapLayerBuffers", || match planes {
        SWAP_MAIN_PLANE => current::swap(&*dc::find(dc)?),
        _ => Err(Code::InvalidParameter.into()),
    })
}

fn pbuffer_size(wanted: [i32; 2], attributes: &[[i32; 2]]) -> Result<[i32; 2]> {
    if wanted.iter().any(|&side| side <= 0) || attributes.iter().any(|&[name, _]| name != PBUFFER_LARGEST) {
        return Err(Code::InvalidData.into());
    }
    let (size, may_shrink) = (wanted.map(|side| side.min(MAX_PBUFFER_SIZE)), attributes.iter().any(|it| it[1] != 0));
    if size == wanted || may_shrink { Ok(size) } else { Err(Code::NoSystemResources.into()) }
}

unsafe extern "system" fn create_pbuffer(dc: Handle, format: i32, width: i32, height: i32, list: *const i32) -> Handle {
    report("wglCreatePbufferARB", || {
        let (dc, format) = (dc::find_for_arb(dc)?, PixelFormat::from_index(format)?);
        // SAFETY: the list is NULL or valid.
        Pbuffer::create(&dc, format, pbuffer_size([width, height], &unsafe { ffi::attributes(list, 0) })?)
    })
}

extern "system" fn get_pbuffer_dc(pbuffer: Handle) -> Handle {
    report("wglGetPbufferDCARB", || Ok(Pbuffer::find(pbuffer)?.dc()))
}

extern "system" fn release_pbuffer_dc(pbuffer: Handle, dc: Handle) -> i32 {
    succeeds("wglReleasePbufferDCARB", || Pbuffer::find(pbuffer)?.release_dc(dc))
}

extern "system" fn destroy_pbuffer(pbuffer: Handle) -> i32 {
    succeeds("wglDestroyPbufferARB", || Pbuffer::destroy(pbuffer))
}

unsafe extern "system" fn query_pbuffer(pbuffer: Handle, name: i32, out: *mut i32) -> i32 {
    succeeds("wglQueryPbufferARB", || {
        let value = match (name, Pbuffer::find(pbuffer)?.size) {
            (PBUFFER_WIDTH, [side, _]) | (PBUFFER_HEIGHT, [_, side]) => side,
            // Only on Windows does a change of display mode take a pbuffer's memory.
            (PBUFFER_LOST, _) => 0,
            _ => return Err(Code::InvalidData.into()),
        };
        // SAFETY: the pointer is NULL or valid.
        unsafe { output(out) }.map(|out| *out = value)
    })
}
