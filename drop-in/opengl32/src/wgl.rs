//! The WGL functions of `tandem.dll`. GDI's functions for pixel formats and swaps call their namesakes here.

use std::ffi::{c_char, c_void};

use tandem_forward::forward;
use windows_sys::Win32::{Foundation::SetLastError, Graphics::Gdi::HDC};

pub type Context = *mut c_void;

forward! {
    Load;
    fn wglChoosePixelFormat(dc: HDC, wanted: *const c_void) -> i32;
    fn wglDescribePixelFormat(dc: HDC, format: i32, size: u32, out: *mut c_void) -> i32;
    fn wglSetPixelFormat(dc: HDC, format: i32, unused: *const c_void) -> i32;
    fn wglCreateContext(dc: HDC) -> Context;
    fn wglGetProcAddress(name: *const c_char) -> *mut c_void;
}

forward! {
    IfLoaded;
    fn wglGetPixelFormat(dc: HDC) -> i32;
    fn wglDeleteContext(context: Context) -> i32;
    fn wglShareLists(first: Context, second: Context) -> i32;
    fn wglMakeCurrent(dc: HDC, context: Context) -> i32;
    fn wglGetCurrentContext() -> Context;
    fn wglGetCurrentDC() -> HDC;
    fn wglSwapBuffers(dc: HDC) -> i32;
    fn wglSwapLayerBuffers(dc: HDC, planes: u32) -> i32;
}

/// Sets the thread's last error, and returns WGL's value for a failure.
pub fn fail<T: Default>(code: u32) -> T {
    // SAFETY: the call has no preconditions.
    unsafe { SetLastError(code) };
    T::default()
}
