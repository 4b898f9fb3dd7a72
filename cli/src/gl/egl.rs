//! An OpenGL ES context with no window system, made as by a program that knows nothing of Tandem.

use std::{ffi::c_void, path::Path, ptr::null_mut};

use anyhow::{Result, ensure};

use super::Gl;
use crate::library::Library;

const NONE: i32 = 0x3038;
const CONTEXT_CLIENT_VERSION: i32 = 0x3098;
const PLATFORM_SURFACELESS_MESA: u32 = 0x31DD;
const PLATFORM_ANGLE: u32 = 0x3202;
const ANGLE_TYPE: isize = 0x3203;
const ANGLE_TYPE_VULKAN: isize = 0x3450;
const ANGLE_NATIVE_PLATFORM_TYPE: isize = 0x348F;

type Handle = *mut c_void;
type GetPlatformDisplay = unsafe extern "C" fn(u32, Handle, *const isize) -> Handle;
type Initialize = unsafe extern "C" fn(Handle, *mut i32, *mut i32) -> u32;
type CreateContext = unsafe extern "C" fn(Handle, Handle, Handle, *const i32) -> Handle;
type MakeCurrent = unsafe extern "C" fn(Handle, Handle, Handle, Handle) -> u32;
type Terminate = unsafe extern "C" fn(Handle) -> u32;

/// Runs `job` with a context from libglvnd, or straight from the ANGLE build in the folder `angle`.
pub fn with_context<T>(angle: Option<&Path>, job: impl FnOnce(&Gl) -> Result<T>) -> Result<T> {
    let on_vulkan =
        [ANGLE_TYPE, ANGLE_TYPE_VULKAN, ANGLE_NATIVE_PLATFORM_TYPE, PLATFORM_SURFACELESS_MESA as isize, NONE as isize];
    let (egl, platform, attributes) = match angle {
        Some(folder) => (Library::egl(folder.join("libEGL.so"))?, PLATFORM_ANGLE, &on_vulkan[..]),
        None => (Library::egl("libEGL.so.1")?, PLATFORM_SURFACELESS_MESA, &[NONE as isize][..]),
    };
    // SAFETY: each type is that of the EGL spec, each list ends with NONE, and each handle is checked before its use.
    unsafe {
        let make_current: MakeCurrent = egl.function(c"eglMakeCurrent")?;
        let display =
            egl.function::<GetPlatformDisplay>(c"eglGetPlatformDisplay")?(platform, null_mut(), attributes.as_ptr());
        ensure!(!display.is_null(), "EGL has no surfaceless display");
        let started = egl.function::<Initialize>(c"eglInitialize")?(display, null_mut(), null_mut());
        ensure!(started != 0, "eglInitialize failed");
        // Both stacks give the highest version that is compatible with this one.
        let version = [CONTEXT_CLIENT_VERSION, 2, NONE];
        let context =
            egl.function::<CreateContext>(c"eglCreateContext")?(display, null_mut(), null_mut(), version.as_ptr());
        ensure!(!context.is_null(), "eglCreateContext failed");
        ensure!(make_current(display, null_mut(), null_mut(), context) != 0, "eglMakeCurrent failed");

        let result = job(&Gl::load(|name| egl.address(name)));
        make_current(display, null_mut(), null_mut(), null_mut());
        egl.function::<Terminate>(c"eglTerminate")?(display);
        result
    }
}
