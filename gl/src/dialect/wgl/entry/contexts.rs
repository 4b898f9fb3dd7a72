//! WGL's own functions for contexts, WGL_ARB_create_context and WGL_ARB_make_current_read.

use tandem_core::context_request::ContextRequest;

use super::arguments::request;
use crate::{
    dialect::wgl::{
        context,
        current::{self, NamedDc},
        error::{Result, report, succeeds},
        handles::Handle,
        state::wgl,
    },
    ffi::functions,
};

functions! {
    pub(super) fn function {
        "wglCreateContext" => create,
        "wglCreateContextAttribsARB" => create_with_attributes,
        "wglDeleteContext" => delete,
        "wglShareLists" => share_lists,
        "wglMakeCurrent" => make_current,
        "wglMakeContextCurrentARB" => make_current_read,
        "wglGetCurrentContext" => get_current,
        "wglGetCurrentDC" => get_draw_dc,
        "wglGetCurrentReadDCARB" => get_read_dc,
    }
}

extern "system" fn create(dc: Handle) -> Handle {
    report("wglCreateContext", || {
        wgl().contexts.create_from(&wgl().platform, &*wgl().dc(dc)?, Handle::NULL, ContextRequest::default())
    })
}

unsafe extern "system" fn create_with_attributes(dc: Handle, share: Handle, list: *const i32) -> Handle {
    report("wglCreateContextAttribsARB", || {
        // SAFETY: the list is NULL or valid.
        wgl().contexts.create_from(&wgl().platform, &*wgl().dc_for_arb(dc)?, share, unsafe { request(list) }?)
    })
}

extern "system" fn delete(handle: Handle) -> i32 {
    succeeds("wglDeleteContext", || current::delete(&wgl().contexts, &*wgl().contexts.find_of_kind(handle, false)?))
}

extern "system" fn share_lists(first: Handle, second: Handle) -> i32 {
    succeeds("wglShareLists", || context::share_lists(&*wgl().contexts.find(first)?, &*wgl().contexts.find(second)?))
}

fn bind([draw, read]: [Handle; 2], handle: Handle) -> Result<()> {
    let named = |handle| wgl().dc(handle).map(|dc| NamedDc { handle, dc });
    match handle {
        // Programs release an associated context this way too.
        Handle::NULL => current::release_if(|_| true),
        _ => current::make_current(wgl().contexts.find(handle)?, Some([named(draw)?, named(read)?])),
    }
}

extern "system" fn make_current(dc: Handle, handle: Handle) -> i32 {
    succeeds("wglMakeCurrent", || bind([dc; 2], handle))
}

extern "system" fn make_current_read(draw: Handle, read: Handle, handle: Handle) -> i32 {
    succeeds("wglMakeContextCurrentARB", || bind([draw, read], handle))
}

extern "system" fn get_current() -> Handle {
    report("wglGetCurrentContext", || {
        Ok(current::binding()
            .filter(|binding| binding.dcs.is_some())
            .map_or(Handle::NULL, |binding| binding.context.handle))
    })
}

fn current_dcs() -> [Handle; 2] {
    report("wglGetCurrentDC", || {
        Ok(current::binding().map(|binding| current::handles(&binding.dcs)).unwrap_or_default())
    })
}

extern "system" fn get_draw_dc() -> Handle {
    current_dcs()[0]
}

extern "system" fn get_read_dc() -> Handle {
    current_dcs()[1]
}
