//! Each GPU as an `EGLDeviceEXT`, and the displays on it.

use std::{
    ffi::{CStr, CString, c_char, c_void},
    ptr,
};

use tandem_core::gpu::{Gpu, GpuKind, MAX_GPUS};
use tandem_layer::{cuda, guard, is_inside_vulkan, registry};

use crate::{
    backend::{self, egl::*},
    ffi::{self, Handle, functions},
    process::{
        PROCESS,
        egl::{Device, Origin},
    },
};

const CUDA_DEVICE_NV: i32 = 0x323A;

functions! {
    pub(super) fn function {
        "eglQueryDevicesEXT" => query_devices,
        "eglQueryDeviceStringEXT" => query_string,
        "eglQueryDeviceAttribEXT" => query_attribute,
        "eglQueryDeviceBinaryEXT" => query_binary,
        "eglQueryDisplayAttribEXT" | "eglQueryDisplayAttribKHR" | "eglQueryDisplayAttribNV" => query_display,
    }
}

impl Device {
    fn new(gpu: &'static Gpu) -> Self {
        let facts = &gpu.facts;
        let extensions = [
            (true, "EGL_EXT_device_query_name EGL_EXT_device_persistent_id"),
            (facts.drm_card.is_some(), "EGL_EXT_device_drm"),
            (facts.drm_render.is_some(), "EGL_EXT_device_drm_render_node"),
            (facts.kind == GpuKind::Cpu, "EGL_MESA_device_software"),
        ];
        let extensions: Vec<_> = extensions.into_iter().filter_map(|(has, name)| has.then_some(name)).collect();
        let strings = [
            (EXTENSIONS, Some(extensions.join(" "))),
            (VENDOR, Some(facts.vendor())),
            (RENDERER_EXT, Some(facts.name.clone())),
            (DRIVER_NAME_EXT, Some(facts.driver_name.clone())),
            (DRM_DEVICE_FILE_EXT, facts.drm_card.map(|minor| format!("/dev/dri/card{minor}"))),
            (DRM_RENDER_NODE_FILE_EXT, facts.drm_render.map(|minor| format!("/dev/dri/renderD{minor}"))),
        ];
        let strings = strings.into_iter().filter_map(|(name, text)| Some((name, CString::new(text?).ok()?))).collect();
        Self { gpu, strings, displays: Default::default() }
    }

    fn handle(&'static self) -> Handle {
        ptr::from_ref(self).cast_mut().cast()
    }

    fn display(&self, is_private: bool) -> Handle {
        ptr::with_exposed_provenance_mut(*self.displays[usize::from(is_private)].get_or_init(|| {
            let key = self.gpu.id.get() as usize + usize::from(is_private) * MAX_GPUS;
            let handle = vendor().stack.headless_display(key);
            display::set_origin(handle, Origin::Gpu(self.gpu, PLATFORM_SURFACELESS_MESA));
            handle.expose_provenance()
        }))
    }
}

fn devices() -> &'static [Device] {
    match drivers::loading(registry::gpus) {
        Ok(gpus) => PROCESS.egl.devices.get_or_init(|| gpus.iter().map(Device::new).collect()),
        // NVIDIA's Vulkan driver lists the EGL devices as it loads, and wants only its own.
        Err(_) if is_inside_vulkan() => &[],
        Err(error) => {
            log::error!("no EGL devices: {error}");
            &[]
        }
    }
}

/// Runs the body of a function that takes a device, which returns its result or an EGL error.
fn with_device<T: Default>(handle: Handle, body: impl FnOnce(&'static Device) -> Result<T, i32>) -> T {
    guard(T::default(), || {
        vendor().enter();
        let device = devices().iter().find(|device| device.handle() == handle);
        device.ok_or(BAD_DEVICE_EXT).and_then(body).unwrap_or_else(|code| vendor().fail(code))
    })
}

pub(super) fn client_extensions(stacks: *const c_char, added: &[&CStr]) -> *const c_char {
    // SAFETY: callers pass what the stack returned for a string.
    unsafe { PROCESS.extension_lists.edited(stacks, added, &[]) }
}

#[cfg(unix)]
pub(super) fn gpu_of(handle: Handle) -> Option<&'static Gpu> {
    devices().iter().find(|device| device.handle() == handle).map(|device| device.gpu)
}

/// The GPU of a display that the program has asked for by its device.
pub(super) fn chosen_gpu(display: Handle) -> Option<&'static Gpu> {
    let is_the_programs = |device: &&Device| device.displays[0].get() == Some(&display.addr());
    PROCESS.egl.devices.get()?.iter().find(is_the_programs).map(|device| device.gpu)
}

