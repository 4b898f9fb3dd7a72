//! Finds out whether a transport that two drivers report does move bytes between them.

use std::sync::Arc;

use ash::vk::{self, Handle};
use tandem_api::GpuProperties;
use tandem_core::{gpu::GpuId, transport::Transport};

use super::{
    bridge::{Bridge, End},
    route::Route,
};
use crate::{Device, Error, Result, objects::Owned, queue::Commands, registry, shortage};

const BYTES: u64 = 64 << 10;
const NOT_SHARED: Error = Error::Invalid("what one device wrote did not reach the other");

fn pattern(round: u32) -> impl Iterator<Item = u8> {
    (0..BYTES as u32 / 4).flat_map(move |word| (word + (round << 16)).wrapping_mul(0x9E37_79B1).to_le_bytes())
}

fn fill(bytes: &mut [u8], round: u32) {
    for (byte, value) in bytes.iter_mut().zip(pattern(round)) {
        *byte = value;
    }
}

fn holds(bytes: &[u8], round: u32) -> bool {
    bytes.iter().zip(pattern(round)).all(|(&byte, value)| byte == value)
}

/// For two software GPUs, which see just what the CPU sees, and which no import can harm.
pub(super) fn by_mapping(src: &Arc<Device>, dst: &Arc<Device>, transport: Transport) -> Result<()> {
    let bridge = Bridge::new(src, dst, Route::Across(transport), BYTES)?;
    // SAFETY: no GPU has used the bridge, and the two accesses do not overlap in time.
    let arrived = unsafe {
        let written = bridge.src.memory.with_bytes(|bytes| fill(bytes, 1));
        written.and_then(|()| bridge.dst.memory.with_bytes(|bytes| holds(bytes, 1)))
    };
    match arrived {
        Ok(false) => Err(NOT_SHARED),
        // Drivers need not map what they import.
        Ok(true) | Err(_) => Ok(()),
    }
}

/// Has one GPU write the shared memory and the other read it. An import that a card cannot reach may succeed and then
/// fail every submission of its device, so both devices are the trial's own.
pub(super) fn by_copying(gpus: [GpuId; 2], transport: Transport) -> Result<()> {
    let outcome = registry::with_private_instance(|instance| {
        let (src, dst) = (Helper::new(instance, gpus[0])?, Helper::new(instance, gpus[1])?);
        let shared = Bridge::new(&src.device, &dst.device, Route::Across(transport), BYTES)?;
        let mapped = Bridge::new(&src.device, &dst.device, Route::Across(Transport::Staging), BYTES)?;
        // The second round catches a reader that keeps the first in a cache.
        for round in [1, 2] {
            // SAFETY: both GPUs are idle.
            unsafe { mapped.src.memory.with_bytes(|bytes| fill(bytes, round)) }?;
            src.copy(&mapped.src, &shared.src)?;
            dst.copy(&shared.dst, &mapped.dst)?;
            // SAFETY: both GPUs are idle again.
            if !unsafe { mapped.dst.memory.with_bytes(|bytes| holds(bytes, round)) }? {
                return Err(NOT_SHARED);
            }
        }
        Ok(())
    });
    outcome.map_err(|error| match error.code() {
        // Unlike the loss of a program's device, this is a verdict on the transport.
        vk::Result::ERROR_DEVICE_LOST => Error::Invalid("it lost a device that was made for the trial"),
        _ => error,
    })
}

/// A device with one queue. The loader made it, and the layer's state of it does the work.
struct Helper {
    outer: ash::Device,
    device: Arc<Device>,
    family: u32,
}

impl Helper {
    fn new(instance: &ash::Instance, gpu: GpuId) -> Result<Self> {
        let is_wanted = |&physical: &vk::PhysicalDevice| {
            let mut ours = GpuProperties::default();
            let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut ours);
            // SAFETY: the handle is of this instance, which has Vulkan 1.1 and this layer.
            unsafe { instance.get_physical_device_properties2(physical, &mut all) };
            GpuId::new(ours.gpu_id) == Some(gpu)
        };
        let copies = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER;
        // SAFETY: the physical device is of this instance, and the create-info names one of its queues.
        unsafe {
            let physical = instance.enumerate_physical_devices()?.into_iter().find(is_wanted);
            let physical = physical.ok_or(Error::Invalid("a new instance does not show one of the GPUs"))?;
            let families = instance.get_physical_device_queue_family_properties(physical);
            let family = families.iter().position(|family| family.queue_flags.intersects(copies));
            let family = family.ok_or(Error::Invalid("one of the GPUs has no queue that can copy"))? as u32;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
            let outer =
                instance.create_device(physical, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)?;
            let device = Device::of(outer.handle()).inspect_err(|_| outer.destroy_device(None))?;
            Ok(Self { outer, device, family })
        }
    }

    /// Copies between two buffers of this device, and waits.
    fn copy(&self, from: &End, to: &End) -> Result<()> {
        let device = &*self.device.next;
        let set_loader_data = self.device.set_loader_data.ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
        let pool_info = vk::CommandPoolCreateInfo::default().queue_family_index(self.family);
        // SAFETY: no other thread knows the device, both buffers have `BYTES`, and the pool goes once the queue is idle.
        // The queue and the command buffer have not passed the loader, so they need its table.
        unsafe {
            let pool = Owned::new(&self.device, device.create_command_pool(&pool_info, None)?);
            let info = vk::CommandBufferAllocateInfo::default().command_pool(pool.handle).command_buffer_count(1);
            let (queue, buffer) = (device.get_device_queue(self.family, 0), device.allocate_command_buffers(&info)?[0]);
            for handle in [queue.as_raw(), buffer.as_raw()] {
                set_loader_data(device.handle(), handle as _).result()?;
            }
            let commands = Commands { device, buffer, family: self.family };
            let acquire = |end: &End| Commands::buffer_barrier(end.buffer.handle, commands.acquire(end.outside));
            let release = |end: &End| Commands::buffer_barrier(end.buffer.handle, commands.release(end.outside));
            device.begin_command_buffer(buffer, &Default::default())?;
            commands.barrier(&[from, to].map(acquire), &[]);
            device.cmd_copy_buffer(
                buffer,
                from.buffer.handle,
                to.buffer.handle,
                &[vk::BufferCopy::default().size(BYTES)],
            );
            commands.barrier(&[from, to].map(release), &[]);
            device.end_command_buffer(buffer)?;
            device.queue_submit(queue, &[vk::SubmitInfo::default().command_buffers(&[buffer])], vk::Fence::null())?;
            shortage::outlast(&[&self.device], || Ok(device.queue_wait_idle(queue)?))
        }
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        // SAFETY: each copy was waited for, and the layer destroys what it has left on the device.
        unsafe { self.outer.destroy_device(None) };
    }
}
