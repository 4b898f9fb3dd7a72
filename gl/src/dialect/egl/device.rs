//! Each GPU as an `EGLDeviceEXT`, and the displays on it.

use std::{
    collections::BTreeMap,
    ffi::{CStr, CString, c_char, c_void},
    ptr,
    sync::OnceLock,
};

use parking_lot::Mutex;
use tandem_core::gpu::{Gpu, GpuKind, MAX_GPUS};
use tandem_layer::{guard, registry};

use crate::{
    backend::{
        self,
        egl::{BAD_ATTRIBUTE, BAD_PARAMETER, EXTENSIONS, NONE, NOT_INITIALIZED, PLATFORM_PRIVATE, vendor},
    },
    ffi::{self, Handle, functions},
};

const PLATFORM_DEVICE: u32 = 0x313F;
const BAD_DEVICE: i32 = 0x322B;
const DEVICE: i32 = 0x322C;
const VENDOR: i32 = 0x3053;
const DRM_DEVICE_FILE: i32 = 0x3233;
const DRM_MASTER_FD: isize = 0x333C;
const DEVICE_UUID: i32 = 0x335C;
const DRIVER_UUID: i32 = 0x335D;
const DRIVER_NAME: i32 = 0x335E;
const RENDERER: i32 = 0x335F;
const DRM_RENDER_NODE_FILE: i32 = 0x3377;

/// The GPU of each display that must be opened on one.
static STEERED: Mutex<BTreeMap<usize, &'static Gpu>> = Mutex::new(BTreeMap::new());

functions! {
    pub(super) fn function {
        "eglQueryDevicesEXT" => query_devices,
        "eglQueryDeviceStringEXT" => query_string,
        "eglQueryDeviceAttribEXT" => query_attribute,
        "eglQueryDeviceBinaryEXT" => query_binary,
        "eglQueryDisplayAttribEXT" | "eglQueryDisplayAttribKHR" | "eglQueryDisplayAttribNV" => query_display,
    }
}

/// Its address is its handle.
struct Device {
    gpu: &'static Gpu,
    strings: BTreeMap<i32, CString>,
    /// The program's display, which it may terminate, and Tandem's.
    displays: [OnceLock<usize>; 2],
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
            (RENDERER, Some(facts.name.clone())),
            (DRIVER_NAME, Some(facts.driver_name.clone())),
            (DRM_DEVICE_FILE, facts.drm_card.map(|minor| format!("/dev/dri/card{minor}"))),
            (DRM_RENDER_NODE_FILE, facts.drm_render.map(|minor| format!("/dev/dri/renderD{minor}"))),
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
            let display = vendor().stack.headless_display(key).expose_provenance();
            STEERED.lock().insert(display, self.gpu);
            display
        }))
    }
}

fn devices() -> &'static [Device] {
    static DEVICES: OnceLock<Vec<Device>> = OnceLock::new();
    match registry::gpus() {
        Ok(gpus) => DEVICES.get_or_init(|| gpus.iter().map(Device::new).collect()),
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
        device.ok_or(BAD_DEVICE).and_then(body).unwrap_or_else(|code| vendor().fail(code))
    })
}

/// The stack's own devices are hidden, so it cannot be told to use one.
pub(super) fn client_extensions(stacks: *const c_char, added: &[&CStr]) -> *const c_char {
    // SAFETY: callers pass what the stack returned for a string.
    unsafe { ffi::edited_list(stacks, added, &[c"EGL_EXT_explicit_device"]) }
}

pub(super) fn steered_gpu(display: Handle) -> Option<&'static Gpu> {
    STEERED.lock().get(&display.addr()).copied()
}

/// The GPU of a display that the program has asked for by its device.
pub(super) fn chosen_gpu(display: Handle) -> Option<&'static Gpu> {
    let is_the_programs = |device: &Device| device.displays[0].get() == Some(&display.addr());
    steered_gpu(display).filter(|_| devices().iter().any(is_the_programs))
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
            PLATFORM_DEVICE => {
                let native = if native.is_null() { devices().first().map_or(native, Device::handle) } else { native };
                let is_known = ffi::lazy_attributes(attributes, NONE as isize).all(|pair| pair[0] == DRM_MASTER_FD);
                with_device(native, |device| is_known.then(|| device.display(false)).ok_or(BAD_ATTRIBUTE))
            }
            _ => vendor().stack.display(platform, native, attributes),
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
        written
            .iter()
            .enumerate()
            .filter(|_| !out.is_null())
            .for_each(|(index, device)| *out.add(index) = device.handle());
    }
    1
}

unsafe extern "C" fn query_string(handle: Handle, name: i32) -> *const c_char {
    with_device(handle, |device| device.strings.get(&name).map(|text| text.as_ptr()).ok_or(BAD_PARAMETER))
}

/// None of the devices' extensions defines an attribute.
unsafe extern "C" fn query_attribute(handle: Handle, _: i32, _: *mut isize) -> u32 {
    with_device(handle, |_| Err(BAD_ATTRIBUTE))
}

unsafe extern "C" fn query_binary(handle: Handle, name: i32, room: i32, out: *mut c_void, size: *mut i32) -> u32 {
    with_device(handle, |device| {
        let uuid = match name {
            _ if size.is_null() || !out.is_null() && room < 0 => return Err(BAD_PARAMETER),
            DEVICE_UUID => device.gpu.facts.device_uuid,
            DRIVER_UUID => device.gpu.facts.driver_uuid,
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
        if answer == 0 || name != DEVICE {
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