pub(super) unsafe extern "C" fn get_platform_display(
    platform: u32,
    native: Handle,
    attributes: *const isize,
) -> Handle {
    let with_id = |device: &&Device| device.gpu.id.get() as usize == native.addr();
    // SAFETY: the arguments are those of `eglGetPlatformDisplay`.
    guard(ptr::null_mut(), || unsafe {
        match platform {
            PLATFORM_PRIVATE => devices().iter().find(with_id).map(|device| device.display(true)).unwrap_or_default(),
            PLATFORM_DEVICE_EXT => {
                let native = if native.is_null() { devices().first().map_or(native, Device::handle) } else { native };
                let is_known =
                    ffi::lazy_attributes(attributes, NONE as isize).all(|pair| pair[0] == DRM_MASTER_FD_EXT as isize);
                with_device(native, |device| is_known.then(|| device.display(false)).ok_or(BAD_ATTRIBUTE))
            }
            _ => {
                let platform_used = if platform == NONE as u32 { vendor().stack.default_platform() } else { platform };
                let handle = vendor().stack.display(platform, native, attributes);
                display::set_origin(handle, Origin::Platform(platform_used));
                handle
            }
        }
    })
}

unsafe extern "C" fn query_devices(room: i32, out: *mut Handle, count: *mut i32) -> u32 {
    if count.is_null() || !out.is_null() && room <= 0 {
        return vendor().fail(BAD_PARAMETER);
    }
    let all = guard(&[][..], devices);
    let written = if out.is_null() { all } else { &all[..all.len().min(room as usize)] };
    // SAFETY: `count` is valid, and `out` is NULL or has room.
    unsafe {
        *count = written.len() as i32;
        if !out.is_null() {
            for (index, device) in written.iter().enumerate() {
                *out.add(index) = device.handle();
            }
        }
    }
    1
}

unsafe extern "C" fn query_string(handle: Handle, name: i32) -> *const c_char {
    with_device(handle, |device| {
        let text = device.strings.get(&name).ok_or(BAD_PARAMETER)?.as_ptr();
        // Asking CUDA takes a process, so it waits until a program wants to know.
        if name != EXTENSIONS || cuda::ordinal(device.gpu).is_none() {
            return Ok(text);
        }
        // SAFETY: the text is a C string of the device's.
        Ok(unsafe { PROCESS.extension_lists.edited(text, &[c"EGL_NV_device_cuda"], &[]) })
    })
}

unsafe extern "C" fn query_attribute(handle: Handle, name: i32, out: *mut isize) -> u32 {
    with_device(handle, |device| {
        let ordinal = if name == CUDA_DEVICE_NV { cuda::ordinal(device.gpu) } else { None }.ok_or(BAD_ATTRIBUTE)?;
        // SAFETY: `out` is NULL or has room for the value.
        *unsafe { out.as_mut() }.ok_or(BAD_PARAMETER)? = ordinal as isize;
        Ok(1)
    })
}

unsafe extern "C" fn query_binary(handle: Handle, name: i32, room: i32, out: *mut c_void, size: *mut i32) -> u32 {
    with_device(handle, |device| {
        let uuid = match name {
            _ if size.is_null() || !out.is_null() && room < 0 => return Err(BAD_PARAMETER),
            DEVICE_UUID_EXT => device.gpu.facts.device_uuid,
            DRIVER_UUID_EXT => device.gpu.facts.driver_uuid,
            _ => return Err(BAD_ATTRIBUTE),
        };
        // SAFETY: `size` is valid, and `out` is NULL or has room.
        unsafe {
            *size = if out.is_null() { uuid.len() as i32 } else { room.min(uuid.len() as i32) };
            if !out.is_null() {
                out.cast::<u8>().copy_from(uuid.as_ptr(), *size as usize);
            }
        }
        Ok(1)
    })
}

unsafe extern "C" fn query_display(display: Handle, name: i32, out: *mut isize) -> u32 {
    // SAFETY: libglvnd has checked the display and the pointer.
    guard(0, || unsafe {
        let answer = (vendor().functions.eglQueryDisplayAttribEXT)(display, name, out);
        if answer == 0 || name != DEVICE_EXT {
            return answer;
        }
        let id = backend::observe_display(display, || ()).1.map(|device| device.gpu().id);
        let Some(device) = devices().iter().find(|device| Some(device.gpu.id) == id) else {
            return vendor().fail(NOT_INITIALIZED);
        };
        *out = device.handle().expose_provenance() as isize;
        1
    })
}
