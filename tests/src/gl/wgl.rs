//! WGL, as a program reaches it. The safe forms turn a failure into the thread's last error.

use std::{
    ffi::c_char,
    ptr::{null, null_mut},
};

pub use self::system::*;
use super::Blit;

pub const INVALID_HANDLE: u32 = 6;
pub const INVALID_DATA: u32 = 13;
pub const INVALID_PARAMETER: u32 = 87;
pub const INSUFFICIENT_BUFFER: u32 = 122;
pub const PROC_NOT_FOUND: u32 = 127;
pub const BUSY: u32 = 170;
pub const NO_MORE_ITEMS: u32 = 259;
pub const INVALID_WINDOW_HANDLE: u32 = 1400;
pub const DC_NOT_FOUND: u32 = 1425;
pub const NO_SYSTEM_RESOURCES: u32 = 1450;
pub const INVALID_PIXEL_FORMAT: u32 = 2000;
pub const INVALID_OPERATION: u32 = 4317;
pub const INVALID_VERSION: u32 = 0x2095;
pub const INVALID_PROFILE: u32 = 0x2096;
pub const INCOMPATIBLE_AFFINITY_MASKS: u32 = 0x20D0;
pub const MISSING_AFFINITY_MASK: u32 = 0x20D1;

pub type Result<T = ()> = std::result::Result<T, u32>;

macro_rules! handles {
    ($($name:ident),*) => {$(
        /// Any value may be passed: a bad handle is an error.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[repr(transparent)]
        pub struct $name(pub usize);

        impl $name {
            pub const NULL: Self = Self(0);
        }
    )*};
}
handles!(Gpu, Dc, Context, Pbuffer);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct GpuDevice {
    pub size: u32,
    pub name: [u8; 32],
    pub description: [u8; 128],
    pub flags: u32,
    pub rectangle: [i32; 4],
}

/// On Linux every function comes from `tandemGetProcAddress`.
#[cfg(unix)]
mod system {
    use std::ffi::CString;

    use super::{Dc, Result, checked, done, wglGetProcAddress};
    use crate::gl::{self, Handle, tandem_address, x11};

    pub(super) fn function(name: &str) -> Handle {
        if name == "tandemGetLastError" { gl::symbol("libtandem.so", name) } else { tandem_address(name) }
    }

    pub fn address(name: &str) -> Handle {
        // SAFETY: the name is a C string.
        unsafe { wglGetProcAddress(CString::new(name).unwrap().as_ptr()) }
    }

    functions! {
        function;
        fn tandemGetLastError() -> u32;
        fn tandemGetWindowDC(display: Handle, window: u64) -> Dc;
        fn tandemReleaseWindowDC(dc: Dc) -> i32;
    }

    pub fn last_error() -> u32 {
        // SAFETY: the call has no preconditions.
        unsafe { tandemGetLastError() }
    }

    pub fn window_dc(window: u64) -> Result<Dc> {
        gl::load(address);
        // SAFETY: the display is open, and the window is checked.
        checked(unsafe { tandemGetWindowDC(x11::display(), window) })
    }

    pub fn release_window_dc(dc: Dc) -> Result {
        // SAFETY: the handle is checked.
        done(unsafe { tandemReleaseWindowDC(dc) })
    }
}

/// On Windows a function is GDI's, or an export of `opengl32.dll`, or else comes from `wglGetProcAddress`.
#[cfg(windows)]
mod system {
    use std::{ffi::CString, ptr, sync::LazyLock};

    use libloading::Library;
    use windows_sys::Win32::{
        Foundation::GetLastError,
        Graphics::Gdi::{GetDC, ReleaseDC, WindowFromDC},
    };

    pub(super) use self::address as function;
    use super::{Dc, Result, checked, done, wglGetProcAddress};
    use crate::gl::{Handle, win32};

