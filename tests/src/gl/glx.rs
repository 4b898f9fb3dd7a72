//! GLX, with GLX_AMD_gpu_association.

use std::{
    ffi::{c_char, c_void},
    ptr::null_mut,
};

pub use x11_dl::glx::arb::*;
use x11_dl::glx::*;

use super::{Handle, look_up, x11};

pub const GPU_VENDOR: i32 = 0x1F00;
pub const GPU_RENDERER_STRING: i32 = 0x1F01;
pub const GPU_OPENGL_VERSION_STRING: i32 = 0x1F02;
pub const GPU_FASTEST_TARGET_GPUS: i32 = 0x21A2;
pub const GPU_RAM: i32 = 0x21A3;
pub const GPU_CLOCK: i32 = 0x21A4;
pub const GPU_NUM_PIPES: i32 = 0x21A5;
pub const GPU_NUM_SIMD: i32 = 0x21A6;
pub const GPU_NUM_RB: i32 = 0x21A7;
pub const GPU_NUM_SPI: i32 = 0x21A8;

pub fn address(name: &str) -> Handle {
    look_up("libGL.so.1", "glXGetProcAddress", name)
}

functions! {
    address;
    fn glXGetGPUIDsAMD(capacity: u32, ids: *mut u32) -> u32;
    fn glXGetGPUInfoAMD(id: u32, property: i32, kind: u32, capacity: u32, data: *mut c_void) -> i32;
    fn glXGetContextGPUIDAMD(context: Handle) -> u32;
    fn glXCreateAssociatedContextAMD(id: u32, share: Handle) -> Handle;
    fn glXCreateAssociatedContextAttribsAMD(id: u32, share: Handle, attributes: *const i32) -> Handle;
    fn glXDeleteAssociatedContextAMD(context: Handle) -> i32;
    fn glXMakeAssociatedContextCurrentAMD(context: Handle) -> i32;
    fn glXGetCurrentAssociatedContextAMD() -> Handle;

    fn glXQueryExtension(display: Handle, first_error: *mut i32, first_event: *mut i32) -> i32;
    fn glXQueryExtensionsString(display: Handle, screen: i32) -> *const c_char;
    fn glXGetClientString(display: Handle, name: i32) -> *const c_char;
    fn glXQueryServerString(display: Handle, screen: i32, name: i32) -> *const c_char;
    fn glXChooseFBConfig(display: Handle, screen: i32, wanted: *const i32, count: *mut i32) -> *mut Handle;
    fn glXGetFBConfigAttrib(display: Handle, config: Handle, name: i32, value: *mut i32) -> i32;
    fn glXCreateNewContext(display: Handle, config: Handle, kind: i32, share: Handle, direct: i32) -> Handle;
    fn glXCreateWindow(display: Handle, config: Handle, window: u64, attributes: *const i32) -> u64;
    fn glXDestroyContext(display: Handle, context: Handle);
    fn glXCopyContext(display: Handle, source: Handle, destination: Handle, mask: u64);
    fn glXIsDirect(display: Handle, context: Handle) -> i32;
    fn glXMakeCurrent(display: Handle, drawable: u64, context: Handle) -> i32;
    fn glXMakeContextCurrent(display: Handle, draw: u64, read: u64, context: Handle) -> i32;
    fn glXMakeCurrentReadSGI(display: Handle, draw: u64, read: u64, context: Handle) -> i32;
    fn glXGetCurrentContext() -> Handle;
    fn glXGetCurrentDisplay() -> Handle;
    fn glXSwapBuffers(display: Handle, drawable: u64);
}

pub fn gpu_ids() -> Vec<u32> {
    // SAFETY: the capacity is the vector's.
    unsafe {
        let mut ids = vec![0; glXGetGPUIDsAMD(0, null_mut()) as usize];
        assert_eq!(glXGetGPUIDsAMD(ids.len() as u32, ids.as_mut_ptr()) as usize, ids.len());
        ids
    }
}

/// The code of the error `GLXBadContext` on this server.
pub fn bad_context() -> u8 {
    let mut first_error = 0;
    // SAFETY: the display is open.
    assert_eq!(unsafe { glXQueryExtension(x11::display(), &mut first_error, &mut 0) }, 1);
    first_error as u8
}

/// Double-buffered RGBA8, with depth and stencil.
fn window_config() -> Handle {
    let wanted = [GLX_DOUBLEBUFFER, 1, GLX_ALPHA_SIZE, 8, GLX_DEPTH_SIZE, 24, GLX_STENCIL_SIZE, 8, 0];
    let mut count = 0;
    // SAFETY: the display is open, the list has its end, and GLX returns `count` configurations.
    unsafe {
        let configs = glXChooseFBConfig(x11::display(), 0, wanted.as_ptr(), &mut count);
        assert!(count > 0, "GLX has no such configuration");
        *configs
    }
}

/// A new ordinary context, and a window for it.
pub(super) fn window_context(size: [i32; 2], share: Handle) -> (Handle, u64) {
    let (display, config, mut visual) = (x11::display(), window_config(), 0);
    // SAFETY: the display is open, and the configuration is one of its own.
    unsafe {
        glXGetFBConfigAttrib(display, config, GLX_VISUAL_ID, &mut visual);
        (glXCreateNewContext(display, config, GLX_RGBA_TYPE, share, 1), x11::window(visual, size))
    }
}

/// A `GLXWindow` for such a window. Mesa 22.3 drops the buffers of a bare window once no context has it.
pub fn lasting_drawable(window: u64) -> u64 {
    // SAFETY: the display is open, and the window has the configuration's visual.
    unsafe { glXCreateWindow(x11::display(), window_config(), window, std::ptr::null()) }
}
