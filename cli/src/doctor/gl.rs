//! libglvnd, and in a child the GL stack behind it, as a program would find them.

use std::{
    ffi::{CStr, c_char, c_void},
    ptr,
};

use anyhow::{Result, ensure};

use super::Finding;
use crate::{gl::egl, launch::search, library::load};

/// Each with its Debian package. Only libglvnd has the first.
const EGL_LIBRARIES: [(&str, &str); 2] = [("libGLdispatch.so.0", "libglvnd0"), ("libEGL.so.1", "libegl1")];
const MESA_LIBRARIES: [(&str, &str); 3] =
    [("libEGL_mesa.so.0", "libegl-mesa0"), ("libGLX.so.0", "libglx0"), ("libGLX_mesa.so.0", "libglx-mesa0")];

pub const REMEDY: &str = "install Mesa with Zink (Debian: libgl1-mesa-dri); if it is there, this GPU's Vulkan driver may \
                          lack what the GL stack needs, and --gpu can leave it out";

type Handle = *mut c_void;

/// Calls a function of a library, given its C type.
macro_rules! call {
    ($library:ident.$name:ident($($argument:expr => $type:ty),*) -> $result:ty) => {
        $library.get::<unsafe extern "C" fn($($type),*) -> $result>(stringify!($name).as_bytes())?($($argument),*)
    };
}

pub fn libraries(angle: bool) -> Finding {
    let needed = EGL_LIBRARIES.iter().chain(if angle { &[][..] } else { &MESA_LIBRARIES });
    let (missing, packages): (Vec<_>, Vec<_>) = needed.filter(|(name, _)| load(name).is_err()).copied().unzip();
    if missing.is_empty() {
        return Finding::fine("libglvnd", if angle { "present" } else { "present, with Mesa's vendor libraries" });
    }
    let remedy = format!("GL programs need them (Debian: {}); Vulkan programs do not", packages.join(" "));
    Finding::failure("libglvnd", format!("cannot load {}", missing.join(", ")), remedy)
}

/// Makes an OpenGL ES context with no window system, which both Zink and ANGLE can do.
pub fn context() -> Result<Finding> {
    let (renderer, version, has_fences) = egl::with_context(None, |gl| {
        Ok((gl.string(glow::RENDERER), gl.string(glow::VERSION), gl.has_progress_fences()))
    })?;
    ensure!(renderer.contains("zink") || renderer.contains("ANGLE"), "the renderer is {renderer}");
    Ok(if has_fences {
        Finding::fine("", version)
    } else {
        let remedy = "update this GPU's Vulkan driver, or leave the GPU out with --gpu";
        Finding::warning("", format!("{version}, without GL_NVX_progress_fence"), remedy)
    })
}

pub fn glx() -> Result<Finding> {
    if search::variable("DISPLAY").is_none() {
        return Ok(Finding::fine("", "not tried, since DISPLAY is not set"));
    }
    let (x11, glx) = (load("libX11.so.6")?, load("libGLX.so.0")?);
    // SAFETY: each type is that of Xlib or the GLX spec, and the display is checked before its use.
    let extensions = unsafe {
        let display = call!(x11.XOpenDisplay(ptr::null() => *const c_char) -> Handle);
        if display.is_null() {
            return Ok(Finding::warning("", "the X server in DISPLAY does not answer", "correct DISPLAY, or unset it"));
        }
        let screen = call!(x11.XDefaultScreen(display => Handle) -> i32);
        text(call!(glx.glXQueryExtensionsString(display => Handle, screen => i32) -> *const c_char))
    };
    ensure!(extensions.contains("GLX_AMD_gpu_association"), "the display has no GLX_AMD_gpu_association");
    Ok(Finding::fine("", "the display has GLX_AMD_gpu_association"))
}

/// # Safety
/// `string` is NULL or a C string.
unsafe fn text(string: *const c_char) -> String {
    // SAFETY: a string that is not NULL ends with a NUL, and is copied at once.
    if string.is_null() { String::new() } else { unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned() }
}
