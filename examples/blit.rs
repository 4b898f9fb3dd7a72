//! Renders tiles on the first GPU, blits them to the second under a progress fence, and checks the pixels there.
//!
//! ```sh
//! tandem run --no-gl --software-gpus 2 -- cargo run -p tandem-examples --bin blit
//! ```

use ash::vk;
use tandem_api::{BlitImage, BlitInfo, ProgressPoint};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SIZE: u32 = 64;
const TILE: u32 = 16;
const EXTENT: vk::Extent2D = vk::Extent2D { width: SIZE, height: SIZE };
const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;
const TEN_SECONDS: u64 = 10_000_000_000;

/// Its handles are live until `close`, and only the main thread uses them.
struct Gpu {
    device: ash::Device,
    tandem: tandem_api::Device,
    memory_types: vk::PhysicalDeviceMemoryProperties,
    queue: vk::Queue,
    pool: vk::CommandPool,
    image: vk::Image,
    memory: vk::DeviceMemory,
}

impl Gpu {
    /// The device needs nothing special: the layer adds what it uses.
    ///
    /// # Safety
    /// `physical` belongs to `instance`.
    unsafe fn open(instance: &ash::Instance, physical: vk::PhysicalDevice, usage: vk::ImageUsageFlags) -> Result<Self> {
        let image = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(EXTENT.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage | vk::ImageUsageFlags::TRANSFER_SRC);
        // SAFETY: the caller's contract, and each object is made before its first use.
        unsafe {
            let families = instance.get_physical_device_queue_family_properties(physical);
            let family = families.iter().position(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS));
            let family = family.ok_or("a GPU has no graphics queue")? as u32;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
            let device = instance.create_device(physical, &info, None)?;
            let pool = vk::CommandPoolCreateInfo::default().queue_family_index(family);
            let mut gpu = Self {
                tandem: tandem_api::Device::load(instance, &device)?,
                memory_types: instance.get_physical_device_memory_properties(physical),
                queue: device.get_device_queue(family, 0),
                pool: device.create_command_pool(&pool, None)?,
                image: device.create_image(&image, None)?,
                memory: vk::DeviceMemory::null(),
                device,
            };
            let needs = gpu.device.get_image_memory_requirements(gpu.image);
            gpu.memory = gpu.allocate(needs, vk::MemoryPropertyFlags::DEVICE_LOCAL)?;
            gpu.device.bind_image_memory(gpu.image, gpu.memory, 0)?;
            Ok(gpu)
        }
    }

    fn close(self) -> Result<()> {
        // SAFETY: the device is idle, and this takes the last use of it.
        unsafe {
            self.device.device_wait_idle()?;
            self.device.destroy_image(self.image, None);
            self.device.free_memory(self.memory, None);
            self.device.destroy_command_pool(self.pool, None);
            self.device.destroy_device(None);
        }
        Ok(())
    }

    fn allocate(&self, needs: vk::MemoryRequirements, flags: vk::MemoryPropertyFlags) -> Result<vk::DeviceMemory> {
        let mut types = (0..).zip(self.memory_types.memory_types_as_slice());
        let fit =
            types.find(|(index, kind)| needs.memory_type_bits >> index & 1 != 0 && kind.property_flags.contains(flags));
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size);
        // SAFETY: the device is live and has this memory type.
        Ok(unsafe { self.device.allocate_memory(&info.memory_type_index(fit.ok_or("no memory type fits")?.0), None) }?)
    }

    /// Submits commands, and has the queue raise a fence when they are done.
    fn submit(&self, done: ProgressPoint, record: impl FnOnce(vk::CommandBuffer)) -> Result<()> {
        let info = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
        // SAFETY: the handles are live, and only this thread uses the queue.
        unsafe {
            let commands = self.device.allocate_command_buffers(&info)?;
            self.device.begin_command_buffer(commands[0], &Default::default())?;
            record(commands[0]);
            self.device.end_command_buffer(commands[0])?;
            let submit = vk::SubmitInfo::default().command_buffers(&commands);
            self.device.queue_submit(self.queue, &[submit], vk::Fence::null())?;
            Ok(self.tandem.queue_signal_progress_fences(self.queue, &[done])?)
        }
    }

    fn whole_image(&self, layout: vk::ImageLayout, corners: [[u32; 2]; 2]) -> BlitImage {
        let corners = corners.map(|[x, y]| vk::Offset2D { x: x as i32, y: y as i32 });
        let samples = vk::SampleCountFlags::TYPE_1;
        BlitImage { image: self.image, layout, format: FORMAT, samples, extent: EXTENT, corners, ..Default::default() }
    }
}