    pub fn address(name: &str) -> Handle {
        // SAFETY: these are the libraries that GL programs load.
        static LIBRARIES: LazyLock<[Library; 2]> =
            LazyLock::new(|| ["opengl32.dll", "gdi32.dll"].map(|name| unsafe { Library::new(name) }.unwrap()));
        // SAFETY: only the address is taken, and the name is a C string.
        unsafe {
            let export = LIBRARIES.iter().find_map(|library| library.get::<Handle>(name.as_bytes()).ok());
            export.map_or_else(|| wglGetProcAddress(CString::new(name).unwrap().as_ptr()), |export| *export)
        }
    }

    pub fn last_error() -> u32 {
        // SAFETY: the call has no preconditions.
        unsafe { GetLastError() }
    }

    pub fn window_dc(window: u64) -> Result<Dc> {
        // SAFETY: the system checks the handle.
        checked(Dc(unsafe { GetDC(win32::handle(window)) }.addr()))
    }

    pub fn release_window_dc(dc: Dc) -> Result {
        let dc = ptr::without_provenance_mut(dc.0);
        // SAFETY: the system checks the handle.
        done(unsafe { ReleaseDC(WindowFromDC(dc), dc) })
    }
}

functions! {
    system::function;
    fn GetPixelFormat(dc: Dc) -> i32;
    fn SetPixelFormat(dc: Dc, format: i32, unused: *const u8) -> i32;
    fn ChoosePixelFormat(dc: Dc, wanted: *const u8) -> i32;
    fn DescribePixelFormat(dc: Dc, format: i32, size: u32, out: *mut u8) -> i32;
    fn SwapBuffers(dc: Dc) -> i32;
    fn wglSwapLayerBuffers(dc: Dc, planes: u32) -> i32;
    fn wglGetProcAddress(name: *const c_char) -> super::Handle;
    fn wglGetExtensionsStringARB(dc: Dc) -> *const c_char;
    fn wglCreateContext(dc: Dc) -> Context;
    fn wglCreateContextAttribsARB(dc: Dc, share: Context, attributes: *const i32) -> Context;
    fn wglDeleteContext(context: Context) -> i32;
    fn wglShareLists(first: Context, second: Context) -> i32;
    fn wglMakeCurrent(dc: Dc, context: Context) -> i32;
    fn wglMakeContextCurrentARB(draw: Dc, read: Dc, context: Context) -> i32;
    fn wglGetCurrentContext() -> Context;
    fn wglGetCurrentDC() -> Dc;
    fn wglGetCurrentReadDCARB() -> Dc;
    fn wglChoosePixelFormatARB(
        dc: Dc, integers: *const i32, floats: *const f32, room: u32, formats: *mut i32, count: *mut u32,
    ) -> i32;
    fn wglGetPixelFormatAttribivARB(dc: Dc, format: i32, plane: i32, count: u32, names: *const i32, out: *mut i32) -> i32;
    fn wglGetPixelFormatAttribfvARB(dc: Dc, format: i32, plane: i32, count: u32, names: *const i32, out: *mut f32) -> i32;
    fn wglCreatePbufferARB(dc: Dc, format: i32, width: i32, height: i32, attributes: *const i32) -> Pbuffer;
    fn wglGetPbufferDCARB(pbuffer: Pbuffer) -> Dc;
    fn wglReleasePbufferDCARB(pbuffer: Pbuffer, dc: Dc) -> i32;
    fn wglDestroyPbufferARB(pbuffer: Pbuffer) -> i32;
    fn wglQueryPbufferARB(pbuffer: Pbuffer, name: i32, value: *mut i32) -> i32;
    fn wglEnumGpusNV(index: u32, gpu: *mut Gpu) -> i32;
    fn wglEnumGpuDevicesNV(gpu: Gpu, index: u32, device: *mut GpuDevice) -> i32;
    fn wglCreateAffinityDCNV(gpus: *const Gpu) -> Dc;
    fn wglEnumGpusFromAffinityDCNV(dc: Dc, index: u32, gpu: *mut Gpu) -> i32;
    fn wglDeleteDCNV(dc: Dc) -> i32;
    fn wglGetGPUIDsAMD(room: u32, ids: *mut u32) -> u32;
    fn wglGetGPUInfoAMD(id: u32, property: i32, kind: u32, size: u32, data: super::Handle) -> i32;
    fn wglGetContextGPUIDAMD(context: Context) -> u32;
    fn wglCreateAssociatedContextAMD(id: u32) -> Context;
    fn wglCreateAssociatedContextAttribsAMD(id: u32, share: Context, attributes: *const i32) -> Context;
    fn wglDeleteAssociatedContextAMD(context: Context) -> i32;
    fn wglMakeAssociatedContextCurrentAMD(context: Context) -> i32;
    fn wglGetCurrentAssociatedContextAMD() -> Context;
    fn wglBlitContextFramebufferAMD(
        destination: Context, src_x0: i32, src_y0: i32, src_x1: i32, src_y1: i32,
        dst_x0: i32, dst_y0: i32, dst_x1: i32, dst_y1: i32, mask: u32, filter: u32,
    );
    fn wglCopyImageSubDataNV(
        src_context: Context, src_name: u32, src_target: u32, src_level: i32, src_x: i32, src_y: i32, src_z: i32,
        dst_context: Context, dst_name: u32, dst_target: u32, dst_level: i32, dst_x: i32, dst_y: i32, dst_z: i32,
        width: i32, height: i32, depth: i32,
    ) -> i32;
}

