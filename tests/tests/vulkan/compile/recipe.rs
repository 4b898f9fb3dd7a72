//! Create-infos in memory that turns to garbage once the caller is done with it.

use std::{cell::RefCell, ffi::c_void, ptr, slice};

use ash::vk;
use tandem_api::{CompileFlags, CompileJob};

use super::scene::{AREA, FORMAT, SIZE, Scene, Shader};

/// The scissor leaves out this many columns on the left.
const MARGIN: u32 = 2;

#[derive(Default)]
pub struct Scratch(RefCell<Vec<Vec<u64>>>);

impl Scratch {
    pub fn all<T: Copy>(&self, items: &[T]) -> &[T] {
        let mut block = vec![0u64; size_of_val(items).div_ceil(8)];
        let start = block.as_mut_ptr().cast::<T>();
        self.0.borrow_mut().push(block);
        // SAFETY: the block is new, aligned and large enough, and stays in place until `self` is dropped.
        unsafe {
            start.copy_from(items.as_ptr(), items.len());
            slice::from_raw_parts(start, items.len())
        }
    }

    pub fn one<T: Copy>(&self, item: T) -> &T {
        &self.all(&[item])[0]
    }

    fn link<T: Copy>(&self, item: T) -> *const c_void {
        ptr::from_ref(self.one(item)).cast()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // Leaked, so that the next create-info cannot happen to restore it.
        self.0.take().into_iter().for_each(|block| block.leak().fill(0xDDDD_DDDD_DDDD_DDDD));
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub seed: u8,
    pub in_render_pass: bool,
    /// The stages carry their SPIR-V in place of a module.
    pub inline_code: bool,
    /// Each pointer that Vulkan says to ignore points to no memory.
    pub wild_pointers: bool,
    pub flags: vk::PipelineCreateFlags,
    pub base_index: i32,
    pub next: *const c_void,
}

impl Recipe {
    pub fn new(seed: u8) -> Self {
        let (flags, next) = (vk::PipelineCreateFlags::empty(), ptr::null());
        Self { seed, in_render_pass: true, inline_code: false, wild_pointers: false, flags, base_index: -1, next }
    }

    /// What the graphics pipeline draws: its scissor and its write mask, which leaves out alpha, both show.
    pub fn pixels(&self) -> Vec<u8> {
        let pixel = |x: u32, y: u32| if x < MARGIN { [0; 4] } else { [x as u8, y as u8, self.seed, 0] };
        (0..SIZE * SIZE).flat_map(|index| pixel(index % SIZE, index / SIZE)).collect()
    }

    /// What the compute pipeline writes.
    pub fn value(&self) -> f32 {
        f32::from(self.seed).powi(2)
    }

    fn stage<'a>(
        &self,
        scratch: &'a Scratch,
        stage: vk::ShaderStageFlags,
        shader: &Shader,
    ) -> vk::PipelineShaderStageCreateInfo<'a> {
        let constants = vk::SpecializationInfo::default()
            .map_entries(scratch.all(&[vk::SpecializationMapEntry { constant_id: 0, offset: 0, size: 4 }]))
            .data(scratch.all(&f32::from(self.seed).to_ne_bytes()));
        let mut info = vk::PipelineShaderStageCreateInfo::default().stage(stage);
        info.p_name = scratch.all(b"start\0").as_ptr().cast();
        match self.inline_code {
            true => info.p_next = scratch.link(vk::ShaderModuleCreateInfo::default().code(scratch.all(&shader.code))),
            false => info.module = shader.module,
        }
        info.specialization_info(scratch.one(constants))
    }

    pub fn compute<'a>(&self, scene: &Scene, scratch: &'a Scratch) -> vk::ComputePipelineCreateInfo<'a> {
        vk::ComputePipelineCreateInfo { p_next: self.next, ..Default::default() }
            .flags(self.flags)
            .stage(self.stage(scratch, vk::ShaderStageFlags::COMPUTE, &scene.compute))
            .layout(scene.layout)
            .base_pipeline_index(self.base_index)
    }

    pub fn graphics<'a>(&self, scene: &Scene, scratch: &'a Scratch) -> vk::GraphicsPipelineCreateInfo<'a> {
        use vk::ColorComponentFlags as Channels;
        let stages = [
            self.stage(scratch, vk::ShaderStageFlags::VERTEX, &scene.vertex),
            self.stage(scratch, vk::ShaderStageFlags::FRAGMENT, &scene.fragment),
        ];
        let attribute = vk::VertexInputAttributeDescription::default().format(vk::Format::R32G32_SFLOAT);
        let vertices = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(scratch.all(&[vk::VertexInputBindingDescription::default().stride(8)]))
            .vertex_attribute_descriptions(scratch.all(&[attribute]));
        let triangles = vk::PrimitiveTopology::TRIANGLE_LIST;
        let scissor = AREA.offset(vk::Offset2D { x: MARGIN as i32, y: 0 }).extent(AREA.extent.width(SIZE - MARGIN));
        let mut viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissors(scratch.all(&[scissor]));
        if self.wild_pointers {
            viewport.p_viewports = ptr::dangling();
        }
        let samples = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1)
            .sample_mask(scratch.all(&[1]));
        let mask = Channels::R | Channels::G | Channels::B;
        let blend = scratch.all(&[vk::PipelineColorBlendAttachmentState::default().color_write_mask(mask)]);
        let dynamic = scratch.all(&[vk::DynamicState::VIEWPORT]);

        let mut info = vk::GraphicsPipelineCreateInfo { p_next: self.next, ..Default::default() }
            .flags(self.flags)
            .stages(scratch.all(&stages))
            .vertex_input_state(scratch.one(vertices))
            .input_assembly_state(scratch.one(vk::PipelineInputAssemblyStateCreateInfo::default().topology(triangles)))
            .viewport_state(scratch.one(viewport))
            .rasterization_state(scratch.one(vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0)))
            .multisample_state(scratch.one(samples))
            .color_blend_state(scratch.one(vk::PipelineColorBlendStateCreateInfo::default().attachments(blend)))
            .dynamic_state(scratch.one(vk::PipelineDynamicStateCreateInfo::default().dynamic_states(dynamic)))
            .layout(scene.layout)
            .base_pipeline_index(self.base_index);
        if self.wild_pointers {
            (info.p_tessellation_state, info.p_depth_stencil_state) = (ptr::dangling(), ptr::dangling());
        }
        if self.in_render_pass {
            info.render_pass = scene.pass;
        } else {
            let rendering = vk::PipelineRenderingCreateInfo { p_next: self.next, ..Default::default() };
            info.p_next = scratch.link(rendering.color_attachment_formats(scratch.all(&[FORMAT])));
        }
        info
    }

    pub fn start_graphics(&self, scene: &Scene) -> CompileJob {
        let (flags, cache) = (CompileFlags::default(), vk::PipelineCache::null());
        // SAFETY: the create-info is valid, and its objects outlive the compile.
        unsafe { scene.tandem.compile_graphics_pipeline(flags, cache, &self.graphics(scene, &Scratch::default())) }
            .unwrap()
    }

    pub fn start_compute(&self, scene: &Scene) -> CompileJob {
        let (flags, cache) = (CompileFlags::default(), vk::PipelineCache::null());
        // SAFETY: the create-info is valid, and its objects outlive the compile.
        unsafe { scene.tandem.compile_compute_pipeline(flags, cache, &self.compute(scene, &Scratch::default())) }
            .unwrap()
    }
}
