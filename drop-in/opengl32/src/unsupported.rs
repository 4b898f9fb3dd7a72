//! Exports that only fail, so that a program which imports them still starts.

use std::ffi::c_void;

use windows_sys::Win32::Foundation::ERROR_NOT_SUPPORTED;

use crate::wgl::fail;

macro_rules! unsupported {
    ($($name:ident($($type:ty),*);)*) => {$(
        #[unsafe(no_mangle)]
        extern "system" fn $name($(_: $type),*) -> usize {
            fail(ERROR_NOT_SUPPORTED)
        }
    )*};
}

type Pointer = *const c_void;

unsupported! {
    // Mesa's WGL cannot copy a context's state.
    wglCopyContext(Pointer, Pointer, u32);
    // GDI plays the OpenGL records of enhanced metafiles through these.
    GlmfBeginGlsBlock(Pointer);
    GlmfCloseMetaFile(Pointer);
    GlmfEndGlsBlock(Pointer);
    GlmfEndPlayback(Pointer);
    GlmfInitPlayback(Pointer, Pointer, Pointer);
    GlmfPlayGlsRecord(Pointer, u32, Pointer, Pointer);
    // These serve Microsoft's own renderer.
    glDebugEntry(u32, u32);
    wglGetDefaultProcAddress(Pointer);
}
