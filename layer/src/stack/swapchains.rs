//! Passes a window from one GPU's stack to another's.
//!
//! On Windows a window can have only one swapchain that is not retired. Each GPU's copy of Zink keeps its own until the
//! window is destroyed, and knows nothing of the others. So the layer retires the last one's swapchain for the next, and
//! tells that Zink, if it draws again, that its swapchain is out of date.

use std::{collections::BTreeMap, ptr, sync::Arc};

use ash::vk;
use parking_lot::Mutex;

use super::{hook::hook, state::extensions, surfaces};
use crate::{Device, ffi::table, process::PROCESS};

table! {
    pub(super) fn hook {
        "vkCreateSwapchainKHR" => create: vk::PFN_vkCreateSwapchainKHR,
        "vkDestroySwapchainKHR" => destroy: vk::PFN_vkDestroySwapchainKHR,
        "vkAcquireNextImageKHR" => acquire: vk::PFN_vkAcquireNextImageKHR,
    }
}

#[derive(Default)]
struct Swapchains(Mutex<BTreeMap<vk::SwapchainKHR, Arc<Swapchain>>>);

struct Swapchain {
    window: vk::HWND,
    /// The handle that the stack knows its surface by.
    surface: vk::SurfaceKHR,
    /// What makes another like it. It points to nothing.
    info: vk::SwapchainCreateInfoKHR<'static>,
    /// Its lock is held during each call that takes the swapchain, but for a present, which has its queue's.
    state: Mutex<State>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    HasWindow,
    /// The layer has retired it.
    LostWindow,
    /// The stack has retired or destroyed it.
    GivenUp,
}

fn swapchains(device: &Device) -> &Mutex<BTreeMap<vk::SwapchainKHR, Arc<Swapchain>>> {
    &device.attachments.get::<Swapchains>().0
}

fn find(device: &Device, handle: vk::SwapchainKHR) -> Option<Arc<Swapchain>> {
    swapchains(device).lock().get(&handle).cloned()
}

/// Retires the swapchains that other devices have on the window.
fn take_window(taker: &Arc<Device>, window: vk::HWND) {
    for device in PROCESS.devices.all::<Device>().iter().filter(|device| !Arc::ptr_eq(device, taker)) {
        let all = swapchains(device).lock().clone();
        for (&handle, swapchain) in all.iter().filter(|(_, swapchain)| swapchain.window == window) {
            let mut state = swapchain.state.lock();
            if *state == State::HasWindow {
                *state = State::LostWindow;
                surfaces::note_window_lost(&device.instance, swapchain.surface);
                log::debug!("window {window:#x} passes from GPU {} to GPU {}", device.gpu().id, taker.gpu().id);
                device.objects.while_alive(|| retire(device, swapchain.info.old_swapchain(handle)));
            }
        }
    }
}

/// Only the creation of a successor retires a swapchain. It does so even if it fails.
fn retire(device: &Arc<Device>, info: vk::SwapchainCreateInfoKHR<'_>) {
    let queues = device.queues().all(device);
    let _no_present: Vec<_> = queues.iter().map(|queue| queue.exclusive()).collect();
    let (next, mut successor) = (&extensions(device).swapchain, vk::SwapchainKHR::null());
    // SAFETY: the device and the old swapchain are live, and so is its surface. The locks keep other threads from it.
    unsafe {
        if (next.create_swapchain_khr)(device.next.handle(), &info, ptr::null(), &mut successor) == vk::Result::SUCCESS
        {
            (next.destroy_swapchain_khr)(device.next.handle(), successor, ptr::null());
        }
    }
}

hook!(
    create(
        handle: vk::Device,
        info: *const vk::SwapchainCreateInfoKHR<'_>,
        allocator: *const vk::AllocationCallbacks<'_>,
        out: *mut vk::SwapchainKHR
    ) -> vk::Result,
    |device| {
        let mut info = *info;
        let (surface, known) = (info.surface, surfaces::find(&device.instance, info.surface));
        let window = known.map(|known| known.window);
        info.surface = known.map_or(surface, |known| known.current);
        let old = find(&device, info.old_swapchain).map(|old| std::mem::replace(&mut *old.state.lock(), State::GivenUp));
        if old.is_some_and(|state| state != State::HasWindow) {
            info.old_swapchain = vk::SwapchainKHR::null();
        }
        if let Some(window) = window {
            take_window(&device, window);
        }
        let result = (extensions(&device).swapchain.create_swapchain_khr)(handle, &info, allocator, out);
        if let Some(window) = window.filter(|_| result == vk::Result::SUCCESS) {
            let swapchain = Swapchain { window, surface, info: plain(&info), state: Mutex::new(State::HasWindow) };
            swapchains(&device).lock().insert(*out, Arc::new(swapchain));
        }
        result
    }
);

fn plain(info: &vk::SwapchainCreateInfoKHR<'_>) -> vk::SwapchainCreateInfoKHR<'static> {
    vk::SwapchainCreateInfoKHR::default()
        .surface(info.surface)
        .min_image_count(info.min_image_count)
        .image_format(info.image_format)
        .image_color_space(info.image_color_space)
        .image_extent(info.image_extent)
        .image_array_layers(1)
        .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
        .pre_transform(info.pre_transform)
        .composite_alpha(info.composite_alpha)
        .present_mode(info.present_mode)
}

hook!(destroy(handle: vk::Device, swapchain: vk::SwapchainKHR, allocator: *const vk::AllocationCallbacks<'_>), |device| {
    let known = swapchains(&device).lock().remove(&swapchain);
        if let Some(known) = &known {
            *known.state.lock() = State::GivenUp;
        }
        (extensions(&device).swapchain.destroy_swapchain_khr)(handle, swapchain, allocator);
        let is_used = |surface| swapchains(&device).lock().values().any(|other| other.info.surface == surface);
        if let Some(last) = known.filter(|known| !is_used(known.info.surface)) {
            surfaces::release(&device.instance, last.surface, last.info.surface);
        }
});

hook!(
    acquire(
        handle: vk::Device,
        swapchain: vk::SwapchainKHR,
        timeout: u64,
        semaphore: vk::Semaphore,
        fence: vk::Fence,
        index: *mut u32
    ) -> vk::Result,
    |device| {
        let known = find(&device, swapchain);
        let state = known.as_ref().map(|known| known.state.lock());
        if state.as_deref() == Some(&State::LostWindow) {
            vk::Result::ERROR_OUT_OF_DATE_KHR
        } else {
            (extensions(&device).swapchain.acquire_next_image_khr)(handle, swapchain, timeout, semaphore, fence, index)
        }
    }
);
