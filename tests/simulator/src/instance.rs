//! Instances and their enumerations.

use std::{collections::BTreeMap, sync::Arc};

use ash::{prelude::VkResult, vk};
use parking_lot::{Mutex, RwLock};
use tandem_bindgen::vk_layer::{VK_LAYER_LINK_INFO, VkLayerInstanceCreateInfo};

use crate::{chain, code, control, hardware::Hardware};

pub type Allocator<'a> = *const vk::AllocationCallbacks<'a>;

pub static INSTANCES: RwLock<BTreeMap<usize, Arc<Instance>>> = RwLock::new(BTreeMap::new());

pub struct Instance {
    pub next: ash::Instance,
    pub next_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    gpus: Mutex<Vec<(vk::PhysicalDevice, Hardware)>>,
}

impl Instance {
    /// # Safety
    /// `handle` is a live instance or physical device.
    pub unsafe fn of(handle: impl vk::Handle) -> Arc<Self> {
        // SAFETY: the caller's contract.
        INSTANCES.read()[&unsafe { chain::dispatch_key(handle) }].clone()
    }

    /// # Safety
    /// `physical` is live.
    pub unsafe fn with_hardware(physical: vk::PhysicalDevice) -> (Arc<Self>, Hardware) {
        // SAFETY: the caller's contract.
        let instance = unsafe { Self::of(physical) };
        let hardware = instance.gpus.lock().iter().find(|(handle, _)| *handle == physical).unwrap().1;
        (instance, hardware)
    }

    fn enumerate(&self) -> VkResult<Vec<(vk::PhysicalDevice, Hardware)>> {
        control::enter(c"vkEnumeratePhysicalDevices", None)?;
        // SAFETY: the instance is live while its state can be found.
        let handles = unsafe { self.next.enumerate_physical_devices() }?;
        let gpus: Vec<_> = handles.into_iter().zip((0..).map(Hardware::at)).collect();
        self.gpus.lock().clone_from(&gpus);
        Ok(gpus)
    }
}

pub unsafe extern "system" fn create(
    info: &vk::InstanceCreateInfo<'_>,
    allocator: Allocator<'_>,
    handle: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the loader puts its link into the chain, and expects each layer to advance it.
    code(|| unsafe {
        control::enter(c"vkCreateInstance", None)?;
        let links = chain::links(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
        let mut links = links.map(|link| &mut *link.cast::<VkLayerInstanceCreateInfo>());
        let link = links.find(|link| link.function == VK_LAYER_LINK_INFO).unwrap();
        let next_proc_addr = (*link.u.pLayerInfo).pfnNextGetInstanceProcAddr.unwrap();
        link.u.pLayerInfo = (*link.u.pLayerInfo).pNext;

        let create = next_proc_addr(vk::Instance::null(), c"vkCreateInstance".as_ptr()).unwrap();
        let create = std::mem::transmute::<unsafe extern "system" fn(), vk::PFN_vkCreateInstance>(create);
        create(info, allocator, handle).result()?;
        let next = ash::Instance::load_with(|name| chain::resolve(name, |name| next_proc_addr(*handle, name)), *handle);
        let instance = Instance { next, next_proc_addr, gpus: Mutex::default() };
        INSTANCES.write().insert(chain::dispatch_key(*handle), Arc::new(instance));
        Ok(())
    })
}

pub unsafe extern "system" fn destroy(handle: vk::Instance, allocator: Allocator<'_>) {
    // SAFETY: the arguments are valid.
    unsafe {
        let instance = INSTANCES.write().remove(&chain::dispatch_key(handle)).unwrap();
        instance.next.destroy_instance(allocator.as_ref());
    }
}

pub unsafe extern "system" fn enumerate(
    handle: vk::Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDevice,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    code(|| unsafe {
        chain::count_then_fill(&Instance::of(handle).enumerate()?, count, out, |gpu, out| *out = gpu.0).result()
    })
}

pub unsafe extern "system" fn enumerate_groups(
    handle: vk::Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceGroupProperties<'_>,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    code(|| unsafe {
        let gpus = Instance::of(handle).enumerate()?;
        let groups: Vec<_> = gpus.chunk_by(|(_, one), (_, other)| one.grouped && other.grouped).collect();
        let fill = |group: &&[(vk::PhysicalDevice, Hardware)], out: &mut vk::PhysicalDeviceGroupProperties<'_>| {
            let members: Vec<_> = group.iter().map(|gpu| gpu.0).collect();
            *out = out.physical_devices(&members).subset_allocation(members.len() > 1);
        };
        chain::count_then_fill(&groups, count, out, fill).result()
    })
}
