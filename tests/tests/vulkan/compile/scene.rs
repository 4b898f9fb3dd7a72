//! A device with all that the tests' pipelines need, and the means to run them.

use std::ops::Deref;

use ash::{prelude::VkResult, vk};
use tandem_api::{CompileFlags, CompileJob};
use tandem_tests::vulkan::{Device, Instance};

use super::{COMPUTE, FRAGMENT, VERTEX, assemble};

pub const SIZE: u32 = 8;
pub const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub const AREA: vk::Rect2D =
    vk::Rect2D { offset: vk::Offset2D { x: 0, y: 0 }, extent: vk::Extent2D { width: SIZE, height: SIZE } };

/// Covers the viewport.
const TRIANGLE: [[f32; 2]; 3] = [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]];

pub struct Shader {
    pub code: Vec<u32>,
    pub module: vk::ShaderModule,
}

/// Destroys its device when dropped, so the validation layer reports what a test or Tandem has left behind.
pub struct Scene {
    pub device: Device,
    pub tandem: tandem_api::Device,
    pub vertex: Shader,
    pub fragment: Shader,
    pub compute: Shader,
    pub layout: vk::PipelineLayout,
    pub pass: vk::RenderPass,
    set_layout: vk::DescriptorSetLayout,
}

impl Deref for Scene {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

impl Scene {
    pub fn new() -> Self {
        Self::with_extensions(vk::DeviceCreateInfo::default())
    }

    /// Vulkan 1.3 with dynamic rendering and cache control, and what `info` adds.
    pub fn with_extensions(info: vk::DeviceCreateInfo<'_>) -> Self {
        let instance = Instance::with_version(vk::API_VERSION_1_3);
        let mut features =
            vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).pipeline_creation_cache_control(true);
        Self::on(Device::create(&instance, instance.physical_devices()[0], { info }.push_next(&mut features)).unwrap())
    }

