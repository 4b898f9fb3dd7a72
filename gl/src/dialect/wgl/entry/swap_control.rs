//! WGL_EXT_swap_control. The interval belongs to the window of the current context.

use std::sync::Arc;

use crate::{
    dialect::wgl::{
        current,
        dc::Dc,
        error::{Code, Result, report, succeeds},
        state::wgl,
    },
    ffi::functions,
};

functions! {
    pub(super) fn function {
        "wglSwapIntervalEXT" => set_interval,
        "wglGetSwapIntervalEXT" => get_interval,
    }
}

fn draw_dc() -> Result<Arc<Dc>> {
    let binding = current::binding().ok_or(Code::DcNotFound)?;
    Ok(binding.dcs.as_ref().map(|[draw, _]| draw.dc.clone()).ok_or(Code::DcNotFound)?)
}

extern "system" fn set_interval(interval: i32) -> i32 {
    succeeds("wglSwapIntervalEXT", || {
        if interval < 0 {
            return Err(Code::InvalidData.into());
        }
        *draw_dc()?.swap_interval.lock() = Some(interval);
        Ok(())
    })
}

extern "system" fn get_interval() -> i32 {
    report("wglGetSwapIntervalEXT", || {
        let chosen = *draw_dc()?.swap_interval.lock();
        Ok(chosen.unwrap_or(wgl().platform.default_swap_interval()?))
    })
}
