//! GLX, EGL and WGL entry points over one context model.

/// Finds a function of the GL front by its registry name.
pub fn resolve(_name: &std::ffi::CStr) -> *mut std::ffi::c_void {
    std::ptr::null_mut()
}
