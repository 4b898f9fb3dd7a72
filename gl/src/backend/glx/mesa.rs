//! Mesa's GLX, which is a libglvnd vendor library itself.

use std::ffi::{CStr, c_ulong, c_void};

use tandem_bindgen::glx_abi::{__GLXapiExports, __GLXapiImports, __GLXvendorInfo, __PFNGLXMAINPROC};
use tandem_layer::settings;

use crate::{
    Error, ErrorKind, Result, gl,
    process::{
        PROCESS,
        glx::{Functions, Mesa},
    },
    sys::{self, Library},
};

pub(crate) type Drawable = c_ulong;

/// Lets Mesa fill `imports`. Returns whether Tandem is to hook them.
///
/// # Safety
/// The arguments are those of `__glx_Main`.
pub(crate) unsafe fn load(
    version: u32,
    exports: *const __GLXapiExports,
    vendor: *mut __GLXvendorInfo,
    imports: *mut __GLXapiImports,
) -> Result<bool> {
    // A process has one stack, and ANGLE has no GLX.
    let stands_aside = settings::get().angle.is_some() || settings::disabled();
    let unusable = || Error::new(ErrorKind::Unavailable, "Mesa's GLX library does not suit this libglvnd");
    let library = Library::open("libGLX_mesa.so.0", "install libglx-mesa0")?;
    sys::pin_library_of(exports.cast());
    // SAFETY: Mesa's entry point has the type of ours, and fills `imports` when it succeeds.
    unsafe {
        let main =
            std::mem::transmute::<*mut c_void, __PFNGLXMAINPROC>(library.symbol(c"__glx_Main")).ok_or_else(unusable)?;
        (main(version, exports, vendor, imports) != 0).then_some(()).ok_or_else(unusable)?;
        if stands_aside {
            return Ok(false);
        }
        let find = (*imports).getProcAddress.ok_or_else(unusable)?;
        let functions = Functions::load(|name| find(name.as_ptr().cast())).ok_or_else(unusable)?;
        PROCESS.glx.mesa.get_or_init(|| Mesa { imports: *imports, functions });
    }
    gl::use_stack(function);
    Ok(true)
}

pub(super) fn is_loaded() -> bool {
    PROCESS.glx.mesa.get().is_some()
}

pub(crate) fn mesa() -> &'static Functions {
    &PROCESS.glx.mesa.get().expect("hooks are handed out only once Mesa is loaded").functions
}

/// A GLX or GL function, or NULL.
pub(crate) fn function(name: &CStr) -> *mut c_void {
    let find = PROCESS.glx.mesa.get().and_then(|mesa| mesa.imports.getProcAddress);
    // SAFETY: the name is a C string.
    find.map(|find| unsafe { find(name.as_ptr().cast()) }).unwrap_or_default()
}

/// What libglvnd should hand to a program for a GLX extension function, or NULL.
pub(crate) fn dispatcher(name: &CStr) -> *mut c_void {
    let find = PROCESS.glx.mesa.get().and_then(|mesa| mesa.imports.getDispatchAddress);
    // SAFETY: the name is a C string.
    find.map(|find| unsafe { find(name.as_ptr().cast()) }).unwrap_or_default()
}
