//! The Win32 surfaces of the stacks.
//!
//! Wine 10 gives up a window's surface when another is made. So a stack that comes back to a window gets a new surface
//! behind its old handle, in the commands that Zink uses once it has a swapchain.

use std::{ffi::CStr, ptr};

use ash::{
    khr,
    vk::{self, Handle},
};

use crate::{
    ffi::{self, guard, table},
    instance::Instance,
    process::{PROCESS, StackSurface},
};

table! {
    pub(super) fn hook {
        "vkCreateWin32SurfaceKHR" => create: vk::PFN_vkCreateWin32SurfaceKHR,
        "vkDestroySurfaceKHR" => destroy: vk::PFN_vkDestroySurfaceKHR,
        "vkGetPhysicalDeviceSurfaceCapabilitiesKHR" => get_capabilities: vk::PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR,
    }
}

fn key(instance: &Instance, surface: vk::SurfaceKHR) -> (usize, u64) {
    (ptr::from_ref(instance).addr(), surface.as_raw())
}

/// The next layer's commands. The instance has them, since the stack has made a surface or is making one.
fn next(instance: &Instance) -> (khr::surface::InstanceFn, khr::win32_surface::InstanceFn) {
    // SAFETY: the instance is live, and the name is a C string.
    let find = |name: &CStr| ffi::address(unsafe { (instance.next_proc_addr)(instance.next.handle(), name.as_ptr()) });
    (khr::surface::InstanceFn::load(find), khr::win32_surface::InstanceFn::load(find))
}

/// `handle` is the stack's.
pub(super) fn find(instance: &Instance, handle: vk::SurfaceKHR) -> Option<StackSurface> {
    PROCESS.stack_surfaces.lock().get(&key(instance, handle)).copied()
}

pub(super) fn note_window_lost(instance: &Instance, handle: vk::SurfaceKHR) {
    PROCESS.stack_surfaces.lock().entry(key(instance, handle)).and_modify(|surface| surface.is_stale = true);
}

/// Destroys `used` if it once stood in for `handle`, and no longer does.
///
/// # Safety
/// `used` is a live surface that has no swapchain.
pub(super) unsafe fn release(instance: &Instance, handle: vk::SurfaceKHR, used: vk::SurfaceKHR) {
    if used != handle && find(instance, handle).is_none_or(|surface| surface.current != used) {
        // SAFETY: the layer made it with no allocator, and nothing uses it.
        unsafe { (next(instance).0.destroy_surface_khr)(instance.next.handle(), used, ptr::null()) };
    }
}

/// The surface that stands for the stack's, which is a new one if another GPU has had the window.
fn renewed(instance: &Instance, handle: vk::SurfaceKHR) -> vk::SurfaceKHR {
    let Some(surface) = find(instance, handle) else { return handle };
    let info = vk::Win32SurfaceCreateInfoKHR::default().hinstance(surface.module).hwnd(surface.window);
    let mut current = surface.current;
    // SAFETY: the info is that of the stack's own surface.
    let mut create = || unsafe {
        (next(instance).1.create_win32_surface_khr)(instance.next.handle(), &info, ptr::null(), &mut current)
    };
    if !surface.is_stale || create() != vk::Result::SUCCESS {
        return surface.current;
    }
    PROCESS.stack_surfaces.lock().insert(key(instance, handle), StackSurface { current, is_stale: false, ..surface });
    current
}

unsafe extern "system" fn create(
    handle: vk::Instance,
    info: *const vk::Win32SurfaceCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    out: *mut vk::SurfaceKHR,
) -> vk::Result {
    // SAFETY: the stack passes valid arguments.
    guard(vk::Result::ERROR_UNKNOWN, || unsafe {
        let Ok(instance) = Instance::of(handle) else { return vk::Result::ERROR_UNKNOWN };
        let result = (next(&instance).1.create_win32_surface_khr)(handle, info, allocator, out);
        if result == vk::Result::SUCCESS {
            let surface =
                StackSurface { module: (*info).hinstance, window: (*info).hwnd, current: *out, is_stale: false };
            PROCESS.stack_surfaces.lock().insert(key(&instance, *out), surface);
        }
        result
    })
}

unsafe extern "system" fn destroy(
    handle: vk::Instance,
    surface: vk::SurfaceKHR,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the stack passes valid arguments, and has destroyed the surface's swapchains.
    guard((), || unsafe {
        let Ok(instance) = Instance::of(handle) else { return };
        let known = PROCESS.stack_surfaces.lock().remove(&key(&instance, surface));
        if let Some(known) = known {
            release(&instance, surface, known.current);
        }
        (next(&instance).0.destroy_surface_khr)(handle, surface, allocator);
    });
}

/// Zink asks this before it makes each swapchain.
unsafe extern "system" fn get_capabilities(
    physical: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: *mut vk::SurfaceCapabilitiesKHR,
) -> vk::Result {
    // SAFETY: the stack passes valid arguments, and the surface that stands for its own is live.
    guard(vk::Result::ERROR_UNKNOWN, || unsafe {
        let Ok(instance) = Instance::of(physical) else { return vk::Result::ERROR_UNKNOWN };
        (next(&instance).0.get_physical_device_surface_capabilities_khr)(physical, renewed(&instance, surface), out)
    })
}
