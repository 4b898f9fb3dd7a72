use std::{
    ops::Deref,
    sync::{Arc, OnceLock},
};

use ash::{prelude::VkResult, vk};

use super::Instance;

struct Owner(ash::Device, OnceLock<tandem_api::Device>);

impl Drop for Owner {
    fn drop(&mut self) {
        // A failed test may have left a queue waiting for ever.
        if std::thread::panicking() {
            return;
        }
        // SAFETY: each image holds its device, so none is left. Tests finish their own work first.
        unsafe { self.0.destroy_device(None) };
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Queue {
    pub handle: vk::Queue,
    pub family: u32,
    pub flags: vk::QueueFlags,
}

/// Destroyed with its last clone and its last image. Like its queue, it is for one thread at a time.
#[derive(Clone)]
pub struct Device {
    owner: Arc<Owner>,
    pub instance: Instance,
    pub physical: vk::PhysicalDevice,
    /// The queue that this clone works on: at first, one with graphics.
    pub queue: Queue,
    /// One of each family.
    pub queues: Vec<Queue>,
}

impl Deref for Device {
    type Target = ash::Device;

    fn deref(&self) -> &ash::Device {
        &self.owner.0
    }
}

impl Device {
    pub fn new(instance: &Instance, physical: vk::PhysicalDevice) -> VkResult<Self> {
        Self::create(instance, physical, vk::DeviceCreateInfo::default())
    }

    /// Adds a queue of each family to `info`.
    pub fn create(instance: &Instance, physical: vk::PhysicalDevice, info: vk::DeviceCreateInfo<'_>) -> VkResult<Self> {
        // SAFETY: tests pass this instance's physical devices.
        let families = unsafe { instance.get_physical_device_queue_family_properties(physical) };
        let queue_infos: Vec<_> = (0..families.len() as u32)
            .map(|family| vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0]))
            .collect();
        // SAFETY: as above, and the info is built from references.
        let raw = unsafe { instance.create_device(physical, &info.queue_create_infos(&queue_infos), None) }?;
        let queues: Vec<Queue> = (0..)
            .zip(families)
            // SAFETY: the device was created with this queue.
            .map(|(family, properties)| (unsafe { raw.get_device_queue(family, 0) }, family, properties.queue_flags))
            .map(|(handle, family, flags)| Queue { handle, family, flags })
            .collect();
        let queue = *queues.iter().find(|queue| queue.flags.contains(vk::QueueFlags::GRAPHICS)).unwrap();
        Ok(Self { owner: Arc::new(Owner(raw, OnceLock::new())), instance: instance.clone(), physical, queue, queues })
    }

    /// The same device, working on another of its queues.
    pub fn on(&self, queue: Queue) -> Self {
        Self { queue, ..self.clone() }
    }

    pub fn tandem(&self) -> tandem_api::Device {
        // SAFETY: the device is live.
        *self.owner.1.get_or_init(|| unsafe { tandem_api::Device::load(&self.instance, self) }.unwrap())
    }

    pub fn wait_idle(&self) -> VkResult<()> {
        // SAFETY: the queue is live.
        unsafe { self.queue_wait_idle(self.queue.handle) }
    }

    /// Records commands between two full barriers, submits them and waits until they are done.
    pub fn execute(&self, record: impl FnOnce(vk::CommandBuffer)) {
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        let access = vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE;
        let barrier = vk::MemoryBarrier::default().src_access_mask(vk::AccessFlags::MEMORY_WRITE);
        let to_host = barrier.dst_access_mask(access | vk::AccessFlags::HOST_READ);
        // SAFETY: every object is created here, and destroyed once the queue is idle.
        unsafe {
            let pool_info = vk::CommandPoolCreateInfo::default().queue_family_index(self.queue.family);
            let pool = self.create_command_pool(&pool_info, None).unwrap();
            let allocate_info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            let commands = self.allocate_command_buffers(&allocate_info).unwrap()[0];
            let barrier_before = |stages, barrier| {
                self.cmd_pipeline_barrier(commands, all, stages, vk::DependencyFlags::empty(), &[barrier], &[], &[]);
            };
            self.begin_command_buffer(commands, &vk::CommandBufferBeginInfo::default()).unwrap();
            barrier_before(all, barrier.dst_access_mask(access));
            record(commands);
            barrier_before(all | vk::PipelineStageFlags::HOST, to_host);
            self.end_command_buffer(commands).unwrap();
            let commands = [commands];
            let submit = vk::SubmitInfo::default().command_buffers(&commands);
            self.queue_submit(self.queue.handle, &[submit], vk::Fence::null()).unwrap();
            self.wait_idle().unwrap();
            self.destroy_command_pool(pool, None);
        }
    }

    pub fn allocate(&self, needs: vk::MemoryRequirements, flags: vk::MemoryPropertyFlags) -> vk::DeviceMemory {
        // SAFETY: the physical device is live.
        let memory = unsafe { self.instance.get_physical_device_memory_properties(self.physical) };
        let fits = |&index: &u32| {
            needs.memory_type_bits & 1 << index != 0
                && memory.memory_types[index as usize].property_flags.contains(flags)
        };
        let index = (0..memory.memory_type_count).find(fits).expect("a memory type should fit");
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        // SAFETY: the device is live.
        unsafe { self.allocate_memory(&info, None) }.unwrap()
    }

    /// Executes commands on a buffer that starts with `bytes`, and writes what it then holds back to them.
    pub fn with_buffer(&self, bytes: &mut [u8], record: impl FnOnce(vk::CommandBuffer, vk::Buffer)) {
        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        // SAFETY: every object is created here and destroyed once the queue is idle, and the mapping covers `bytes`.
        unsafe {
            let info = vk::BufferCreateInfo::default().size(bytes.len() as u64).usage(usage);
            let buffer = self.create_buffer(&info, None).unwrap();
            let needs = self.get_buffer_memory_requirements(buffer);
            let memory = self.allocate(needs, vk::MemoryPropertyFlags::HOST_VISIBLE);
            self.bind_buffer_memory(buffer, memory, 0).unwrap();
            let mapped = self.map_memory(memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty()).unwrap().cast::<u8>();
            let whole = [vk::MappedMemoryRange::default().memory(memory).size(vk::WHOLE_SIZE)];

            mapped.copy_from(bytes.as_ptr(), bytes.len());
            self.flush_mapped_memory_ranges(&whole).unwrap();
            self.execute(|commands| record(commands, buffer));
            self.invalidate_mapped_memory_ranges(&whole).unwrap();
            mapped.copy_to(bytes.as_mut_ptr(), bytes.len());

            self.destroy_buffer(buffer, None);
            self.free_memory(memory, None);
        }
    }
}
