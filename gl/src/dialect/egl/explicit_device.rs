//! EGL_EXT_explicit_device: a display of any platform, on the GPU that an attribute names.

use std::{
    cell::Cell,
    ffi::c_int,
    os::{fd::BorrowedFd, unix::fs::MetadataExt},
    ptr::null_mut,
};

use tandem_core::gpu::{Gpu, MAX_GPUS};
use tandem_layer::guard;

use super::device;
use crate::{
    backend::egl::*,
    ffi::{self, Handle, functions},
    process::egl::Origin,
    sys::Library,
};

thread_local! {
    /// libglvnd takes the error of `eglGetPlatformDisplay` from each vendor's `eglGetError`, straight after the call.
    static ERROR: Cell<Option<i32>> = const { Cell::new(None) };
}

functions! {
    pub(super) fn function {
        "eglGetError" => get_error,
    }
}

unsafe extern "C" fn get_error() -> i32 {
    // SAFETY: the function has no preconditions.
    let stacks = unsafe { (vendor().functions.eglGetError)() };
    ERROR.take().unwrap_or(stacks)
}

pub(super) unsafe extern "C" fn get_platform_display(
    platform: u32,
    native: Handle,
    attributes: *const isize,
) -> Handle {
    // SAFETY: the arguments are those of `eglGetPlatformDisplay`.
    unsafe {
        let explicit = guard(None, || requested(platform, native, attributes));
        explicit.unwrap_or_else(|| device::get_platform_display(platform, native, attributes))
    }
}

/// `None` if the attributes name no device, or the stack lacks the extension.
///
/// # Safety
/// The arguments are those of `eglGetPlatformDisplay`.
unsafe fn requested(platform: u32, native: Handle, attributes: *const isize) -> Option<Handle> {
    // That platform refuses the attribute by itself.
    if platform == PLATFORM_DEVICE_EXT {
        return None;
    }
    // SAFETY: the list is NULL or valid as far as a stack would read it. Each platform has at most one other attribute.
    let mut start = unsafe { ffi::lazy_attributes(attributes, NONE as isize) }.take(2);
    let [_, handle] = start.find(|pair| pair[0] == DEVICE_EXT as isize).filter(|_| stack_has_extension())?;
    // SAFETY: with a device in it, the list is one for this extension.
    let mut others = unsafe { ffi::attributes(attributes, NONE as isize) };
    others.retain(|pair| pair[0] != DEVICE_EXT as isize);
    let gpu = device::gpu_of(std::ptr::with_exposed_provenance_mut(handle as usize)).ok_or(BAD_DEVICE_EXT);
    // SAFETY: `native` is the program's, for this platform.
    let display = gpu.and_then(|gpu| unsafe { display_on(gpu, platform, native, others) });
    Some(display.inspect_err(|&code| ERROR.set(Some(code))).unwrap_or_default())
}

/// # Safety
/// `native` is valid for `platform`.
unsafe fn display_on(
    gpu: &'static Gpu,
    platform: u32,
    native: Handle,
    mut attributes: Vec<[isize; 2]>,
) -> Result<Handle, i32> {
    let id = gpu.id.get() as usize;
    let handle = match platform {
        PLATFORM_SURFACELESS_MESA if !native.is_null() => return Err(BAD_PARAMETER),
        PLATFORM_SURFACELESS_MESA | PLATFORM_GBM_KHR if !attributes.is_empty() => return Err(BAD_ATTRIBUTE),
        // The lower keys are those of the device platform.
        PLATFORM_SURFACELESS_MESA => vendor().stack.headless_display(id + 2 * MAX_GPUS),
        // SAFETY: `native` is NULL or a GBM device.
        PLATFORM_GBM_KHR if !unsafe { gbm_device_is_on(native, gpu) } => return Err(BAD_MATCH),
        // A GBM device has opened its driver already, so there is nothing to steer.
        // SAFETY: `native` is a GBM device.
        PLATFORM_GBM_KHR => return Ok(unsafe { vendor().stack.display(platform, native, std::ptr::null()) }),
        _ => {
            // Mesa tells displays apart by their attributes, and its window systems ignore the device in them.
            attributes.extend(std::iter::repeat_n([DEVICE_EXT as isize, any_device_of_stack().ok_or(BAD_MATCH)?], id));
            let list = [attributes.as_flattened(), &[NONE as isize]].concat();
            // SAFETY: `native` suits the platform, and the list has its end.
            unsafe { vendor().stack.display(platform, native, list.as_ptr()) }
        }
    };
    display::set_origin(handle, Origin::Gpu(gpu, platform));
    Ok(handle)
}

fn stack_has_extension() -> bool {
    // SAFETY: the stack returns a C string or NULL.
    let list = unsafe { vendor().stack.platforms().as_ref().map(|start| std::ffi::CStr::from_ptr(start)) };
    list.is_some_and(|list| list.to_string_lossy().split(' ').any(|name| name == "EGL_EXT_explicit_device"))
}

fn any_device_of_stack() -> Option<isize> {
    type Query = Option<unsafe extern "C" fn(i32, *mut Handle, *mut i32) -> u32>;
    let (mut device, mut count) = (null_mut(), 0);
    // SAFETY: the function has this type in EGL_EXT_device_enumeration, and gets room for one device.
    unsafe {
        std::mem::transmute::<Handle, Query>(vendor().stack.function(c"eglQueryDevicesEXT"))?(
            1,
            &mut device,
            &mut count,
        )
    };
    (count == 1).then(|| device.expose_provenance() as isize)
}

/// # Safety
/// `native` is NULL or a GBM device.
unsafe fn gbm_device_is_on(native: Handle, gpu: &Gpu) -> bool {
    type GetFd = Option<unsafe extern "C" fn(Handle) -> c_int>;
    let minor = || {
        let address = Library::open("libgbm.so.1", "install libgbm1").ok()?.symbol(c"gbm_device_get_fd");
        // SAFETY: the function has this type in gbm.h, and the device keeps its descriptor open.
        let descriptor = unsafe { BorrowedFd::borrow_raw(std::mem::transmute::<Handle, GetFd>(address)?(native)) };
        let node = std::fs::File::from(descriptor.try_clone_to_owned().ok()?).metadata().ok()?;
        Some(libc::minor(node.rdev()))
    };
    !native.is_null() && minor().is_some_and(|minor| [gpu.facts.drm_card, gpu.facts.drm_render].contains(&Some(minor)))
}
