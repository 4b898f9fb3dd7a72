//! The simulator as a driver that uses EGL while the loader loads it, as NVIDIA's does, and then has no GPU.

use std::{
    ffi::{c_char, c_void},
    mem::transmute,
    ptr::{null, null_mut},
};

use ash::vk;
use tandem_bindgen::egl;

use crate::interface::USED_EGL;

type Handle = *mut c_void;

#[unsafe(no_mangle)]
extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(_: *mut u32) -> vk::Result {
    // SAFETY: each function has its type in the EGL specification, and each array the room that is stated.
    unsafe {
        let library = libc::dlopen(c"libEGL.so.1".as_ptr(), libc::RTLD_LAZY);
        let find = transmute::<Handle, egl::eglGetProcAddress>(libc::dlsym(library, c"eglGetProcAddress".as_ptr()));
        let find = |name: &std::ffi::CStr| find(name.as_ptr());
        type QueryDevices = extern "C" fn(i32, *mut Handle, &mut i32) -> u32;
        type QueryDeviceString = extern "C" fn(Handle, i32) -> *const c_char;

        transmute::<Handle, egl::eglQueryString>(find(c"eglQueryString"))(null_mut(), egl::EXTENSIONS);
        let (mut devices, mut count) = ([null_mut(); 8], 0);
        transmute::<Handle, QueryDevices>(find(c"eglQueryDevicesEXT"))(8, devices.as_mut_ptr(), &mut count);
        for &device in &devices[..count as usize] {
            transmute::<Handle, QueryDeviceString>(find(c"eglQueryDeviceStringEXT"))(device, egl::EXTENSIONS);
        }
        // NVIDIA's driver goes on only with a device of its own. This one takes a display that leads back to Vulkan.
        let get_display = transmute::<Handle, egl::eglGetPlatformDisplay>(find(c"eglGetPlatformDisplay"));
        let display = get_display(egl::PLATFORM_SURFACELESS_MESA, null_mut(), null());
        transmute::<Handle, egl::eglInitialize>(find(c"eglInitialize"))(display, null_mut(), null_mut());
        transmute::<Handle, egl::eglReleaseThread>(find(c"eglReleaseThread"))();
    }
    eprintln!("{USED_EGL}");
    vk::Result::ERROR_INCOMPATIBLE_DRIVER
}