struct Target<'a> {
    gpu: &'a Gpu,
    view: vk::ImageView,
    pass: vk::RenderPass,
    framebuffer: vk::Framebuffer,
}

impl<'a> Target<'a> {
    fn new(gpu: &'a Gpu) -> Result<Self> {
        let layout = vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL;
        let range = vk::ImageSubresourceRange::default().aspect_mask(COLOR).level_count(1).layer_count(1);
        let view = vk::ImageViewCreateInfo::default().image(gpu.image).view_type(vk::ImageViewType::TYPE_2D);
        let attachment = vk::AttachmentDescription::default().format(FORMAT).samples(vk::SampleCountFlags::TYPE_1);
        let attachments = [attachment.load_op(vk::AttachmentLoadOp::DONT_CARE).final_layout(layout)];
        let color = [vk::AttachmentReference { attachment: 0, layout }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&color)];
        let pass = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        // SAFETY: the device and the image are live.
        unsafe {
            let views = [gpu.device.create_image_view(&view.format(FORMAT).subresource_range(range), None)?];
            let pass = gpu.device.create_render_pass(&pass, None)?;
            let info = vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views);
            let framebuffer = gpu.device.create_framebuffer(&info.width(SIZE).height(SIZE).layers(1), None)?;
            Ok(Self { gpu, view: views[0], pass, framebuffer })
        }
    }

    /// A tile's red is its left edge, and its green its top edge.
    fn render(&self, done: ProgressPoint) -> Result<()> {
        let device = &self.gpu.device;
        let pass = vk::RenderPassBeginInfo::default().render_pass(self.pass).framebuffer(self.framebuffer);
        let edges = || (0..SIZE as i32).step_by(TILE as usize);
        // SAFETY: the command buffer is recording, and each tile lies in the framebuffer.
        self.gpu.submit(done, |commands| unsafe {
            device.cmd_begin_render_pass(commands, &pass.render_area(EXTENT.into()), vk::SubpassContents::INLINE);
            for (x, y) in edges().flat_map(|y| edges().map(move |x| (x, y))) {
                let color = vk::ClearColorValue { float32: [x as f32 / 255.0, y as f32 / 255.0, 1.0, 1.0] };
                let paint = vk::ClearAttachment::default().aspect_mask(COLOR).clear_value(vk::ClearValue { color });
                let rect =
                    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width: TILE, height: TILE } };
                device.cmd_clear_attachments(commands, &[paint], &[vk::ClearRect::default().rect(rect).layer_count(1)]);
            }
            device.cmd_end_render_pass(commands);
        })
    }
}

impl Drop for Target<'_> {
    fn drop(&mut self) {
        // SAFETY: the device is idle or lost.
        unsafe {
            let _ = self.gpu.device.device_wait_idle();
            self.gpu.device.destroy_framebuffer(self.framebuffer, None);
            self.gpu.device.destroy_render_pass(self.pass, None);
            self.gpu.device.destroy_image_view(self.view, None);
        }
    }
}

fn blit_upside_down(src: &Gpu, dst: &Gpu, after: ProgressPoint, done: ProgressPoint) -> Result<()> {
    let info = BlitInfo {
        dst_queue: dst.queue,
        src: src.whole_image(vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL, [[0, 0], [SIZE, SIZE]]),
        // The blit leaves it in the general layout.
        dst: dst.whole_image(vk::ImageLayout::UNDEFINED, [[0, SIZE], [SIZE, 0]]),
        wait_count: 1,
        p_waits: &after,
        signal_count: 1,
        p_signals: &done,
        ..Default::default()
    };
    // SAFETY: only this thread uses the queues, and the images are as described.
    Ok(unsafe { src.tandem.queue_blit_image(src.queue, &info) }?)
}