    pub fn on(device: Device) -> Self {
        let bindings = [vk::DescriptorSetLayoutBinding::default()
            .descriptor_type(vk::DescriptorType::STORAGE_BUFFER)
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::COMPUTE)];
        let general = vk::ImageLayout::GENERAL;
        let attachments = [vk::AttachmentDescription::default()
            .format(FORMAT)
            .samples(vk::SampleCountFlags::TYPE_1)
            .initial_layout(general)
            .final_layout(general)];
        let colours = [vk::AttachmentReference { attachment: 0, layout: general }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colours)];
        let pass = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        let [vertex, fragment, compute] = [VERTEX, FRAGMENT, COMPUTE].map(assemble).map(|code| Shader {
            // SAFETY: the create-infos are valid.
            module: unsafe { device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None) }
                .unwrap(),
            code,
        });
        // SAFETY: the create-infos are valid.
        unsafe {
            let set_layout = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let set_layouts = [device.create_descriptor_set_layout(&set_layout, None).unwrap()];
            let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts);
            let layout = device.create_pipeline_layout(&layout, None).unwrap();
            let pass = device.create_render_pass(&pass, None).unwrap();
            Self {
                tandem: device.tandem(),
                device,
                vertex,
                fragment,
                compute,
                layout,
                pass,
                set_layout: set_layouts[0],
            }
        }
    }

    pub fn start_shader(&self, code: &[u32]) -> CompileJob {
        let info = vk::ShaderModuleCreateInfo::default().code(code);
        // SAFETY: the create-info is valid, and its objects outlive the compile.
        unsafe { self.tandem.compile_shader_module(CompileFlags::default(), &info) }.unwrap()
    }

    /// Fetches a job's pipeline, and destroys the job.
    pub fn finish(&self, job: CompileJob) -> VkResult<vk::Pipeline> {
        // SAFETY: the device is live.
        unsafe {
            let result = self.tandem.compile_job_result(job);
            self.tandem.destroy_compile_job(job).unwrap();
            result.map(|result| result.pipeline)
        }
    }

    /// Draws on black, and destroys the pipeline.
    pub fn draw(&self, pipeline: vk::Pipeline, in_render_pass: bool) -> Vec<u8> {
        use vk::ImageUsageFlags as Usage;
        let (general, colour) = (vk::ImageLayout::GENERAL, vk::ImageAspectFlags::COLOR);
        let range = vk::ImageSubresourceRange::default().aspect_mask(colour).level_count(1).layer_count(1);
        let image = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(AREA.extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        let mut pixels = vec![0; (SIZE * SIZE * 4) as usize];
        // SAFETY: each object is made here, and destroyed after `execute` has waited for its work.
        unsafe {
            let image = self.create_image(&image, None).unwrap();
            let memory = self.allocate(self.get_image_memory_requirements(image), Default::default());
            self.bind_image_memory(image, memory, 0).unwrap();
            let view = vk::ImageViewCreateInfo::default().image(image).view_type(vk::ImageViewType::TYPE_2D);
            let views = [self.create_image_view(&view.format(FORMAT).subresource_range(range), None).unwrap()];
            let framebuffer = vk::FramebufferCreateInfo::default().render_pass(self.pass).attachments(&views);
            let framebuffer = self.create_framebuffer(&framebuffer.width(SIZE).height(SIZE).layers(1), None).unwrap();

            self.execute(|commands| {
                let barrier = vk::ImageMemoryBarrier::default().image(image).new_layout(general);
                let barrier = barrier.subresource_range(range).dst_access_mask(vk::AccessFlags::TRANSFER_WRITE);
                let all = vk::PipelineStageFlags::ALL_COMMANDS;
                self.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[barrier]);
                self.cmd_clear_color_image(commands, image, general, &Default::default(), &[range]);
            });
            let corners: Vec<u8> = TRIANGLE.as_flattened().iter().flat_map(|value| value.to_ne_bytes()).collect();
            self.with_device_buffer(vk::BufferUsageFlags::VERTEX_BUFFER, |vertices| {
                self.execute(|commands| self.cmd_update_buffer(commands, vertices, 0, &corners));
                self.execute(|commands| {
                    self.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
                    self.cmd_bind_vertex_buffers(commands, 0, &[vertices], &[0]);
                    let viewport = vk::Viewport::default().width(SIZE as f32).height(SIZE as f32).max_depth(1.0);
                    self.cmd_set_viewport(commands, 0, &[viewport]);
                    self.record_triangle(commands, in_render_pass.then_some(framebuffer), views[0]);
                });
            });
            self.with_buffer(&mut pixels, |commands, buffer| {
                let layers = vk::ImageSubresourceLayers::default().aspect_mask(colour).layer_count(1);
                let region = vk::BufferImageCopy::default().image_subresource(layers).image_extent(AREA.extent.into());
                self.cmd_copy_image_to_buffer(commands, image, general, buffer, &[region]);
            });

            self.destroy_framebuffer(framebuffer, None);
            self.destroy_image_view(views[0], None);
            self.destroy_image(image, None);
            self.free_memory(memory, None);
            self.destroy_pipeline(pipeline, None);
        }
        pixels
    }

    fn record_triangle(&self, commands: vk::CommandBuffer, framebuffer: Option<vk::Framebuffer>, view: vk::ImageView) {
        // SAFETY: the command buffer is recording, and has its pipeline and vertices.
        unsafe {
            if let Some(framebuffer) = framebuffer {
                let begin = vk::RenderPassBeginInfo::default().render_pass(self.pass).framebuffer(framebuffer);
                self.cmd_begin_render_pass(commands, &begin.render_area(AREA), vk::SubpassContents::INLINE);
                self.cmd_draw(commands, 3, 1, 0, 0);
                self.cmd_end_render_pass(commands);
            } else {
                let colours =
                    [vk::RenderingAttachmentInfo::default().image_view(view).image_layout(vk::ImageLayout::GENERAL)];
                let begin = vk::RenderingInfo::default().render_area(AREA).layer_count(1).color_attachments(&colours);
                self.cmd_begin_rendering(commands, &begin);
                self.cmd_draw(commands, 3, 1, 0, 0);
                self.cmd_end_rendering(commands);
            }
        }
    }

    /// Returns what the compute shader writes, and destroys the pipeline.
    pub fn dispatch(&self, pipeline: vk::Pipeline) -> f32 {
        let (kind, point) = (vk::DescriptorType::STORAGE_BUFFER, vk::PipelineBindPoint::COMPUTE);
        let sizes = [vk::DescriptorPoolSize { ty: kind, descriptor_count: 1 }];
        let mut value = [0; 4];
        // SAFETY: each object is made here, and destroyed after `execute` has waited for its work.
        self.with_device_buffer(vk::BufferUsageFlags::STORAGE_BUFFER, |buffer| unsafe {
            let pool = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let (pool, layouts) = (self.create_descriptor_pool(&pool, None).unwrap(), [self.set_layout]);
            let sets = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
            let sets = self.allocate_descriptor_sets(&sets).unwrap();
            let buffers = [vk::DescriptorBufferInfo { buffer, offset: 0, range: 4 }];
            let write = vk::WriteDescriptorSet::default().dst_set(sets[0]).descriptor_type(kind).buffer_info(&buffers);
            self.update_descriptor_sets(&[write], &[]);
            self.execute(|commands| {
                self.cmd_bind_pipeline(commands, point, pipeline);
                self.cmd_bind_descriptor_sets(commands, point, self.layout, 0, &sets, &[]);
                self.cmd_dispatch(commands, 1, 1, 1);
            });
            let region = [vk::BufferCopy::default().size(4)];
            self.with_buffer(&mut value, |commands, host| self.cmd_copy_buffer(commands, buffer, host, &region));
            self.destroy_descriptor_pool(pool, None);
            self.destroy_pipeline(pipeline, None);
        });
        f32::from_ne_bytes(value)
    }

    fn with_device_buffer(&self, usage: vk::BufferUsageFlags, body: impl FnOnce(vk::Buffer)) {
        let usage = usage | vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        // SAFETY: each object is made here, and destroyed after `execute` has waited for its work.
        unsafe {
            let buffer = self.create_buffer(&vk::BufferCreateInfo::default().size(64).usage(usage), None).unwrap();
            let memory = self.allocate(self.get_buffer_memory_requirements(buffer), Default::default());
            self.bind_buffer_memory(buffer, memory, 0).unwrap();
            body(buffer);
            self.destroy_buffer(buffer, None);
            self.free_memory(memory, None);
        }
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        // SAFETY: the objects are the scene's own, and the test is done with them.
        unsafe {
            for shader in [&self.vertex, &self.fragment, &self.compute] {
                self.destroy_shader_module(shader.module, None);
            }
            self.destroy_pipeline_layout(self.layout, None);
            self.destroy_descriptor_set_layout(self.set_layout, None);
            self.destroy_render_pass(self.pass, None);
        }
    }
}
