//! Swaps and WGL_ARB_pbuffer.

use super::arguments::output;
use crate::{
    dialect::wgl::{
        current::{self, NamedDc},
        error::{Code, Result, report, succeeds},
        handles::Handle,
        state::wgl,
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
        "SwapBuffers" | "wglSwapBuffers" => swap,
        "wglSwapLayerBuffers" => swap_planes,
        "wglCreatePbufferARB" => create_pbuffer,
        "wglGetPbufferDCARB" => get_pbuffer_dc,
        "wglReleasePbufferDCARB" => release_pbuffer_dc,
        "wglDestroyPbufferARB" => destroy_pbuffer,
        "wglQueryPbufferARB" => query_pbuffer,
    }
}

fn swap_dc(handle: Handle) -> Result<()> {
    current::swap(&wgl().contexts, NamedDc { handle, dc: wgl().dc(handle)? })
}

extern "system" fn swap(dc: Handle) -> i32 {
    succeeds("SwapBuffers", || swap_dc(dc))
}

extern "system" fn swap_planes(dc: Handle, planes: u32) -> i32 {
    succeeds("wglSwapLayerBuffers", || match planes {
        SWAP_MAIN_PLANE => swap_dc(dc),
        _ => Err(Code::InvalidParameter.into()),
    })
}

fn pbuffer_size(wanted: [i32; 2], attributes: &[[i32; 2]]) -> Result<[i32; 2]> {
    if wanted.iter().any(|&side| side <= 0) || attributes.iter().any(|&[name, _]| name != PBUFFER_LARGEST) {
        return Err(Code::InvalidData.into());
    }
    let most = wgl().platform.formats()?.max_pbuffer_size();
    let (size, may_shrink) = (wanted.map(|side| side.min(most)), attributes.iter().any(|it| it[1] != 0));
    if size == wanted || may_shrink { Ok(size) } else { Err(Code::NoSystemResources.into()) }
}

unsafe extern "system" fn create_pbuffer(dc: Handle, format: i32, width: i32, height: i32, list: *const i32) -> Handle {
    report("wglCreatePbufferARB", || {
        let (dc, format) = (wgl().dc_for_arb(dc)?, wgl().platform.formats()?.get(format)?);
        // SAFETY: the list is NULL or valid.
        let size = pbuffer_size([width, height], &unsafe { ffi::attributes(list, 0) })?;
        wgl().dcs.create_pbuffer(&wgl().platform, &dc, format, size)
    })
}

extern "system" fn get_pbuffer_dc(pbuffer: Handle) -> Handle {
    report("wglGetPbufferDCARB", || wgl().dcs.pbuffer_dc(pbuffer))
}

extern "system" fn release_pbuffer_dc(pbuffer: Handle, dc: Handle) -> i32 {
    succeeds("wglReleasePbufferDCARB", || wgl().dcs.release_pbuffer_dc(pbuffer, dc))
}

extern "system" fn destroy_pbuffer(pbuffer: Handle) -> i32 {
    succeeds("wglDestroyPbufferARB", || wgl().dcs.destroy_pbuffer(pbuffer))
}

unsafe extern "system" fn query_pbuffer(pbuffer: Handle, name: i32, out: *mut i32) -> i32 {
    succeeds("wglQueryPbufferARB", || {
        let value = match (name, wgl().dcs.pbuffer(pbuffer)?.size) {
            (PBUFFER_WIDTH, [side, _]) | (PBUFFER_HEIGHT, [_, side]) => side,
            // Vulkan keeps an image's memory through a change of display mode.
            (PBUFFER_LOST, _) => 0,
            _ => return Err(Code::InvalidData.into()),
        };
        // SAFETY: the pointer is NULL or valid.
        unsafe { output(out) }.map(|out| *out = value)
    })
}
