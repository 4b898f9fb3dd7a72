//! EGL, from libglvnd or straight from ANGLE.

use std::{ffi::c_char, path::PathBuf, ptr::null_mut, sync::OnceLock};

use super::{Handle, look_up, text};

pub const SUCCESS: i32 = 0x3000;
pub const BAD_ATTRIBUTE: i32 = 0x3004;
pub const BAD_PARAMETER: i32 = 0x300C;
pub const ALPHA_SIZE: i32 = 0x3021;
pub const RED_SIZE: i32 = 0x3024;
pub const DEPTH_SIZE: i32 = 0x3025;
pub const STENCIL_SIZE: i32 = 0x3026;
pub const SURFACE_TYPE: i32 = 0x3033;
pub const NONE: i32 = 0x3038;
pub const RENDERABLE_TYPE: i32 = 0x3040;
pub const VENDOR: i32 = 0x3053;
pub const EXTENSIONS: i32 = 0x3055;
pub const HEIGHT: i32 = 0x3056;
pub const WIDTH: i32 = 0x3057;
pub const DRAW: i32 = 0x3059;
pub const CONTEXT_MAJOR_VERSION: i32 = 0x3098;
pub const GL_TEXTURE_2D: u32 = 0x30B1;
pub const CONDITION_SATISFIED: i32 = 0x30F6;
pub const SYNC_FENCE: u32 = 0x30F9;
pub const CONTEXT_MINOR_VERSION: i32 = 0x30FB;
pub const DEVICE: i32 = 0x322C;
pub const BAD_DEVICE: i32 = 0x322B;
pub const DEVICE_UUID: i32 = 0x335C;
pub const DRIVER_UUID: i32 = 0x335D;
pub const DRIVER_NAME: i32 = 0x335E;
pub const RENDERER: i32 = 0x335F;
pub const PBUFFER_BIT: i32 = 1;
pub const WINDOW_BIT: i32 = 4;
pub const OPENGL_BIT: i32 = 8;
pub const OPENGL_ES3_BIT: i32 = 0x40;
pub const OPENGL_ES_API: u32 = 0x30A0;
pub const OPENGL_API: u32 = 0x30A2;
pub const PLATFORM_DEVICE: u32 = 0x313F;
pub const PLATFORM_X11: u32 = 0x31D5;
pub const PLATFORM_GBM: u32 = 0x31D7;
pub const PLATFORM_WAYLAND: u32 = 0x31D8;
pub const PLATFORM_SURFACELESS: u32 = 0x31DD;

static LIBRARY: OnceLock<PathBuf> = OnceLock::new();

pub fn address(name: &str) -> Handle {
    let library = LIBRARY.get_or_init(|| if cfg!(windows) { "libEGL.dll" } else { "libEGL.so.1" }.into());
    // Asking EGL for this one would clear the error.
    if name == "eglGetError" { super::symbol(library, name) } else { look_up(library, "eglGetProcAddress", name) }
}

functions! {
    address;
    fn eglGetError() -> i32;
    fn eglQueryDevicesEXT(capacity: i32, devices: *mut Handle, count: *mut i32) -> u32;
    fn eglQueryDeviceStringEXT(device: Handle, name: i32) -> *const c_char;
    fn eglQueryDeviceBinaryEXT(device: Handle, name: i32, capacity: i32, value: *mut u8, size: *mut i32) -> u32;
    fn eglQueryDisplayAttribEXT(display: Handle, name: i32, value: *mut isize) -> u32;
    fn eglGetPlatformDisplay(platform: u32, native: Handle, attributes: *const isize) -> Handle;
    fn eglGetDisplay(native: Handle) -> Handle;
    fn eglInitialize(display: Handle, major: *mut i32, minor: *mut i32) -> u32;
    fn eglTerminate(display: Handle) -> u32;
    fn eglQueryString(display: Handle, name: i32) -> *const c_char;
    fn eglBindAPI(api: u32) -> u32;
    fn eglChooseConfig(display: Handle, wanted: *const i32, configs: *mut Handle, capacity: i32, count: *mut i32) -> u32;
    fn eglGetConfigAttrib(display: Handle, config: Handle, name: i32, value: *mut i32) -> u32;
    fn eglCreateContext(display: Handle, config: Handle, share: Handle, attributes: *const i32) -> Handle;
    fn eglDestroyContext(display: Handle, context: Handle) -> u32;
    fn eglCreatePbufferSurface(display: Handle, config: Handle, attributes: *const i32) -> Handle;
    fn eglCreateWindowSurface(display: Handle, config: Handle, window: u64, attributes: *const i32) -> Handle;
    fn eglCreatePlatformWindowSurface(display: Handle, config: Handle, window: Handle, list: *const isize) -> Handle;
    fn eglCreatePlatformWindowSurfaceEXT(display: Handle, config: Handle, window: Handle, list: *const i32) -> Handle;
    fn eglSwapBuffers(display: Handle, surface: Handle) -> u32;
    fn eglMakeCurrent(display: Handle, draw: Handle, read: Handle, context: Handle) -> u32;
    fn eglGetCurrentContext() -> Handle;
    fn eglGetCurrentDisplay() -> Handle;
    fn eglGetCurrentSurface(which: i32) -> Handle;
    fn eglGetSyncAttrib(display: Handle, sync: Handle, name: i32, value: *mut isize) -> u32;
    fn eglWaitSync(display: Handle, sync: Handle, flags: i32) -> u32;
    fn eglDestroySync(display: Handle, sync: Handle) -> u32;
    fn eglCreateImage(display: Handle, context: Handle, target: u32, buffer: Handle, list: *const isize) -> Handle;
    fn eglDestroyImage(display: Handle, image: Handle) -> u32;
    fn eglReleaseThread() -> u32;
    fn eglCreateSync(display: Handle, kind: u32, attributes: *const isize) -> Handle;
    fn eglClientWaitSync(display: Handle, sync: Handle, flags: i32, timeout: u64) -> i32;
}

