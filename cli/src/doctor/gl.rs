//! libglvnd, and in a child the GL stack behind it, as a program would find them.

use std::{
    ffi::{CStr, c_char, c_void},
    mem::{self, ManuallyDrop},
    ptr,
};

use anyhow::{Context, Result, ensure};
use libloading::Library;

use super::Finding;
use crate::launch::search;

const EGL_NONE: i32 = 0x3038;
const EGL_CONTEXT_CLIENT_VERSION: i32 = 0x3098;
const EGL_OPENGL_ES_API: u32 = 0x30A0;
const EGL_PLATFORM_SURFACELESS_MESA: u32 = 0x31DD;
const GL_RENDERER: u32 = 0x1F01;
const GL_VERSION: u32 = 0x1F02;
const GL_EXTENSIONS: u32 = 0x1F03;

/// Each with its Debian package. Only libglvnd has the first.
const EGL_LIBRARIES: [(&str, &str); 2] = [("libGLdispatch.so.0", "libglvnd0"), ("libEGL.so.1", "libegl1")];
const MESA_LIBRARIES: [(&str, &str); 3] =
    [("libEGL_mesa.so.0", "libegl-mesa0"), ("libGLX.so.0", "libglx0"), ("libGLX_mesa.so.0", "libglx-mesa0")];

type Handle = *mut c_void;

/// Calls a function of a library, given its C type.
macro_rules! call {
    ($library:ident.$name:ident($($argument:expr => $type:ty),*) -> $result:ty) => {
        $library.get::<unsafe extern "C" fn($($type),*) -> $result>(stringify!($name).as_bytes())?($($argument),*)
    };
}

/// GL libraries do not survive being unloaded.
fn open(name: &str) -> Result<ManuallyDrop<Library>> {
    // SAFETY: these are the libraries that any GL program loads.
    Ok(ManuallyDrop::new(unsafe { Library::new(name) }?))
}

pub fn libraries(angle: bool) -> Finding {
    let needed = EGL_LIBRARIES.iter().chain(if angle { &[][..] } else { &MESA_LIBRARIES });
    let (missing, packages): (Vec<_>, Vec<_>) = needed.filter(|(name, _)| open(name).is_err()).copied().unzip();
    if missing.is_empty() {
        return Finding::fine("libglvnd", if angle { "present" } else { "present, with Mesa's vendor libraries" });
    }
    let remedy = format!("GL programs need them (Debian: {}); Vulkan programs do not", packages.join(" "));
    Finding::failure("libglvnd", format!("cannot load {}", missing.join(", ")), remedy)
}

/// Makes an OpenGL ES context with no window system, which both Zink and ANGLE can do.
pub fn egl() -> Result<Finding> {
    let egl = open("libEGL.so.1")?;
    let (none, attributes) = (ptr::null_mut(), [EGL_CONTEXT_CLIENT_VERSION, 2, EGL_NONE]);
    // SAFETY: each type is that of the EGL or GL spec, and each handle is checked before its use.
    let [renderer, version, extensions] = unsafe {
        let display = call!(egl.eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA => u32, none => Handle, none => Handle) -> Handle);
        ensure!(!display.is_null(), "EGL has no surfaceless display");
        let started = call!(egl.eglInitialize(display => Handle, none => Handle, none => Handle) -> u32);
        ensure!(started != 0, "eglInitialize failed");
        call!(egl.eglBindAPI(EGL_OPENGL_ES_API => u32) -> u32);
        let context = call!(egl.eglCreateContext(display => Handle, none => Handle, none => Handle, attributes.as_ptr() => *const i32) -> Handle);
        ensure!(!context.is_null(), "eglCreateContext failed");
        let current =
            call!(egl.eglMakeCurrent(display => Handle, none => Handle, none => Handle, context => Handle) -> u32);
        ensure!(current != 0, "eglMakeCurrent failed");

        let get_string = call!(egl.eglGetProcAddress(c"glGetString".as_ptr() => *const c_char) -> Handle);
        let get_string = mem::transmute::<Handle, Option<unsafe extern "C" fn(u32) -> *const c_char>>(get_string);
        let get_string = get_string.context("EGL has no glGetString")?;
        let strings = [GL_RENDERER, GL_VERSION, GL_EXTENSIONS].map(|name| text(get_string(name)));
        call!(egl.eglMakeCurrent(display => Handle, none => Handle, none => Handle, none => Handle) -> u32);
        call!(egl.eglTerminate(display => Handle) -> u32);
        strings
    };
    ensure!(renderer.contains("zink") || renderer.contains("ANGLE"), "the renderer is {renderer}");
    Ok(if extensions.contains("GL_NVX_progress_fence") {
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
    let (x11, glx) = (open("libX11.so.6")?, open("libGLX.so.0")?);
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
    // SAFETY: the caller's contract.
    if string.is_null() { String::new() } else { unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned() }
}
