//! A one-pixel render target, and the pipelines that draw on it.

use std::{
    cell::Cell,
    slice,
    time::{Duration, Instant},
};

use anyhow::Result;
use ash::vk;

use crate::{bench::shaders, vulkan::Device};

const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const AREA: vk::Rect2D =
    vk::Rect2D { offset: vk::Offset2D { x: 0, y: 0 }, extent: vk::Extent2D { width: 1, height: 1 } };

pub type Info<'a> = vk::GraphicsPipelineCreateInfo<'a>;

pub struct Target<'a> {
    pub device: &'a Device<'a>,
    image: vk::Image,
    memory: vk::DeviceMemory,
    view: vk::ImageView,
    pass: vk::RenderPass,
    framebuffer: vk::Framebuffer,
    layout: vk::PipelineLayout,
    vertex: vk::ShaderModule,
    pool: vk::CommandPool,
    shader_steps: u32,
    /// No fragment shader is used twice, so a cache that cannot be turned off gains nothing.
    next_seed: Cell<u32>,
}

impl<'a> Target<'a> {
    pub fn new(device: &'a Device<'a>, shader_steps: u32) -> Result<Self> {
        let (raw, general) = (&device.raw, vk::ImageLayout::GENERAL);
        let image = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(AREA.extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT);
        let range = vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(FORMAT)
            .subresource_range(range.level_count(1).layer_count(1));
        let attachments = [vk::AttachmentDescription::default()
            .format(FORMAT)
            .samples(vk::SampleCountFlags::TYPE_1)
            .load_op(vk::AttachmentLoadOp::DONT_CARE)
            .final_layout(general)];
        let colours = [vk::AttachmentReference { attachment: 0, layout: general }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colours)];
        let pass = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(device.family);
        // SAFETY: the create-infos are valid on every driver with graphics.
        unsafe {
            let image = raw.create_image(&image, None)?;
            let needs = raw.get_image_memory_requirements(image);
            let memory = vk::MemoryAllocateInfo::default().allocation_size(needs.size);
            let memory =
                raw.allocate_memory(&memory.memory_type_index(needs.memory_type_bits.trailing_zeros()), None)?;
            raw.bind_image_memory(image, memory, 0)?;
            let view = raw.create_image_view(&view.image(image), None)?;
            let pass = raw.create_render_pass(&pass, None)?;
            let framebuffer = vk::FramebufferCreateInfo::default().render_pass(pass).width(1).height(1).layers(1);
            Ok(Self {
                framebuffer: raw.create_framebuffer(&framebuffer.attachments(slice::from_ref(&view)), None)?,
                layout: raw.create_pipeline_layout(&Default::default(), None)?,
                vertex: module(raw, &shaders::vertex())?,
                pool: raw.create_command_pool(&pool, None)?,
                next_seed: Cell::new(0),
                shader_steps,
                device,
                image,
                memory,
                view,
                pass,
            })
        }
    }

    /// Lets `create` make `count` pipelines that the driver has never seen, and destroys them after `then`, which also
    /// gets the time that they took.
    pub fn with_pipelines<T>(
        &self,
        count: u32,
        create: impl FnOnce(&[Info<'_>]) -> Result<Vec<vk::Pipeline>>,
        then: impl FnOnce(&[vk::Pipeline], Duration) -> Result<T>,
    ) -> Result<T> {
        let raw = &self.device.raw;
        let first = self.next_seed.replace(self.next_seed.get() + count);
        let modules = (first..first + count).map(|seed| module(raw, &shaders::fragment(self.shader_steps, seed)));
        let modules = modules.collect::<Result<Vec<_>>>()?;
        let stage =
            |stage, module| vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main");
        let vertex = stage(vk::ShaderStageFlags::VERTEX, self.vertex);
        let stages: Vec<_> = modules.iter().map(|&it| [vertex, stage(vk::ShaderStageFlags::FRAGMENT, it)]).collect();

        let (vertices, points) = Default::default();
        let viewports = [vk::Viewport::default().width(1.0).height(1.0).max_depth(1.0)];
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&[AREA]);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
        let common = Info::default()
            .vertex_input_state(&vertices)
            .input_assembly_state(&points)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&samples)
            .color_blend_state(&blend)
            .layout(self.layout)
            .render_pass(self.pass);
        let infos: Vec<_> = stages.iter().map(|stages| common.stages(stages)).collect();

        let start = Instant::now();
        let pipelines = create(&infos)?;
        let result = then(&pipelines, start.elapsed())?;
        // SAFETY: every draw has been waited for.
        unsafe {
            pipelines.into_iter().for_each(|pipeline| raw.destroy_pipeline(pipeline, None));
            modules.into_iter().for_each(|module| raw.destroy_shader_module(module, None));
        }
        Ok(result)
    }

    /// The time from recording one point until it is drawn.
    pub fn draw(&self, pipeline: vk::Pipeline) -> Result<Duration> {
        let (raw, start) = (&self.device.raw, Instant::now());
        let allocation = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
        let begin = vk::RenderPassBeginInfo::default().render_pass(self.pass).framebuffer(self.framebuffer);
        // SAFETY: the pipeline was made for this render pass, and the queue is idle when the commands are freed.
        unsafe {
            let buffers = raw.allocate_command_buffers(&allocation)?;
            let commands = buffers[0];
            raw.begin_command_buffer(commands, &Default::default())?;
            raw.cmd_begin_render_pass(commands, &begin.render_area(AREA), vk::SubpassContents::INLINE);
            raw.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
            raw.cmd_draw(commands, 1, 1, 0, 0);
            raw.cmd_end_render_pass(commands);
            raw.end_command_buffer(commands)?;
            let submits = [vk::SubmitInfo::default().command_buffers(&buffers)];
            raw.queue_submit(self.device.queue, &submits, vk::Fence::null())?;
            raw.queue_wait_idle(self.device.queue)?;
            raw.free_command_buffers(self.pool, &buffers);
        }
        Ok(start.elapsed())
    }
}

fn module(device: &ash::Device, code: &[u32]) -> Result<vk::ShaderModule> {
    // SAFETY: the code is valid SPIR-V.
    Ok(unsafe { device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(code), None) }?)
}

impl Drop for Target<'_> {
    fn drop(&mut self) {
        let raw = &self.device.raw;
        // SAFETY: every draw and every job has been waited for.
        unsafe {
            raw.destroy_command_pool(self.pool, None);
            raw.destroy_shader_module(self.vertex, None);
            raw.destroy_pipeline_layout(self.layout, None);
            raw.destroy_framebuffer(self.framebuffer, None);
            raw.destroy_render_pass(self.pass, None);
            raw.destroy_image_view(self.view, None);
            raw.destroy_image(self.image, None);
            raw.free_memory(self.memory, None);
        }
    }
}
