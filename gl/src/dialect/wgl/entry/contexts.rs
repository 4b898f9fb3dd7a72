//! WGL's own functions for contexts, WGL_ARB_create_context and WGL_ARB_make_current_read.

use tandem_core::context_request::ContextRequest;

use crate::{
    dialect::wgl::{
        context, current, dc,
        error::{Result, report, succeeds},
        handles::Handle,
    },
    ffi::{self, functions},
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

/// # Safety
/// `list` is NULL, or holds pairs and then 0.
pub(super) unsafe fn request(list: *const i32) -> Result<ContextRequest> {
    // SAFETY: the caller's contract.
    Ok(ContextRequest::parse(&unsafe { ffi::attributes(list, 0) })?)
}

extern "system" fn create(dc: Handle) -> Handle {
    report("wglCreateContext", || context::create_from(&*dc::find(dc)?, Handle::NULL, ContextRequest::default()))
}

unsafe extern "system" fn create_with_attributes(dc: Handle, share: Handle, list: *const i32) -> Handle {
    report("wglCreateContextAttribsARB", || {
        // SAFETY: the list is NULL or valid.
        context::create_from(&*dc::find_for_arb(dc)?, share, unsafe { request(list) }?)
    })
}

extern "system" fn delete(handle: Handle) -> i32 {
    succeeds("wglDeleteContext", || context::delete(&*context::find_of_kind(handle, false)?))
}

extern "system" fn share_lists(first: Handle, second: Handle) -> i32 {
    succeeds("wglShareLists", || context::share_lists(&*context::find(first)?, &*context::find(second)?))
}

fn bind([draw, read]: [Handle; 2], handle: Handle) -> Result<()> {
    match handle {
        // Programs release an associated context this way too.
        Handle::NULL => current::release_if(|_| true),
        _ => current::make_current(context::find(handle)?, Some([dc::find(draw)?, dc::find(read)?])),
    }
}

extern "system" fn make_current(dc: Handle, handle: Handle) -> i32 {
    succeeds("wglMakeCurrent", || bind([dc; 2], handle))
}

extern "system" fn make_current_read(draw: Handle, read: Handle, handle: Handle) -> i32 {
    succeeds("wglMakeContextCurrentARB", || bind([draw, read], handle))
}

extern "system" fn get_current() -> Handle {
    current::binding().filter(|binding| binding.dcs.is_some()).map_or(Handle::NULL, |binding| binding.context.handle)
}

fn current_dcs() -> [Handle; 2] {
    current::binding().map(|binding| current::handles(&binding.dcs)).unwrap_or_default()
}

extern "system" fn get_draw_dc() -> Handle {
    current_dcs()[0]
}

extern "system" fn get_read_dc() -> Handle {
    current_dcs()[1]
}
