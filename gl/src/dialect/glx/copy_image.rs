//! The entry point of GLX_NV_copy_image.

use super::errors;
use crate::{
    ffi::{Handle, functions},
    services::blit::{self, Image},
};

functions! {
    pub(super) fn function {
        "glXCopyImageSubDataNV" => copy,
    }
}

unsafe extern "C" fn copy(
    display: Handle,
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
) {
    const NAME: &str = "glXCopyImageSubDataNV";
    let from = Image { name: src_name, target: src_target, level: src_level, origin: [src_x, src_y, src_z] };
    let to = Image { name: dst_name, target: dst_target, level: dst_level, origin: [dst_x, dst_y, dst_z] };
    errors::report_added(NAME, display, (), || {
        blit::copy_image(NAME, [(src, from), (dst, to)], [width, height, depth])
    });
}
