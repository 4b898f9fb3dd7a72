//! What stands in for `GetDC` and `ReleaseDC` on Linux.

use std::ffi::c_ulong;

use crate::{
    dialect::wgl::{
        error::{Code, report, succeeds},
        handles::Handle,
        state::wgl,
    },
    ffi::{self, functions},
};

functions! {
    pub(super) fn function {
        "tandemGetWindowDC" => get_window_dc,
        "tandemReleaseWindowDC" => release_window_dc,
    }
}

unsafe extern "system" fn get_window_dc(display: ffi::Handle, window: c_ulong) -> Handle {
    report("tandemGetWindowDC", || {
        // SAFETY: the display is NULL or open.
        unsafe { wgl().platform.synchronize(display) };
        wgl().window_dcs.hold(&wgl().platform, u32::try_from(window).map_err(|_| Code::InvalidWindowHandle)?)
    })
}

extern "system" fn release_window_dc(dc: Handle) -> i32 {
    succeeds("tandemReleaseWindowDC", || wgl().window_dcs.release(dc))
}
