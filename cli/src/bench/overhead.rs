//! What Tandem costs a Vulkan program that does not use it.

use anyhow::{Context, Result};
use ash::vk;
use tandem_api::GpuProperties;

use super::{
    harness::{Bench, time},
    rival::{self, Setting, Workload},
};
use crate::vulkan::{self, text};

pub fn submit(bench: &Bench) -> Result<()> {
    rival::compare(bench, "vkQueueSubmit", Workload::Submit, bench.amount(1000, 10), 1.05)
}

pub fn create(bench: &Bench) -> Result<()> {
    rival::compare(bench, "instance and device", Workload::Create, 1, 1.1)
}

pub fn serve_submit() -> Result<()> {
    let entry = vulkan::loader()?;
    let program = Program::start(&entry)?;
    let device = &program.device;
    // SAFETY: the device has this queue, only this thread uses it, and it is idle when the pool is destroyed.
    unsafe {
        let queue = device.get_device_queue(0, 0);
        let pool = device.create_command_pool(&Default::default(), None)?;
        let allocation = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        let commands = device.allocate_command_buffers(&allocation)?;
        let usage = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
        device.begin_command_buffer(commands[0], &usage)?;
        device.end_command_buffer(commands[0])?;
        let submits = [vk::SubmitInfo::default().command_buffers(&commands)];
        rival::take_turns(&program.setting(), |count| {
            let each = time(count, || Ok(device.queue_submit(queue, &submits, vk::Fence::null())?))?;
            device.queue_wait_idle(queue)?;
            Ok(each)
        })?;
        device.destroy_command_pool(pool, None);
    }
    Ok(())
}

pub fn serve_create() -> Result<()> {
    let entry = vulkan::loader()?;
    // It keeps the drivers loaded. Loading them anew would dwarf everything else.
    let resident = Program::start(&entry)?;
    rival::take_turns(&resident.setting(), |count| {
        let mut programs = Vec::new();
        time(count, || Program::start(&entry).map(|program| programs.push(program)))
    })
}

/// An instance, and a device on its first GPU, made with no knowledge of Tandem.
struct Program {
    instance: ash::Instance,
    gpu: vk::PhysicalDevice,
    device: ash::Device,
}

impl Program {
    fn start(entry: &ash::Entry) -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        // SAFETY: the create-infos are valid on every driver.
        unsafe {
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let gpu = *instance.enumerate_physical_devices()?.first().context("there is no GPU")?;
            let device =
                instance.create_device(gpu, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)?;
            Ok(Self { instance, gpu, device })
        }
    }

    fn setting(&self) -> Setting {
        let mut tandem = GpuProperties::default();
        let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut tandem);
        // SAFETY: the GPU is this instance's, and drivers skip a structure that they do not know.
        unsafe { self.instance.get_physical_device_properties2(self.gpu, &mut all) };
        Setting { gpu: text(&all.properties.device_name), has_tandem: tandem.gpu_id != 0 }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // SAFETY: nothing is in flight.
        unsafe {
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
