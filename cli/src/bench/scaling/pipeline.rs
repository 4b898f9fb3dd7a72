//! Recorded Vulkan draws of costly noise.

use std::slice;

use anyhow::Result;
use ash::vk;
use tandem_api::BlitImage;

use crate::{bench::shaders, vulkan::Resources};

const TRIANGLE: [[f32; 4]; 3] = [[-1.0, -1.0, 0.0, 1.0], [3.0, -1.0, 0.0, 1.0], [-1.0, 3.0, 0.0, 1.0]];

/// An image, and what it takes to draw on it.
pub struct Canvas<'a> {
    pub resources: &'a Resources<'a>,
    pub image: BlitImage,
    pass: vk::RenderPass,
    framebuffer: vk::Framebuffer,
    layout: vk::PipelineLayout,
    vertices: vk::Buffer,
}

impl<'a> Canvas<'a> {
    pub fn new(resources: &'a Resources<'a>) -> Result<Self> {
        let (raw, image) = (&resources.device.raw, resources.attachment()?);
        let mut vertices = resources.host_buffer(vk::MemoryPropertyFlags::HOST_COHERENT)?;
        vertices.write(&TRIANGLE.as_flattened().iter().flat_map(|value| value.to_ne_bytes()).collect::<Vec<_>>())?;

        let range = vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let view = vk::ImageViewCreateInfo::default().image(image.image).view_type(vk::ImageViewType::TYPE_2D);
        let view = view.format(image.format).subresource_range(range.level_count(1).layer_count(1));
        let attachments = [vk::AttachmentDescription::default()
            .format(image.format)
            .samples(image.samples)
            .load_op(vk::AttachmentLoadOp::DONT_CARE)
            .initial_layout(image.layout)
            .final_layout(image.layout)];
        let colors = [vk::AttachmentReference { attachment: 0, layout: image.layout }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
        let pass = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        // SAFETY: the create-infos are valid on every driver with graphics, and destructors run once the queue is idle.
        unsafe {
            let view = raw.create_image_view(&view, None)?;
            resources.defer(move |device| device.raw.destroy_image_view(view, None));
            let pass = raw.create_render_pass(&pass, None)?;
            resources.defer(move |device| device.raw.destroy_render_pass(pass, None));
            let info = vk::FramebufferCreateInfo::default().render_pass(pass).attachments(slice::from_ref(&view));
            let framebuffer =
                raw.create_framebuffer(&info.width(image.extent.width).height(image.extent.height).layers(1), None)?;
            resources.defer(move |device| device.raw.destroy_framebuffer(framebuffer, None));
            let layout = raw.create_pipeline_layout(&Default::default(), None)?;
            resources.defer(move |device| device.raw.destroy_pipeline_layout(layout, None));
            Ok(Self { resources, image, pass, framebuffer, layout, vertices: vertices.handle })
        }
    }

    pub fn pipeline(&self, steps: u32, seed: u32) -> Result<vk::Pipeline> {
        let (raw, extent) = (&self.resources.device.raw, self.image.extent);
        let stage = |stage, code: Vec<u32>| {
            // SAFETY: the code is valid SPIR-V, and nothing uses a module once its pipeline is made.
            let module = unsafe {
                let module = raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
                self.resources.defer(move |device| device.raw.destroy_shader_module(module, None));
                module
            };
            anyhow::Ok(vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main"))
        };
        let stages = [
            stage(vk::ShaderStageFlags::VERTEX, shaders::pass_through())?,
            stage(vk::ShaderStageFlags::FRAGMENT, shaders::fragment(steps, seed))?,
        ];
        let bindings = [vk::VertexInputBindingDescription::default().stride(size_of_val(&TRIANGLE[0]) as u32)];
        let attributes = [vk::VertexInputAttributeDescription::default().format(vk::Format::R32G32B32A32_SFLOAT)];
        let input = vk::PipelineVertexInputStateCreateInfo::default().vertex_binding_descriptions(&bindings);
        let input = input.vertex_attribute_descriptions(&attributes);
        let triangles =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewports =
            [vk::Viewport::default().width(extent.width as f32).height(extent.height as f32).max_depth(1.0)];
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissor_count(1);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&[vk::DynamicState::SCISSOR]);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(self.image.samples);
        let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&triangles)
            .viewport_state(&viewport)
            .dynamic_state(&dynamic)
            .rasterization_state(&rasterization)
            .multisample_state(&samples)
            .color_blend_state(&blend)
            .layout(self.layout)
            .render_pass(self.pass);
        // SAFETY: the create-info is valid on every driver with graphics, and destructors run once the queue is idle.
        unsafe {
            let pipeline =
                raw.create_graphics_pipelines(Default::default(), &[info], None).map_err(|(_, code)| code)?[0];
            self.resources.defer(move |device| device.raw.destroy_pipeline(pipeline, None));
            Ok(pipeline)
        }
    }

    /// `pipeline` is one of this canvas's, and `area` lies within the image.
    pub fn draw(&self, pipeline: vk::Pipeline, area: vk::Rect2D) -> Result<vk::CommandBuffer> {
        let begin = vk::RenderPassBeginInfo::default().render_pass(self.pass).framebuffer(self.framebuffer);
        // SAFETY: the pipeline was made for this render pass, and the buffer holds three vertices.
        self.resources.record(|raw, commands| unsafe {
            raw.cmd_begin_render_pass(commands, &begin.render_area(area), vk::SubpassContents::INLINE);
            raw.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
            raw.cmd_set_scissor(commands, 0, &[area]);
            raw.cmd_bind_vertex_buffers(commands, 0, &[self.vertices], &[0]);
            raw.cmd_draw(commands, 3, 1, 0, 0);
            raw.cmd_end_render_pass(commands);
        })
    }
}
