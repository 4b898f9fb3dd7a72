//! A context with no window system, made as by a program that knows nothing of Tandem.

use std::{
    path::Path,
    ptr::{null, null_mut},
};

use anyhow::{Result, ensure};
use tandem_bindgen::egl::{self, CONTEXT_CLIENT_VERSION, NONE, OPENGL_API, PLATFORM_SURFACELESS_MESA};

use super::Gl;
use crate::library::Library;

const PLATFORM_ANGLE: u32 = 0x3202;
const ANGLE_TYPE: isize = 0x3203;
const ANGLE_TYPE_VULKAN: isize = 0x3450;
const ANGLE_NATIVE_PLATFORM_TYPE: isize = 0x348F;

/// Runs `job` with a context from libglvnd, or straight from the ANGLE build in the folder `angle`. It is one of
/// OpenGL ES, unless the stack was built without that.
pub fn with_context<T>(angle: Option<&Path>, job: impl FnOnce(&Gl) -> Result<T>) -> Result<T> {
    let on_vulkan =
        [ANGLE_TYPE, ANGLE_TYPE_VULKAN, ANGLE_NATIVE_PLATFORM_TYPE, PLATFORM_SURFACELESS_MESA as isize, NONE as isize];
    let (egl, platform, attributes) = match angle {
        Some(folder) => (Library::egl(folder.join("libEGL.so"))?, PLATFORM_ANGLE, &on_vulkan[..]),
        None => (Library::egl("libEGL.so.1")?, PLATFORM_SURFACELESS_MESA, &[NONE as isize][..]),
    };
    // SAFETY: each type is that of the EGL spec, each list ends with NONE, and each handle is checked before its use.
    unsafe {
        let make_current: egl::eglMakeCurrent = egl.function(c"eglMakeCurrent")?;
        let create: egl::eglCreateContext = egl.function(c"eglCreateContext")?;
        let error: egl::eglGetError = egl.function(c"eglGetError")?;
        let initialize: egl::eglInitialize = egl.function(c"eglInitialize")?;
        let get_display: egl::eglGetPlatformDisplay = egl.function(c"eglGetPlatformDisplay")?;
        let display = get_display(platform, null_mut(), attributes.as_ptr());
        ensure!(!display.is_null(), "eglGetPlatformDisplay has no surfaceless display: error {:#x}", error());
        ensure!(initialize(display, null_mut(), null_mut()) != 0, "eglInitialize failed with error {:#x}", error());
        // Both stacks give the highest version that is compatible with this one.
        let mut context = create(display, null_mut(), null_mut(), [CONTEXT_CLIENT_VERSION, 2, NONE].as_ptr());
        if context.is_null() && angle.is_none() && egl.function::<egl::eglBindAPI>(c"eglBindAPI")?(OPENGL_API) != 0 {
            context = create(display, null_mut(), null_mut(), null());
        }
        ensure!(!context.is_null(), "eglCreateContext failed with error {:#x}", error());
        let is_current = make_current(display, null_mut(), null_mut(), context) != 0;
        ensure!(is_current, "eglMakeCurrent failed with error {:#x}", error());

        let result = job(&Gl::load(|name| egl.address(name)));
        make_current(display, null_mut(), null_mut(), null_mut());
        egl.function::<egl::eglTerminate>(c"eglTerminate")?(display);
        result
    }
}