/// WGL's functions fail with 0 or NULL.
pub fn checked<T: Default + PartialEq>(value: T) -> Result<T> {
    if value == T::default() { Err(last_error()) } else { Ok(value) }
}

pub fn done(result: i32) -> Result {
    checked(result).map(|result| assert_eq!(result, 1))
}

macro_rules! safe_forms {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $check:ident($call:expr);)*) => {$(
        pub fn $name($($argument: $type),*) -> Result<$result> {
            super::load(address);
            // SAFETY: each list has its end, and WGL checks handles.
            $check(unsafe { $call })
        }
    )*};
}

safe_forms! {
    affinity_dc(gpus: &[Gpu]) -> Dc = checked(wglCreateAffinityDCNV([gpus, &[Gpu::NULL]].concat().as_ptr()));
    delete_dc(dc: Dc) -> () = done(wglDeleteDCNV(dc));
    pixel_format(dc: Dc) -> i32 = checked(GetPixelFormat(dc));
    set_pixel_format(dc: Dc, format: i32) -> () = done(SetPixelFormat(dc, format, null()));
    swap(dc: Dc) -> () = done(SwapBuffers(dc));
    pbuffer(dc: Dc, format: i32, size: [i32; 2]) -> Pbuffer = checked(wglCreatePbufferARB(dc, format, size[0], size[1], null()));
    pbuffer_dc(pbuffer: Pbuffer) -> Dc = checked(wglGetPbufferDCARB(pbuffer));
    release_pbuffer_dc(pbuffer: Pbuffer, dc: Dc) -> () = done(wglReleasePbufferDCARB(pbuffer, dc));
    destroy_pbuffer(pbuffer: Pbuffer) -> () = done(wglDestroyPbufferARB(pbuffer));
    context(dc: Dc) -> Context = checked(wglCreateContext(dc));
    context_with(dc: Dc, share: Context, pairs: &[i32]) -> Context =
        checked(wglCreateContextAttribsARB(dc, share, [pairs, &[0]].concat().as_ptr()));
    delete_context(context: Context) -> () = done(wglDeleteContext(context));
    share_lists(first: Context, second: Context) -> () = done(wglShareLists(first, second));
    make_current(dc: Dc, context: Context) -> () = done(wglMakeCurrent(dc, context));
    make_current_read(draw: Dc, read: Dc, context: Context) -> () = done(wglMakeContextCurrentARB(draw, read, context));
    associated(id: u32) -> Context = checked(wglCreateAssociatedContextAMD(id));
    associated_with(id: u32, share: Context, pairs: &[i32]) -> Context =
        checked(wglCreateAssociatedContextAttribsAMD(id, share, [pairs, &[0]].concat().as_ptr()));
    delete_associated(context: Context) -> () = done(wglDeleteAssociatedContextAMD(context));
    make_associated_current(context: Context) -> () = done(wglMakeAssociatedContextCurrentAMD(context));
    gpu_id_of(context: Context) -> u32 = checked(wglGetContextGPUIDAMD(context));
}