fn read_pixels(gpu: &Gpu, after: ProgressPoint, done: ProgressPoint) -> Result<Vec<[u8; 4]>> {
    let (device, count) = (&gpu.device, (SIZE * SIZE) as usize);
    let info = vk::BufferCreateInfo::default().size(4 * count as u64).usage(vk::BufferUsageFlags::TRANSFER_DST);
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(COLOR).layer_count(1);
    let region = vk::BufferImageCopy::default().image_subresource(layers).image_extent(EXTENT.into());
    let written = vk::MemoryBarrier::default().src_access_mask(vk::AccessFlags::TRANSFER_WRITE);
    let to_host = [written.dst_access_mask(vk::AccessFlags::HOST_READ)];
    // SAFETY: the buffer holds the image, and is read and destroyed only after the fence says that the copy is done.
    unsafe {
        let buffer = device.create_buffer(&info, None)?;
        let mappable = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let memory = gpu.allocate(device.get_buffer_memory_requirements(buffer), mappable)?;
        device.bind_buffer_memory(buffer, memory, 0)?;

        gpu.tandem.queue_wait_progress_fences(gpu.queue, &[after])?;
        gpu.submit(done, |commands| {
            let (transfer, host) = (vk::PipelineStageFlags::TRANSFER, vk::PipelineStageFlags::HOST);
            device.cmd_copy_image_to_buffer(commands, gpu.image, vk::ImageLayout::GENERAL, buffer, &[region]);
            device.cmd_pipeline_barrier(commands, transfer, host, Default::default(), &to_host, &[], &[]);
        })?;
        // Until here nothing has blocked this thread.
        gpu.tandem.wait_progress_fences(&[done], TEN_SECONDS)?;

        let mapped = device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?;
        let pixels = std::slice::from_raw_parts(mapped.cast::<[u8; 4]>(), count).to_vec();
        device.destroy_buffer(buffer, None);
        device.free_memory(memory, None);
        Ok(pixels)
    }
}

fn render_and_fetch(src: &Gpu, dst: &Gpu) -> Result<Vec<[u8; 4]>> {
    // One fence counts the steps of both GPUs.
    // SAFETY: the device is live.
    let fence = unsafe { src.tandem.create_progress_fence() }?;
    let [rendered, arrived, read] = [1, 2, 3].map(|value| ProgressPoint { fence, value });
    let target = Target::new(src)?;
    target.render(rendered)?;
    blit_upside_down(src, dst, rendered, arrived)?;
    let pixels = read_pixels(dst, arrived, read)?;
    // SAFETY: the device is live.
    unsafe { src.tandem.destroy_progress_fence(fence) }?;
    Ok(pixels)
}

fn main() -> Result<()> {
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
    // SAFETY: the physical devices come from the instance, which is destroyed after its devices.
    let pixels = unsafe {
        let entry = ash::Entry::load()?;
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let [first, second, ..] = instance.enumerate_physical_devices()?[..] else {
            return Err("two GPUs are needed: try `tandem run --software-gpus 2`".into());
        };
        for (role, physical) in [("Rendering on", first), ("Reading on", second)] {
            let gpu = tandem_api::Instance::load(&entry, &instance).gpu_properties(physical);
            let id = gpu.map_err(|_| "the Tandem layer is not active: start this program with `tandem run`")?.gpu_id;
            let properties = instance.get_physical_device_properties(physical);
            println!("{role} GPU {id}: {}", properties.device_name_as_c_str()?.to_string_lossy());
        }
        let src = Gpu::open(&instance, first, vk::ImageUsageFlags::COLOR_ATTACHMENT)?;
        let dst = Gpu::open(&instance, second, vk::ImageUsageFlags::TRANSFER_DST)?;
        let pixels = render_and_fetch(&src, &dst)?;
        src.close()?;
        dst.close()?;
        instance.destroy_instance(None);
        pixels
    };

    let edge = |position: u32| (position / TILE * TILE) as u8;
    let expected = (0..SIZE).rev().flat_map(|y| (0..SIZE).map(move |x| [edge(x), edge(y), 255, 255]));
    let right = expected.zip(&pixels).filter(|(expected, pixel)| expected == *pixel).count();
    println!("{right} of {} pixels are right", pixels.len());
    if right == pixels.len() { Ok(()) } else { Err("the picture is wrong".into()) }
}
