//! libglvnd, and in a child the GL stack behind it, as a program would find them.

use std::{
    ffi::{CStr, c_char, c_void},
    ptr,
};

use anyhow::{Result, ensure};

use super::Finding;
use crate::{
    gl::{Association, egl},
    launch::{Environment, search},
    library::load,
};

/// Each with its Debian package. Only libglvnd has the first.
const EGL_LIBRARIES: [(&str, &str); 2] = [("libGLdispatch.so.0", "libglvnd0"), ("libEGL.so.1", "libegl1")];
const MESA_LIBRARIES: [(&str, &str); 3] =
    [("libEGL_mesa.so.0", "libegl-mesa0"), ("libGLX.so.0", "libglx0"), ("libGLX_mesa.so.0", "libglx-mesa0")];

pub const REMEDY: &str =
    "mend what is named here, or leave the GPU out with --gpu; EGL_LOG_LEVEL=debug makes Mesa say more";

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

/// Makes a context with no window system, which both Zink and ANGLE can do.
pub fn context() -> Result<Finding> {
    let found = egl::with_context(None, |gl| {
        Ok((gl.string(glow::RENDERER), gl.string(glow::VERSION), gl.has_progress_fences()))
    });
    // EGL gives only a code. For a context of its own, the library logs how far the stack came.
    let explain = |_: &_| {
        if let Ok(association) = Association::load() {
            drop(association.gpus().first().map(|&gpu| association.context(gpu)));
        }
    };
    let (renderer, version, has_fences) = found.inspect_err(explain)?;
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
    let Some(extensions) = glx_extensions()? else {
        return Ok(Finding::warning("", "the X server in DISPLAY does not answer", "correct DISPLAY, or unset it"));
    };
    ensure!(extensions.contains("GLX_AMD_gpu_association"), "the display has no GLX_AMD_gpu_association");
    Ok(Finding::fine("", "the display has GLX_AMD_gpu_association"))
}

/// Opens a GLX display, which stays open. `None` if no X server answers.
fn glx_extensions() -> Result<Option<String>> {
    let (x11, glx) = (load("libX11.so.6")?, load("libGLX.so.0")?);
    // SAFETY: each type is that of Xlib or the GLX spec, and the display is checked before its use.
    unsafe {
        let display = call!(x11.XOpenDisplay(ptr::null() => *const c_char) -> Handle);
        if display.is_null() {
            return Ok(None);
        }
        let screen = call!(x11.XDefaultScreen(display => Handle) -> i32);
        Ok(Some(text(call!(glx.glXQueryExtensionsString(display => Handle, screen => i32) -> *const c_char))))
    }
}

/// # Safety
/// `string` is NULL or a C string.
unsafe fn text(string: *const c_char) -> String {
    // SAFETY: a string that is not NULL ends with a NUL, and is copied at once.
    if string.is_null() { String::new() } else { unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned() }
}

/// Runs `job` after opening a display as an ordinary program would: with GLX if there is an X
/// server, and otherwise with EGL. Returns which it was.
pub fn after_own_display(job: impl FnOnce() -> Result<()>) -> Result<&'static str> {
    let is_zink = Environment::default().sources().resolve(&[]).0.angle.is_none();
    if is_zink && matches!(glx_extensions(), Ok(Some(_))) {
        return job().map(|()| "GLX");
    }
    egl::with_context(None, |_| job()).map(|()| "EGL")
}