/// What `ChoosePixelFormat` gives for RGBA8 with these bits of depth and stencil.
pub fn choose_format(dc: Dc, double_buffer: bool, [depth, stencil]: [u8; 2]) -> i32 {
    const SUPPORT_OPENGL: u8 = 0x20;
    let mut bytes = [0; 40];
    for (at, value) in
        [(0, 40), (2, 1), (4, SUPPORT_OPENGL | u8::from(double_buffer)), (9, 32), (16, 8), (23, depth), (24, stencil)]
    {
        bytes[at] = value;
    }
    let words: Vec<u32> = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    // SAFETY: the words are a `PIXELFORMATDESCRIPTOR`.
    checked(unsafe { ChoosePixelFormat(dc, words.as_ptr().cast()) }).unwrap()
}

pub fn release() {
    make_current(Dc::NULL, Context::NULL).unwrap();
}

/// What the four queries say of this thread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Current {
    pub context: Context,
    pub draw: Dc,
    pub read: Dc,
    pub associated: Context,
}

pub fn current() -> Current {
    // SAFETY: the calls have no preconditions.
    unsafe {
        Current {
            context: wglGetCurrentContext(),
            draw: wglGetCurrentDC(),
            read: wglGetCurrentReadDCARB(),
            associated: wglGetCurrentAssociatedContextAMD(),
        }
    }
}

/// Loops as programs do. The call that ends the loop must leave its output alone.
fn enumerate<T: Copy + PartialEq>(blank: T, item: impl Fn(u32, &mut T) -> i32) -> Result<Vec<T>> {
    let mut items = Vec::new();
    loop {
        let mut out = blank;
        if let Err(error) = done(item(items.len() as u32, &mut out)) {
            assert!(out == blank, "a failed enumeration wrote its output");
            return if error == NO_MORE_ITEMS { Ok(items) } else { Err(error) };
        }
        items.push(out);
    }
}

pub fn gpus() -> Vec<Gpu> {
    // SAFETY: the pointer is valid.
    enumerate(Gpu(1), |index, out| unsafe { wglEnumGpusNV(index, out) }).unwrap()
}

pub fn gpus_of(dc: Dc) -> Result<Vec<Gpu>> {
    // SAFETY: the pointer is valid.
    enumerate(Gpu(1), |index, out| unsafe { wglEnumGpusFromAffinityDCNV(dc, index, out) })
}

impl GpuDevice {
    pub const BLANK: Self = Self {
        size: size_of::<Self>() as u32,
        name: [0xAA; 32],
        description: [0xAA; 128],
        flags: !0,
        rectangle: [-7; 4],
    };
}

pub fn devices(gpu: Gpu) -> Result<Vec<GpuDevice>> {
    // SAFETY: the structure is as large as it says.
    enumerate(GpuDevice::BLANK, |index, out| unsafe { wglEnumGpuDevicesNV(gpu, index, out) })
}

pub fn gpu_ids() -> Vec<u32> {
    // SAFETY: the array is as long as the count says.
    unsafe {
        let mut ids = vec![0; wglGetGPUIDsAMD(0, null_mut()) as usize];
        wglGetGPUIDsAMD(ids.len() as u32, ids.as_mut_ptr());
        ids
    }
}

pub fn blit(Blit { src: s, dst: d, mask, filter }: Blit, to: Context) {
    // SAFETY: the call takes no pointer.
    unsafe { wglBlitContextFramebufferAMD(to, s[0], s[1], s[2], s[3], d[0], d[1], d[2], d[3], mask, filter) };
}
