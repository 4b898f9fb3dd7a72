//! Devices, and their loss.

use std::{
    collections::{BTreeMap, HashMap},
    ffi::CStr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use ash::{ext, khr, prelude::VkResult, vk};
use parking_lot::{Mutex, RwLock};
use tandem_bindgen::vk_layer::{VK_LAYER_LINK_INFO, VkLayerDeviceCreateInfo};

use crate::{
    chain, code, complain, control,
    hardware::Hardware,
    instance::{Allocator, Instance},
    memory::Memory,
    objects::Objects,
    passes,
    queue::Queues,
    semaphore::Timeline,
    sync_file::Binary,
};

/// The driver knows nothing of a simulated loss, so no wait in it may last longer than this.
pub const WAIT_SLICE: Duration = Duration::from_millis(5);

pub static DEVICES: RwLock<BTreeMap<usize, Arc<Device>>> = RwLock::new(BTreeMap::new());

pub struct Device {
    pub next: ash::Device,
    pub next_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    pub memory_fd: khr::external_memory_fd::DeviceFn,
    pub swapchain: khr::swapchain::DeviceFn,
    pub hardware: Hardware,
    pub missing_commands: Vec<String>,
    pub has_linear_attachments: bool,
    pub lost: AtomicBool,
    /// It starts no work.
    pub is_held: AtomicBool,
    /// It has imported memory that it cannot reach, and every submission names all its memory.
    pub is_poisoned: AtomicBool,
    pub queues: Queues,
    pub objects: Mutex<Objects>,
    pub memories: Mutex<HashMap<vk::DeviceMemory, Memory>>,
    pub timelines: Mutex<HashMap<vk::Semaphore, Timeline>>,
    pub binaries: Mutex<HashMap<vk::Semaphore, Binary>>,
    pub passes: Mutex<passes::Recorded>,
}

impl Device {
    /// # Safety
    /// `handle` is a live device, queue or command buffer.
    pub unsafe fn of(handle: impl vk::Handle) -> Arc<Self> {
        // SAFETY: the caller's contract.
        DEVICES.read()[&unsafe { chain::dispatch_key(handle) }].clone()
    }

    /// Runs a command that may run out of memory.
    ///
    /// # Safety
    /// As for [`Self::of`].
    pub unsafe fn call(
        handle: impl vk::Handle,
        command: &'static CStr,
        body: impl FnOnce(&Arc<Self>) -> VkResult<()>,
    ) -> vk::Result {
        // SAFETY: the caller's contract.
        let device = unsafe { Self::of(handle) };
        code(|| control::enter(command, Some(&device)).and_then(|()| body(&device)))
    }

    /// A program may destroy anything once it has heard of a loss, so the driver must be done by then.
    pub fn check_loss(&self) -> VkResult<()> {
        if !self.lost.load(SeqCst) {
            return Ok(());
        }
        self.queues.finish(&self.next)?;
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    /// Repeats `wait`, which takes a time-out, until it succeeds, `timeout` passes or the device is lost.
    pub fn wait(&self, timeout: u64, wait: impl Fn(u64) -> VkResult<()>) -> VkResult<()> {
        let start = Instant::now();
        loop {
            let left = Duration::from_nanos(timeout).saturating_sub(start.elapsed());
            let outcome = wait(left.min(WAIT_SLICE).as_nanos() as u64);
            self.check_loss()?;
            if outcome != Err(vk::Result::TIMEOUT) || left <= WAIT_SLICE {
                return outcome;
            }
        }
    }
}

pub unsafe extern "system" fn create(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo<'_>,
    allocator: Allocator<'_>,
    handle: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the loader puts its link and its own copy of a device group into the chain, for layers to change.
    code(|| unsafe {
        control::enter(c"vkCreateDevice", None)?;
        let (instance, hardware) = Instance::with_hardware(physical);
        let names = chain::array(info.enabled_extension_count, info.pp_enabled_extension_names);
        let mut names: Vec<&CStr> = names.iter().map(|&name| CStr::from_ptr(name)).collect();
        if names.iter().any(|name| hardware.hides_extension(name)) {
            return Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT);
        }
        let timeline = chain::find::<vk::PhysicalDeviceTimelineSemaphoreFeatures<'_>>(info.p_next);
        if hardware.no_timeline && timeline.is_some_and(|features| features.timeline_semaphore != 0) {
            return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
        }
        if names.contains(&ash::amd::negative_viewport_height::NAME) && names.contains(&ash::khr::maintenance1::NAME) {
            crate::complain("extensions", "two extensions that flip the viewport are enabled");
        }
        names.retain(|name| !hardware.added_extensions().contains(name));
        let emulates_handles = hardware.dma_buf || cfg!(windows) && !hardware.no_external_memory;
        if emulates_handles && !names.contains(&ext::external_memory_host::NAME) {
            names.push(ext::external_memory_host::NAME);
        }
        if hardware.grouped {
            chain::edit(info.p_next, |group: &mut vk::DeviceGroupDeviceCreateInfo<'_>| group.physical_device_count = 0);
        }

        let links = chain::links(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        let mut links = links.map(|link| &mut *link.cast::<VkLayerDeviceCreateInfo>());
        let link = links.find(|link| link.function == VK_LAYER_LINK_INFO).unwrap();
        let next_proc_addr = (*link.u.pLayerInfo).pfnNextGetDeviceProcAddr.unwrap();
        link.u.pLayerInfo = (*link.u.pLayerInfo).pNext;

        let names: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        let one_queue = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let real_info = info.enabled_extension_names(&names).queue_create_infos(&one_queue);
        // The driver lacks this feature, so it is off for the length of the call.
        let mut linear_attachments = vk::FALSE;
        let mut swap_feature = || {
            chain::edit(info.p_next, |features: &mut vk::PhysicalDeviceLinearColorAttachmentFeaturesNV<'_>| {
                std::mem::swap(&mut features.linear_color_attachment, &mut linear_attachments);
            });
            linear_attachments
        };
        let linear_attachments = swap_feature();
        let created = (instance.next.fp_v1_0().create_device)(physical, &real_info, allocator, handle);
        swap_feature();
        created.result()?;

        let load = |name: &CStr| chain::resolve(name, |name| next_proc_addr(*handle, name));
        let next = ash::Device::load_with(load, *handle);
        let device = Device {
            queues: Queues::new(&next, chain::array(info.queue_create_info_count, info.p_queue_create_infos)),
            next,
            next_proc_addr,
            memory_fd: khr::external_memory_fd::DeviceFn::load(load),
            swapchain: khr::swapchain::DeviceFn::load(load),
            hardware,
            missing_commands: hardware.missing_commands(),
            has_linear_attachments: linear_attachments != 0,
            lost: AtomicBool::new(false),
            is_held: AtomicBool::new(false),
            is_poisoned: AtomicBool::new(false),
            objects: Mutex::default(),
            memories: Mutex::default(),
            timelines: Mutex::default(),
            binaries: Mutex::default(),
            passes: Mutex::default(),
        };
        DEVICES.write().insert(chain::dispatch_key(*handle), Arc::new(device));
        Ok(())
    })
}

pub unsafe extern "system" fn destroy(handle: vk::Device, allocator: Allocator<'_>) {
    // SAFETY: the handle is valid.
    let device = DEVICES.write().remove(&unsafe { chain::dispatch_key(handle) }).unwrap();
    if !device.lost.swap(true, SeqCst) && device.queues.has_backlog() {
        complain("busy-device", "a device was destroyed while a queue of it was waiting");
    }
    let _ = device.check_loss();
    let leaked: Vec<_> = device.objects.lock().live.keys().map(|(kind, _)| *kind).collect();
    if !leaked.is_empty() {
        complain("leak", format_args!("a device was destroyed before its {leaked:?}"));
    }
    device.timelines.lock().clear();
    // SAFETY: the driver is idle.
    unsafe { device.next.destroy_device(allocator.as_ref()) };
}
