//! The libglvnd GLX vendor library: Mesa's, with some functions hooked and some added.

mod amd;
mod copy_image;
mod hooks;
pub(crate) mod private;
mod x11;

use std::{
    ffi::{CStr, c_int, c_void},
    sync::OnceLock,
};

use tandem_bindgen::glx_abi::{__GLXapiExports, __GLXapiImports, __GLXvendorInfo, __PFNGLXMAINPROC};
use tandem_layer::{guard, settings};
pub(crate) use {
    private::public_address,
    x11::{Connection, is_used_by_program, synchronize},
};

use crate::{
    Error, ErrorKind, Result, gl,
    sys::{self, Library},
};

struct Mesa {
    imports: __GLXapiImports,
    functions: hooks::Functions,
}

static MESA: OnceLock<Mesa> = OnceLock::new();

/// # Safety
/// The arguments are those of `__glx_Main`.
pub unsafe fn main(
    version: u32,
    exports: *const __GLXapiExports,
    vendor: *mut __GLXvendorInfo,
    imports: *mut __GLXapiImports,
) -> c_int {
    // SAFETY: the caller's contract.
    let start = || unsafe { start(version, exports, vendor, imports) };
    guard(false, || start().inspect_err(|error| log::error!("no GLX: {error}")).is_ok()).into()
}

/// # Safety
/// The arguments are those of `__glx_Main`.
unsafe fn start(
    version: u32,
    exports: *const __GLXapiExports,
    vendor: *mut __GLXvendorInfo,
    imports: *mut __GLXapiImports,
) -> Result<()> {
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
            return Ok(());
        }
        let find = (*imports).getProcAddress.ok_or_else(unusable)?;
        let functions = hooks::Functions::load(|name| find(name.as_ptr().cast())).ok_or_else(unusable)?;
        MESA.get_or_init(|| Mesa { imports: *imports, functions });
        (*imports).getProcAddress = Some(get_proc_address);
        (*imports).getDispatchAddress = Some(get_dispatch_address);
    }
    gl::use_stack(mesas);
    Ok(())
}

/// The functions that Tandem adds to GLX.
pub(crate) fn function(name: &CStr) -> Option<*mut c_void> {
    amd::function(name).or_else(|| copy_image::function(name))
}

fn mesas(name: &CStr) -> *mut c_void {
    let find = MESA.get().and_then(|mesa| mesa.imports.getProcAddress);
    // SAFETY: the name is a C string.
    find.map(|find| unsafe { find(name.as_ptr().cast()) }).unwrap_or_default()
}

unsafe extern "C" fn get_proc_address(name: *const u8) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    let name = unsafe { CStr::from_ptr(name.cast()) };
    guard(std::ptr::null_mut(), || {
        let mesas = mesas(name);
        hooks::function(name).filter(|_| !mesas.is_null()).unwrap_or_else(|| crate::dispatched(name, mesas))
    })
}

/// Tandem's functions need no dispatch: they serve the whole process.
unsafe extern "C" fn get_dispatch_address(name: *const u8) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    unsafe {
        let mesas = || Some(MESA.get()?.imports.getDispatchAddress?(name));
        let name = CStr::from_ptr(name.cast());
        function(name).or_else(|| private::alias(name)).or_else(mesas).unwrap_or_default()
    }
}
