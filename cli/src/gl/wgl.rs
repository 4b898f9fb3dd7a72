//! An OpenGL context on a hidden window, made as by a program that knows nothing of Tandem.

use std::{
    env,
    ffi::{CStr, c_char, c_void},
    path::Path,
    ptr::{null, null_mut},
};

use anyhow::{Context, Result, ensure};

use super::Gl;
use crate::{launch::Installation, library::load, sys::HiddenWindow};

type Handle = *mut c_void;
type CreateContext = unsafe extern "system" fn(Handle) -> Handle;
type MakeCurrent = unsafe extern "system" fn(Handle, Handle) -> i32;
type DeleteContext = unsafe extern "system" fn(Handle) -> i32;
type GetProcAddress = unsafe extern "system" fn(*const c_char) -> *const c_void;

/// Runs `job` with a context from Tandem's `opengl32.dll`, or from Mesa's own while Tandem is turned off.
pub fn with_context<T>(angle: Option<&Path>, job: impl FnOnce(&Gl) -> Result<T>) -> Result<T> {
    ensure!(angle.is_none(), "this check uses WGL, which ANGLE does not have");
    let installation = Installation::find()?;
    let file = if env::var_os("TANDEM_DISABLE").is_some() { installation.mesa_opengl() } else { installation.opengl() };
    let opengl = load(&file).with_context(|| format!("cannot load {}", file.display()))?;
    let window = HiddenWindow::new().context("no window with a pixel format for OpenGL")?;
    // SAFETY: each type is that of wingdi.h, and the context is checked before its use.
    unsafe {
        let make_current = opengl.get::<MakeCurrent>(b"wglMakeCurrent")?;
        let extension = opengl.get::<GetProcAddress>(b"wglGetProcAddress")?;
        let context = opengl.get::<CreateContext>(b"wglCreateContext")?(window.dc);
        ensure!(!context.is_null(), "wglCreateContext failed");
        ensure!(make_current(window.dc, context) != 0, "wglMakeCurrent failed");

        // The functions of OpenGL 1.1 are exports, and no others are.
        let export = |name: &CStr| opengl.get::<*const c_void>(name.to_bytes()).map_or(null(), |symbol| *symbol);
        let find = |name: &CStr| match export(name) {
            address if address.is_null() => extension(name.as_ptr()),
            address => address,
        };
        let result = job(&Gl::load(find));
        make_current(null_mut(), null_mut());
        opengl.get::<DeleteContext>(b"wglDeleteContext")?(context);
        result
    }
}
