//! The entry points of both libglvnd vendor libraries.

use tandem_bindgen::{egl_abi, glx_abi};

/// # Safety
/// Only libglvnd calls this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __glx_Main(
    version: u32,
    exports: *const glx_abi::__GLXapiExports,
    vendor: *mut glx_abi::__GLXvendorInfo,
    imports: *mut glx_abi::__GLXapiImports,
) -> std::ffi::c_int {
    // SAFETY: libglvnd passes its own tables, which have the layout of `version`.
    unsafe { tandem_gl::glx::main(version, exports, vendor, imports) }
}

/// # Safety
/// Only libglvnd calls this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn __egl_Main(
    version: u32,
    exports: *const egl_abi::__EGLapiExports,
    vendor: *mut egl_abi::__EGLvendorInfo,
    imports: *mut egl_abi::__EGLapiImports,
) -> u32 {
    // SAFETY: libglvnd passes its own tables, which have the layout of `version`.
    unsafe { tandem_gl::egl::main(version, exports, vendor, imports) }
}
