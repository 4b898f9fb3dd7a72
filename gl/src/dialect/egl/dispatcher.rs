//! Windows has no libglvnd. With ANGLE as the only vendor, this is what is left of its job.

use std::{
    cell::Cell,
    ffi::{CStr, c_char, c_void},
    ptr::{null, null_mut},
};

use tandem_bindgen::egl_abi::__EGLapiExports;
use tandem_layer::guard;

use super::{device, hooks, vendor::get_proc_address};
use crate::{
    backend::{
        Backend,
        egl::{self, BAD_PARAMETER, DRAW, EXTENSIONS, Egl, NONE, READ, vendor},
    },
    context::{self, Context},
    dialect::wgl,
    ffi::{self, Handle, functions},
    sys,
};

thread_local! {
    /// Tandem's own error, which ANGLE holds as `EGL_BAD_PARAMETER` so that its next call clears it.
    static OWN_ERROR: Cell<Option<i32>> = const { Cell::new(None) };
}

functions! {
    fn own {
        "eglGetDisplay" => get_display,
        "eglGetPlatformDisplay" => device::get_platform_display,
        "eglGetPlatformDisplayEXT" => get_platform_display_ext,
        "eglInitialize" => initialize,
        "eglQueryString" => query_string,
        "eglGetError" => get_error,
        "eglGetCurrentContext" => current_context,
        "eglGetCurrentDisplay" => current_display,
        "eglGetCurrentSurface" => current_surface,
        "eglGetProcAddress" => find,
    }
}

/// The first name of EGL's loads ANGLE.
pub(crate) fn function(name: &CStr) -> Option<*mut c_void> {
    if !name.to_bytes().starts_with(b"egl") {
        return None;
    }
    // SAFETY: the table holds only optional functions.
    let exports = __EGLapiExports { setEGLError: Some(set_error), ..unsafe { std::mem::zeroed() } };
    egl::load_angle(exports).inspect_err(|error| log::error!("no EGL: {error}")).ok()?;
    // SAFETY: the name is a C string.
    own(name).or_else(|| Some(unsafe { get_proc_address(name.as_ptr()) }))
}

/// WGL's blit and copy take EGL's contexts too.
unsafe extern "C" fn find(name: *const c_char) -> *mut c_void {
    if name.is_null() {
        return null_mut();
    }
    // SAFETY: the name is a C string.
    unsafe {
        let text = CStr::from_ptr(name);
        own(text).or_else(|| wgl::function(text)).unwrap_or_else(|| get_proc_address(name))
    }
}

unsafe extern "C" fn set_error(code: i32) {
    // SAFETY: it takes no pointer, and fails since 0 is no API.
    unsafe { (vendor().functions.eglBindAPI)(0) };
    OWN_ERROR.set(Some(code));
}

unsafe extern "C" fn get_error() -> i32 {
    // SAFETY: it takes no argument.
    let code = unsafe { (vendor().functions.eglGetError)() };
    OWN_ERROR.take().filter(|_| code == BAD_PARAMETER).unwrap_or(code)
}

/// ANGLE cannot answer, since a backlog may have taken the context out of it.
fn of_current(answer: impl FnOnce(&Context) -> Handle) -> Handle {
    let current = context::current().filter(|context| context.system.name() == Egl.name());
    // SAFETY: it takes no argument. Like every call that succeeds, this one clears the error.
    unsafe { get_error() };
    current.map_or(null_mut(), |context| answer(&context))
}

extern "C" fn current_context() -> Handle {
    of_current(Context::handle)
}

extern "C" fn current_display() -> Handle {
    of_current(Context::display)
}

extern "C" fn current_surface(which: i32) -> Handle {
    let Some(index) = [DRAW, READ].iter().position(|&known| known == which) else {
        // SAFETY: it takes no pointer.
        unsafe { set_error(BAD_PARAMETER) };
        return null_mut();
    };
    of_current(|context| std::ptr::with_exposed_provenance_mut(context.programs_drawables()[index]))
}

unsafe extern "C" fn get_display(native: Handle) -> Handle {
    // SAFETY: libglvnd too stands for `eglGetDisplay` with this platform and no list.
    unsafe { device::get_platform_display(NONE as u32, native, null()) }
}

unsafe extern "C" fn get_platform_display_ext(platform: u32, native: Handle, attributes: *const i32) -> Handle {
    // SAFETY: the list is NULL or ends with EGL_NONE, and so does its wider copy.
    unsafe {
        let pairs = ffi::attributes(attributes, NONE);
        let wide: Vec<isize> = pairs.as_flattened().iter().chain(&[NONE]).map(|&value| value as isize).collect();
        device::get_platform_display(platform, native, wide.as_ptr())
    }
}

unsafe extern "C" fn initialize(display: Handle, major: *mut i32, minor: *mut i32) -> u32 {
    // A program with Tandem's libEGL.dll beside it needs no launcher.
    let _layer = sys::Variable::set("TANDEM_ENABLE", "1");
    // SAFETY: the program's arguments go on unchanged.
    unsafe { hooks::initialize(display, major, minor) }
}

unsafe extern "C" fn query_string(display: Handle, name: i32) -> *const c_char {
    // SAFETY: the program's arguments go on unchanged.
    let text = unsafe { hooks::query_string(display, name) };
    if display.is_null() && name == EXTENSIONS {
        return guard(text, || device::client_extensions(text, &[c"EGL_EXT_platform_device"]));
    }
    text
}
