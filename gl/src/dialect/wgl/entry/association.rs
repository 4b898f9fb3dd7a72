//! WGL_AMD_gpu_association and WGL_NV_copy_image.

use std::{
    ffi::c_void,
    ptr::{self, null},
    sync::Arc,
};

use tandem_core::blit::{Blit, Span};

use super::arguments::request;
use crate::{
    ErrorKind,
    context::{self, Context, gl_errors},
    dialect::wgl::{
        current,
        error::{Code, Failure, Result, report, set_last_error, succeeds},
        handles::Handle,
        state::wgl,
    },
    ffi::functions,
    services::association::{self, Home, info},
    services::blit::{self, Image},
};

const HOME: Home = Home {
    device: |gpu| wgl().platform.device(gpu),
    create: |gpu, share, request| wgl().platform.create(gpu, share, request, None),
    delete: |context| wgl().platform.destroy(context),
};

functions! {
    pub(super) fn function {
        "wglGetGPUIDsAMD" => get_gpu_ids,
        "wglGetGPUInfoAMD" => get_gpu_info,
        "wglGetContextGPUIDAMD" => get_context_gpu_id,
        "wglCreateAssociatedContextAMD" => create,
        "wglCreateAssociatedContextAttribsAMD" => create_with_attributes,
        "wglDeleteAssociatedContextAMD" => delete,
        "wglMakeAssociatedContextCurrentAMD" => make_current,
        "wglGetCurrentAssociatedContextAMD" => get_current,
        "wglBlitContextFramebufferAMD" => blit_framebuffer,
        "wglCopyImageSubDataNV" => copy_image,
    }
}

unsafe extern "system" fn get_gpu_ids(room: u32, ids: *mut u32) -> u32 {
    // SAFETY: the array is NULL or valid.
    report("wglGetGPUIDsAMD", || Ok(unsafe { info::write_ids(room, ids) }?))
}

unsafe extern "system" fn get_gpu_info(id: u32, property: i32, data_type: u32, room: u32, data: *mut c_void) -> i32 {
    // SAFETY: the buffer is NULL or valid.
    let write = || unsafe { info::write(&HOME, id, property, data_type, room, data) };
    report("wglGetGPUInfoAMD", || Ok(Some(write()?))).unwrap_or(-1)
}

extern "system" fn get_context_gpu_id(handle: Handle) -> u32 {
    report("wglGetContextGPUIDAMD", || Ok(wgl().contexts.find(handle)?.gpu.id.get()))
}

extern "system" fn create(id: u32) -> Handle {
    // SAFETY: NULL stands for an empty list.
    unsafe { create_with_attributes(id, Handle::NULL, null()) }
}

unsafe extern "system" fn create_with_attributes(id: u32, share: Handle, list: *const i32) -> Handle {
    report("wglCreateAssociatedContextAMD", || {
        // SAFETY: the list is NULL or valid.
        wgl().contexts.create_associated(&wgl().platform, association::gpu(id)?, share, unsafe { request(list) }?)
    })
}

extern "system" fn delete(handle: Handle) -> i32 {
    succeeds("wglDeleteAssociatedContextAMD", || {
        current::delete(&wgl().contexts, &*wgl().contexts.find_of_kind(handle, true)?)
    })
}

extern "system" fn make_current(handle: Handle) -> i32 {
    succeeds("wglMakeAssociatedContextCurrentAMD", || match handle {
        Handle::NULL => current::release_if(|context| context.facts.kind.is_associated()),
        _ => current::make_current(wgl().contexts.find_of_kind(handle, true)?, None),
    })
}

extern "system" fn get_current() -> Handle {
    report("wglGetCurrentAssociatedContextAMD", || {
        Ok(current::binding()
            .filter(|binding| binding.dcs.is_none())
            .map_or(Handle::NULL, |binding| binding.context.handle))
    })
}

/// A context of WGL, or one of EGL: on Windows an ANGLE program has no other blit or copy.
fn either_context(handle: Handle) -> crate::Result<Arc<Context>> {
    match wgl().contexts.find(handle) {
        Ok(context) => Ok(context.gl()),
        Err(_) => context::find(ptr::without_provenance_mut(handle.0)),
    }
}

extern "system" fn blit_framebuffer(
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
    gl_errors::report("wglBlitContextFramebufferAMD", || {
        blit::blit(&either_context(dst)?, Blit { x, y, mask, filter })
    });
    // There is then no context to hold the GL error.
    if context::current().is_none() {
        set_last_error(Code::InvalidOperation);
    }
}

extern "system" fn copy_image(
    src: Handle,
    src_name: u32,
    src_target: u32,
    src_level: i32,
    src_x: i32,
    src_y: i32,
    src_z: i32,
    dst: Handle,
    dst_name: u32,
    dst_target: u32,
    dst_level: i32,
    dst_x: i32,
    dst_y: i32,
    dst_z: i32,
    width: i32,
    height: i32,
    depth: i32,
) -> i32 {
    const NAME: &str = "wglCopyImageSubDataNV";
    let from = Image { name: src_name, target: src_target, level: src_level, origin: [src_x, src_y, src_z] };
    let to = Image { name: dst_name, target: dst_target, level: dst_level, origin: [dst_x, dst_y, dst_z] };
    succeeds(NAME, || copy(NAME, [(src, from), (dst, to)], [width, height, depth]))
}

fn copy(function: &'static str, [(src, from), (dst, to)]: [(Handle, Image); 2], size: [i32; 3]) -> Result<()> {
    let find = |handle: Handle| handle.non_null().map(either_context).transpose();
    let contexts = [find(src)?, find(dst)?];
    let [src, dst] = contexts.each_ref().map(|end| end.as_ref().map(|end| end.handle()).unwrap_or_default());
    blit::copy_image(function, [(src, from), (dst, to)], size).map_err(|error| match error.kind {
        ErrorKind::BadContext => Failure::new(Code::InvalidHandle, error),
        _ => Failure::new(Code::InvalidOperation, error),
    })
}