pub fn error() -> i32 {
    // SAFETY: the call has no preconditions.
    unsafe { eglGetError() }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Device(pub Handle);

impl Device {
    pub fn all() -> Vec<Self> {
        let (mut devices, mut count) = ([null_mut(); 256], 0);
        // SAFETY: the capacity is the array's.
        assert_eq!(unsafe { eglQueryDevicesEXT(devices.len() as i32, devices.as_mut_ptr(), &mut count) }, 1);
        devices[..count as usize].iter().copied().map(Self).collect()
    }

    pub fn string(self, name: i32) -> String {
        // SAFETY: EGL checks the device, and returns NULL or a C string.
        unsafe { text(eglQueryDeviceStringEXT(self.0, name)) }
    }

    pub fn uuid(self, name: i32) -> [u8; 16] {
        let (mut uuid, mut size) = ([0; 16], 0);
        // SAFETY: the capacity is the array's.
        let found = unsafe { eglQueryDeviceBinaryEXT(self.0, name, 16, uuid.as_mut_ptr(), &mut size) };
        assert_eq!((found, size), (1, 16));
        uuid
    }

    pub fn display(self) -> Result<Display, i32> {
        Display::open(PLATFORM_DEVICE, self.0, &[])
    }
}

/// An initialised display. Failures are EGL's error codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Display(pub Handle);

impl Display {
    /// # Safety
    /// `native` is a display of that platform.
    pub unsafe fn on_platform(platform: u32, native: Handle) -> Result<Self, i32> {
        Self::open(platform, native, &[])
    }

    /// # Safety
    /// `native` is a native display of the platform.
    pub unsafe fn on_device(platform: u32, native: Handle, device: Device) -> Result<Self, i32> {
        Self::open(platform, native, &[DEVICE as isize, device.0 as isize])
    }

    fn open(platform: u32, native: Handle, attributes: &[isize]) -> Result<Self, i32> {
        let attributes = [attributes, &[NONE as isize]].concat();
        // SAFETY: each caller passes the native handle of its platform, and the list has its end.
        unsafe {
            let display = eglGetPlatformDisplay(platform, native, attributes.as_ptr());
            let works = !display.is_null() && eglInitialize(display, null_mut(), null_mut()) == 1;
            works.then_some(Self(display)).ok_or_else(error)
        }
    }

    pub fn surfaceless() -> Result<Self, i32> {
        Self::open(PLATFORM_SURFACELESS, null_mut(), &[])
    }

    #[cfg(unix)]
    pub fn x11() -> Result<Self, i32> {
        Self::open(PLATFORM_X11, super::x11::display(), &[])
    }

    /// ANGLE on Vulkan with no libglvnd. It must be the process's first use of EGL.
    pub fn plain_angle() -> Result<Self, i32> {
        Self::plain_angle_of("angle", PLATFORM_SURFACELESS, null_mut())
    }

    /// The same with windows.
    #[cfg(unix)]
    pub fn plain_angle_on_x11() -> Result<Self, i32> {
        Self::plain_angle_of("angle_x11", PLATFORM_X11, super::x11::display())
    }

    fn plain_angle_of(build: &str, platform: u32, native: Handle) -> Result<Self, i32> {
        const PLATFORM_ANGLE: u32 = 0x3202;
        const BACK_END: isize = 0x3203;
        const VULKAN: isize = 0x3450;
        const NATIVE_PLATFORM: isize = 0x348F;
        LIBRARY.get_or_init(|| crate::paths::download(build).join(format!("libEGL{}", std::env::consts::DLL_SUFFIX)));
        Self::open(PLATFORM_ANGLE, native, &[BACK_END, VULKAN, NATIVE_PLATFORM, platform as isize])
    }

    /// RGBA8 with depth and stencil.
    pub fn config(self, es: bool, surface_bit: i32) -> Handle {
        let api = if es { OPENGL_ES3_BIT } else { OPENGL_BIT };
        let sizes = [RED_SIZE, 8, ALPHA_SIZE, 8, DEPTH_SIZE, 24, STENCIL_SIZE, 8, NONE];
        let wanted = [&[RENDERABLE_TYPE, api, SURFACE_TYPE, surface_bit], &sizes[..]].concat();
        let (mut configs, mut count) = ([null_mut(); 256], 0);
        // SAFETY: the list has its end, and the capacity is the array's.
        unsafe { eglChooseConfig(self.0, wanted.as_ptr(), configs.as_mut_ptr(), configs.len() as i32, &mut count) };
        // Deeper colours sort first.
        let has_8_bits = |config: &Handle| self.config_value(*config, RED_SIZE) == 8;
        configs[..count as usize].iter().copied().find(has_8_bits).unwrap_or(null_mut())
    }

    pub(super) fn config_value(self, config: Handle, name: i32) -> i32 {
        let mut value = 0;
        // SAFETY: EGL checks the handles.
        unsafe { eglGetConfigAttrib(self.0, config, name, &mut value) };
        value
    }
}
