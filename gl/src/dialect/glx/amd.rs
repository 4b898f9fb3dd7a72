//! The entry points of GLX_AMD_gpu_association.

use std::{
    ffi::{c_int, c_void},
    ptr::{null, null_mut},
};

use tandem_core::{
    blit::{Blit, Span},
    context_request::ContextRequest,
};
use tandem_layer::guard;

use super::errors;
use crate::{
    Result, context,
    context::gl_errors,
    ffi::{self, Handle, functions},
    services::association::{self, GLX_HOME, info},
    services::blit,
};

functions! {
    pub(super) fn function {
        "glXGetGPUIDsAMD" => get_gpu_ids,
        "glXGetGPUInfoAMD" => get_gpu_info,
        "glXGetContextGPUIDAMD" => get_context_gpu_id,
        "glXCreateAssociatedContextAMD" => create,
        "glXCreateAssociatedContextAttribsAMD" => create_with_attributes,
        "glXDeleteAssociatedContextAMD" => delete,
        "glXMakeAssociatedContextCurrentAMD" => make_current,
        "glXGetCurrentAssociatedContextAMD" => get_current,
        "glXBlitContextFramebufferAMD" => blit_framebuffer,
    }
}

/// Runs the body of a function whose only sign of failure is its result.
fn answer<T: Copy>(function: &str, failure: T, body: impl FnOnce() -> Result<T>) -> T {
    guard(failure, || body().inspect_err(|error| gl_errors::log(function, error, true)).unwrap_or(failure))
}

unsafe extern "C" fn get_gpu_ids(room: u32, ids: *mut u32) -> u32 {
    // SAFETY: the array is NULL or valid.
    answer("glXGetGPUIDsAMD", 0, || unsafe { info::write_ids(room, ids) })
}

unsafe extern "C" fn get_gpu_info(id: u32, property: c_int, data_type: u32, room: u32, data: *mut c_void) -> c_int {
    // SAFETY: the buffer is NULL or valid.
    answer("glXGetGPUInfoAMD", -1, || unsafe { info::write(&GLX_HOME, id, property, data_type, room, data) })
}

unsafe extern "C" fn get_context_gpu_id(handle: Handle) -> u32 {
    answer("glXGetContextGPUIDAMD", 0, || Ok(context::find(handle)?.device()?.gpu().id.get()))
}

unsafe extern "C" fn create(id: u32, share: Handle) -> Handle {
    // SAFETY: NULL stands for an empty list.
    unsafe { create_with_attributes(id, share, null()) }
}

unsafe extern "C" fn create_with_attributes(id: u32, share: Handle, list: *const c_int) -> Handle {
    errors::report_added("glXCreateAssociatedContextAMD", null_mut(), null_mut(), || {
        let (gpu, share) = (association::gpu(id)?, (!share.is_null()).then(|| context::find(share)).transpose()?);
        // SAFETY: the list is NULL or valid.
        let request = ContextRequest::parse(&unsafe { ffi::attributes(list, 0) })?;
        Ok(association::create(gpu, share.as_deref(), &request)?.handle())
    })
}

unsafe extern "C" fn delete(handle: Handle) -> c_int {
    errors::report_added("glXDeleteAssociatedContextAMD", null_mut(), 0, || {
        // As with `glXDestroyContext`, a current context lives on until it is released.
        let context = association::find(handle)?;
        context.system.destroy(&context);
        Ok(1)
    })
}

unsafe extern "C" fn make_current(handle: Handle) -> c_int {
    errors::report_added("glXMakeAssociatedContextCurrentAMD", null_mut(), 0, || {
        match context::current() {
            _ if !handle.is_null() => association::find(handle)?.make_current()?,
            Some(current) if current.is_associated() => _ = current.system.make_current(&current, false),
            _ => {}
        }
        Ok(1)
    })
}

unsafe extern "C" fn get_current() -> Handle {
    context::with_current(|context| context.is_associated().then(|| context.handle())).flatten().unwrap_or_default()
}

unsafe extern "C" fn blit_framebuffer(
    dst: Handle,
    src_x0: i32,
    src_y0: i32,
    src_x1: i32,
    src_y1: i32,
    dst_x0: i32,
    dst_y0: i32,
    dst_x1: i32,
    dst_y1: i32,
    mask: u32,
    filter: u32,
) {
    let x = Span { src: [src_x0, src_x1], dst: [dst_x0, dst_x1] };
    let y = Span { src: [src_y0, src_y1], dst: [dst_y0, dst_y1] };
    gl_errors::report("glXBlitContextFramebufferAMD", || blit::blit(&context::find(dst)?, Blit { x, y, mask, filter }));
}
