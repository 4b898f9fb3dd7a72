//! The libglvnd EGL vendor library: Mesa's or ANGLE's, with some functions hooked and Tandem's GPUs as its devices.

mod angle;
mod device;
mod hooks;
mod mesa;
pub(crate) mod private;
pub(crate) mod surface;

use std::{
    ffi::{CStr, c_char, c_void},
    sync::OnceLock,
};

use tandem_bindgen::egl_abi::{__EGLapiExports, __EGLapiImports, __EGLvendorInfo};
use tandem_layer::{guard, settings};
pub(crate) use {hooks::is_used_by_program, private::public_address};

use crate::{Error, ErrorKind, Result, ffi::Handle, gl, sys};

pub(crate) const NONE: i32 = 0x3038;
const NOT_INITIALIZED: i32 = 0x3001;
const BAD_ACCESS: i32 = 0x3002;
const BAD_ATTRIBUTE: i32 = 0x3004;
const BAD_PARAMETER: i32 = 0x300C;
const EXTENSIONS: i32 = 0x3055;
const OPENGL_ES_API: u32 = 0x30A0;
const OPENGL_API: u32 = 0x30A2;
const PLATFORM_X11: u32 = 0x31D5;

/// What differs between the stacks.
trait Stack: Send + Sync {
    /// An EGL or GL function, or NULL.
    fn function(&self, name: &CStr) -> *mut c_void;
    /// What libglvnd should hand to a program for an EGL extension function, or NULL.
    fn dispatcher(&self, name: &CStr) -> *mut c_void;
    /// The display that a program asks for, or NULL.
    ///
    /// # Safety
    /// The arguments are valid for `eglGetPlatformDisplay`, except that the platform may be `EGL_NONE`.
    unsafe fn display(&self, platform: u32, native: Handle, attributes: *const isize) -> Handle;
    /// A display with no window system, which is another for each `key` above 0.
    fn headless_display(&self, key: usize) -> Handle;
    /// Its extensions for platforms.
    fn platforms(&self) -> *const c_char;
    fn has_desktop_gl(&self) -> bool;
}

struct Vendor {
    stack: Box<dyn Stack>,
    functions: hooks::Functions,
    glvnd: __EGLapiExports,
    id: usize,
}

static VENDOR: OnceLock<Vendor> = OnceLock::new();

fn vendor() -> &'static Vendor {
    VENDOR.get().expect("hooks are handed out only once the stack is loaded")
}

impl Vendor {
    /// Sets the thread's EGL error, and returns EGL's failure value.
    fn fail<T: Default>(&self, code: i32) -> T {
        // SAFETY: libglvnd's functions are there for its vendors to call.
        self.glvnd.setEGLError.into_iter().for_each(|set| unsafe { set(code) });
        T::default()
    }

    /// Begins a function that libglvnd does not dispatch itself.
    fn enter(&self) {
        // SAFETY: as above.
        self.glvnd.threadInit.into_iter().for_each(|begin| unsafe { begin() });
    }

    /// Makes `eglGetError` ask the stack.
    fn leave_errors_to_stack(&self) {
        // SAFETY: as above.
        self.glvnd.setLastVendor.map(|set| unsafe { set(std::ptr::with_exposed_provenance_mut(self.id)) });
    }
}

/// # Safety
/// The arguments are those of `__egl_Main`.
pub unsafe fn main(
    version: u32,
    exports: *const __EGLapiExports,
    id: *mut __EGLvendorInfo,
    imports: *mut __EGLapiImports,
) -> u32 {
    // SAFETY: the caller's contract.
    let start = || unsafe { start(version, exports, id, imports) };
    guard(false, || start().inspect_err(|error| log::error!("no EGL: {error}")).is_ok()).into()
}

/// # Safety
/// The arguments are those of `__egl_Main`.
unsafe fn start(
    version: u32,
    exports: *const __EGLapiExports,
    id: *mut __EGLvendorInfo,
    imports: *mut __EGLapiImports,
) -> Result<()> {
    sys::pin_library_of(exports.cast());
    // SAFETY: the caller's contract.
    let (glvnd, imports) = unsafe { (*exports, &mut *imports) };
    let stack: Box<dyn Stack> = match settings::get().angle.as_ref().filter(|_| !settings::disabled()) {
        Some(folder) => Box::new(angle::Angle::open(folder, imports)?),
        // SAFETY: the caller's contract.
        None => Box::new(unsafe { mesa::Mesa::open(version, exports, id, imports) }?),
    };
    if settings::disabled() {
        return Ok(());
    }
    // SAFETY: the stack finds its own functions.
    let functions = unsafe { hooks::Functions::load(|name| stack.function(name)) };
    let functions = functions.ok_or(Error::new(ErrorKind::Unavailable, "the GL stack lacks a function of EGL 1.5"))?;
    VENDOR.get_or_init(|| Vendor { stack, functions, glvnd, id: id.expose_provenance() });
    gl::use_stack(|name| vendor().stack.function(name));
    imports.getPlatformDisplay = Some(device::get_platform_display);
    imports.getSupportsAPI = Some(supports_api);
    imports.getVendorString = Some(get_vendor_string);
    imports.getProcAddress = Some(get_proc_address);
    imports.getDispatchAddress = Some(get_dispatch_address);
    Ok(())
}

unsafe extern "C" fn supports_api(api: u32) -> u32 {
    (api == OPENGL_ES_API || api == OPENGL_API && vendor().stack.has_desktop_gl()).into()
}

/// libglvnd asks only for the platform extensions.
unsafe extern "C" fn get_vendor_string(name: i32) -> *const c_char {
    let platforms = || device::client_extensions(vendor().stack.platforms(), &[c"EGL_EXT_platform_device"]);
    guard(None, || (name == 0).then(platforms)).unwrap_or_default()
}

unsafe extern "C" fn get_proc_address(name: *const c_char) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    let name = unsafe { CStr::from_ptr(name) };
    guard(std::ptr::null_mut(), || {
        let stacks = vendor().stack.function(name);
        let hook = device::function(name).or_else(|| hooks::function(name).filter(|_| !stacks.is_null()));
        hook.unwrap_or_else(|| crate::dispatched(name, stacks))
    })
}

unsafe extern "C" fn get_dispatch_address(name: *const c_char) -> *mut c_void {
    // SAFETY: libglvnd passes a C string.
    let name = unsafe { CStr::from_ptr(name) };
    guard(std::ptr::null_mut(), || device::function(name).unwrap_or_else(|| vendor().stack.dispatcher(name)))
}
