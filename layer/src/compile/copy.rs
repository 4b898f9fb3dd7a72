//! Deep copies of create-infos, which follow only the pointers that a driver would follow.

use std::{ffi::c_void, ptr};

use ash::vk::{self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Parts, TaggedStructure};

use super::{
    arena::{Arena, Copied, Uncopyable, Use},
    info::{self, CreateInfo},
};
use crate::chain;

/// Longer than any real chain. Garbage may go round in a circle.
const LONGEST_CHAIN: usize = 64;

/// A create-info that a job can take with it.
pub(crate) trait Deepen: CreateInfo {
    /// Turns the pointers of this shallow copy to copies.
    ///
    /// # Safety
    /// The structure is valid.
    unsafe fn deepen(&mut self, copier: &mut Copier) -> Copied;
}

macro_rules! deepen {
    ($name:ident, $method:ident) => {
        impl Deepen for vk::$name<'static> {
            unsafe fn deepen(&mut self, copier: &mut Copier) -> Copied {
                // SAFETY: the structure is valid, which is all that the copier needs.
                unsafe { copier.$method(self) }
            }
        }
    };
}
deepen!(ShaderModuleCreateInfo, shader);
deepen!(ComputePipelineCreateInfo, compute);
deepen!(GraphicsPipelineCreateInfo, graphics);

/// A create-info and all that it points to.
pub(super) struct DeepCopy<T> {
    info: T,
    _arena: Arena,
}

// SAFETY: every pointer in `info` leads into the arena, whose blocks do not move.
unsafe impl<T: Deepen> Send for DeepCopy<T> {}

impl<T: Deepen> DeepCopy<T> {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn of(mut info: T) -> Copied<Self> {
        let mut copier = Copier { arena: Arena::default(), dynamic: Vec::new(), formats: Use::Ignored };
        // SAFETY: `info` is a copy of a valid structure, so its pointers still lead to the program's data.
        unsafe { info.deepen(&mut copier) }?;
        Ok(Self { info, _arena: copier.arena })
    }

    pub fn info(&self) -> &T {
        &self.info
    }
}

/// Each method takes a structure that is a valid shallow copy, and turns its pointers to copies in the arena.
pub(crate) struct Copier {
    arena: Arena,
    dynamic: Vec<Dynamic>,
    /// Of the attachment formats and sample counts for dynamic rendering.
    formats: Use,
}

impl Copier {
    fn is_dynamic(&self, state: Dynamic) -> bool {
        self.dynamic.contains(&state)
    }

    fn unless_dynamic(&self, states: &[Dynamic]) -> Use {
        Use::Needed.only_if(!states.iter().any(|&state| self.is_dynamic(state)))
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn shader(&mut self, info: &mut vk::ShaderModuleCreateInfo<'_>) -> Copied {
        // SAFETY: a valid module has valid code and a valid chain.
        unsafe { self.code(info).and_then(|()| self.chain(&mut info.p_next)) }
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn code(&mut self, info: &mut vk::ShaderModuleCreateInfo<'_>) -> Copied {
        let mut bytes = info.p_code.cast::<u8>();
        // SAFETY: a valid module's code is `code_size` bytes long. Truncated code may end inside a word.
        unsafe { self.arena.array(&mut bytes, info.code_size) }?;
        info.p_code = bytes.cast();
        Ok(())
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn compute(&mut self, info: &mut vk::ComputePipelineCreateInfo<'_>) -> Copied {
        // SAFETY: a valid create-info has a valid stage and a valid chain.
        unsafe { self.stage(&mut info.stage).and_then(|()| self.chain(&mut info.p_next)) }
    }

    /// # Safety
    /// `stage` is valid.
    unsafe fn stage(&mut self, stage: &mut vk::PipelineShaderStageCreateInfo<'_>) -> Copied {
        // SAFETY: a valid stage has a C string for a name, a valid chain, and arrays as long as their counts.
        unsafe {
            self.arena.string(&mut stage.p_name)?;
            for constants in self.arena.array(&mut stage.p_specialization_info, 1)? {
                self.arena.array(&mut constants.p_map_entries, constants.map_entry_count as usize)?;
                let mut data = constants.p_data.cast::<u8>();
                self.arena.array(&mut data, constants.data_size)?;
                constants.p_data = data.cast();
            }
            self.chain(&mut stage.p_next)
        }
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn graphics(&mut self, info: &mut vk::GraphicsPipelineCreateInfo<'static>) -> Copied {
        // SAFETY: `info` is valid, and each pointer is followed only where Vulkan requires it to be valid too.
        unsafe {
            let parts = info::parts(info);
            info.stage_count = CreateInfo::stages(info).len() as u32;
            let mut stages = vk::ShaderStageFlags::empty();
            for stage in self.arena.array(&mut info.p_stages, info.stage_count as usize)? {
                self.stage(stage)?;
                stages |= stage.stage;
            }
            self.state(Use::Needed, &mut info.p_dynamic_state, |copier, state| {
                copier.dynamic =
                    copier.arena.array(&mut state.p_dynamic_states, state.dynamic_state_count as usize)?.into();
                Ok(())
            })?;

            // A library's state may depend on the other libraries, and later dynamic states can stand in for whole
            // structures.
            let has_later_dynamic_state = self.dynamic.iter().any(|&state| state > Dynamic::STENCIL_REFERENCE);
            let required = Use::Needed.doubted_if(parts != info::ALL_PARTS || has_later_dynamic_state);
            let part = |wanted: Parts| required.only_if(parts.intersects(wanted));

            let geometry = part(Parts::PRE_RASTERIZATION_SHADERS);
            let vertices =
                part(Parts::VERTEX_INPUT_INTERFACE).only_if(!stages.contains(vk::ShaderStageFlags::MESH_EXT));
            let patches = stages
                .intersects(vk::ShaderStageFlags::TESSELLATION_CONTROL | vk::ShaderStageFlags::TESSELLATION_EVALUATION);
            let vertex_input = vertices.min(self.unless_dynamic(&[Dynamic::VERTEX_INPUT_EXT]));
            self.state(vertex_input, &mut info.p_vertex_input_state, Self::vertex_input)?;
            self.state(vertices, &mut info.p_input_assembly_state, flat)?;
            self.state(geometry.only_if(patches), &mut info.p_tessellation_state, flat)?;
            self.state(geometry, &mut info.p_rasterization_state, flat)?;

            let discards = !self.is_dynamic(Dynamic::RASTERIZER_DISCARD_ENABLE)
                && info
                    .p_rasterization_state
                    .as_ref()
                    .is_some_and(|state| state.rasterizer_discard_enable != vk::FALSE);
            // Drivers read a library's fragment state even where the library discards.
            let fragments = |wanted| part(wanted).only_if(!discards || parts != info::ALL_PARTS);
            let output = fragments(Parts::FRAGMENT_OUTPUT_INTERFACE);
            let (depth, colour) = attachments(info, parts);
            self.state(geometry.only_if(!discards), &mut info.p_viewport_state, Self::viewport)?;
            self.state(
                output.max(fragments(Parts::FRAGMENT_SHADER)),
                &mut info.p_multisample_state,
                Self::multisample,
            )?;
            self.state(fragments(Parts::FRAGMENT_SHADER).min(depth), &mut info.p_depth_stencil_state, flat)?;
            self.state(output.min(colour), &mut info.p_color_blend_state, Self::blend)?;

            let renders_dynamically = info.render_pass == vk::RenderPass::null();
            self.formats = part(Parts::FRAGMENT_OUTPUT_INTERFACE).only_if(renders_dynamically).doubted_if(discards);
            self.chain(&mut info.p_next)
        }
    }

    /// Copies one structure with its chain, and lets `arrays` copy its other pointers.
    ///
    /// # Safety
    /// If it is needed, `pointer` is NULL or valid.
    unsafe fn state<T: TaggedStructure>(
        &mut self,
        usage: Use,
        pointer: &mut *const T,
        arrays: unsafe fn(&mut Self, &mut T) -> Copied,
    ) -> Copied {
        // SAFETY: a needed pointer is valid. A structure starts with its type and its chain, and all that a doubtful one
        // points to is probed.
        unsafe {
            let [state] = self.arena.array_if(usage, pointer, 1)? else { return Ok(()) };
            let state = ptr::from_mut(state);
            let header = state.cast::<vk::BaseInStructure<'_>>();
            if usage == Use::Unknown && (*header).s_type != T::STRUCTURE_TYPE {
                *pointer = ptr::null();
                return Ok(());
            }
            self.arena.probing = usage == Use::Unknown;
            arrays(self, &mut *state)?;
            self.chain(&mut *(&raw mut (*header).p_next).cast())?;
        }
        self.arena.probing = false;
        Ok(())
    }

    /// # Safety
    /// `state` is valid, or the arena is probing.
    unsafe fn vertex_input(&mut self, state: &mut vk::PipelineVertexInputStateCreateInfo<'_>) -> Copied {
        let (bindings, attributes) = (state.vertex_binding_description_count, state.vertex_attribute_description_count);
        // SAFETY: each array is as long as its count, or is probed.
        unsafe {
            self.arena.array(&mut state.p_vertex_binding_descriptions, bindings as usize)?;
            self.arena.array(&mut state.p_vertex_attribute_descriptions, attributes as usize).map(drop)
        }
    }

    /// # Safety
    /// `state` is valid, or the arena is probing.
    unsafe fn viewport(&mut self, state: &mut vk::PipelineViewportStateCreateInfo<'_>) -> Copied {
        let viewports = self.unless_dynamic(&[Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT]);
        let scissors = self.unless_dynamic(&[Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT]);
        // SAFETY: each array is as long as its count unless its state is dynamic, or it is probed.
        unsafe {
            self.arena.array_if(viewports, &mut state.p_viewports, state.viewport_count as usize)?;
            self.arena.array_if(scissors, &mut state.p_scissors, state.scissor_count as usize).map(drop)
        }
    }

    /// # Safety
    /// `state` is valid, or the arena is probing.
    unsafe fn multisample(&mut self, state: &mut vk::PipelineMultisampleStateCreateInfo<'_>) -> Copied {
        let words = if state.rasterization_samples == vk::SampleCountFlags::TYPE_64 { 2 } else { 1 };
        let mask = self.unless_dynamic(&[Dynamic::SAMPLE_MASK_EXT]);
        // SAFETY: the mask has a bit for each sample unless it is dynamic, or it is probed.
        unsafe { self.arena.array_if(mask, &mut state.p_sample_mask, words) }.map(drop)
    }

    /// # Safety
    /// `state` is valid, or the arena is probing.
    unsafe fn blend(&mut self, state: &mut vk::PipelineColorBlendStateCreateInfo<'_>) -> Copied {
        let all = [Dynamic::COLOR_BLEND_ENABLE_EXT, Dynamic::COLOR_BLEND_EQUATION_EXT, Dynamic::COLOR_WRITE_MASK_EXT];
        let attachments = Use::Needed.doubted_if(all.iter().all(|&state| self.is_dynamic(state)));
        // SAFETY: the array is as long as its count, and is probed where Vulkan lets the driver ignore it.
        unsafe { self.arena.array_if(attachments, &mut state.p_attachments, state.attachment_count as usize) }.map(drop)
    }

    /// # Safety
    /// `head` is NULL or a valid chain, or the arena is probing.
    unsafe fn chain(&mut self, head: &mut *const c_void) -> Copied {
        let mut next = ptr::from_mut(head);
        for _ in 0..LONGEST_CHAIN {
            // SAFETY: each link is valid or probed. `next` is `head`, or the chain pointer of a copy in the arena.
            unsafe {
                let mut original = (*next).cast::<vk::StructureType>();
                let &mut [kind] = self.arena.array(&mut original, 1)? else { return Ok(()) };
                self.link(kind, &mut *next)?;
                next = (&raw mut (*(*next).cast::<vk::BaseOutStructure<'_>>().cast_mut()).p_next).cast();
            }
        }
        Err(Uncopyable::Doubt)
    }

    /// Copies one link of a chain.
    ///
    /// # Safety
    /// `link` is a valid structure of type `kind`, or the arena is probing.
    unsafe fn link(&mut self, kind: vk::StructureType, link: &mut *const c_void) -> Copied {
        /// A row is a structure, and how to copy what it points to.
        macro_rules! copy {
            ($($name:ident $(=> |$copy:ident| $deepen:expr)?,)*) => {
                match kind {
                    $(<vk::$name<'_>>::STRUCTURE_TYPE => {
                        let mut typed = link.cast::<vk::$name<'_>>();
                        // SAFETY: the link is valid or probed, and `kind` names this structure.
                        unsafe {
                            for _copy in self.arena.array(&mut typed, 1)? {
                                $(let $copy = _copy; $deepen?;)?
                            }
                        }
                        *link = typed.cast();
                        Ok(())
                    })*
                    _ => Err(Uncopyable::Structure(kind)),
                }
            };
        }
        /// An array that dynamic state or a switch in its structure may leave unused.
        macro_rules! optional {
            ($pointer:expr, $count:expr) => {
                self.arena.array_if(Use::Unknown, &mut $pointer, $count as usize)
            };
        }
        macro_rules! needed {
            ($pointer:expr, $count:expr) => {
                self.arena.array(&mut $pointer, $count as usize)
            };
        }
        copy! {
            AttachmentSampleCountInfoAMD => |it| optional!(it.p_color_attachment_samples, it.color_attachment_count),
            DebugUtilsObjectNameInfoEXT => |it| self.arena.string(&mut it.p_object_name),
            DepthBiasRepresentationInfoEXT,
            GraphicsPipelineLibraryCreateInfoEXT,
            MultiviewPerViewAttributesInfoNVX,
            PipelineColorBlendAdvancedStateCreateInfoEXT,
            PipelineColorWriteCreateInfoEXT => |it| optional!(it.p_color_write_enables, it.attachment_count),
            PipelineCompilerControlCreateInfoAMD,
            PipelineCoverageModulationStateCreateInfoNV =>
                |it| optional!(it.p_coverage_modulation_table, it.coverage_modulation_table_count),
            PipelineCoverageReductionStateCreateInfoNV,
            PipelineCoverageToColorStateCreateInfoNV,
            PipelineCreateFlags2CreateInfoKHR,
            PipelineCreationFeedbackCreateInfo => |it| self.feedback(it),
            PipelineDiscardRectangleStateCreateInfoEXT =>
                |it| optional!(it.p_discard_rectangles, it.discard_rectangle_count),
            PipelineFragmentShadingRateEnumStateCreateInfoNV,
            PipelineFragmentShadingRateStateCreateInfoKHR,
            PipelineLibraryCreateInfoKHR => |it| needed!(it.p_libraries, it.library_count),
            PipelineRasterizationConservativeStateCreateInfoEXT,
            PipelineRasterizationDepthClipStateCreateInfoEXT,
            PipelineRasterizationLineStateCreateInfoKHR,
            PipelineRasterizationProvokingVertexStateCreateInfoEXT,
            PipelineRasterizationStateRasterizationOrderAMD,
            PipelineRasterizationStateStreamCreateInfoEXT,
            PipelineRenderingCreateInfo => |it| self.rendering(it),
            PipelineRepresentativeFragmentTestStateCreateInfoNV,
            PipelineRobustnessCreateInfoEXT,
            PipelineSampleLocationsStateCreateInfoEXT => |it| {
                let locations = &mut it.sample_locations_info;
                // Nothing extends this structure, and it may be garbage as a whole.
                locations.p_next = ptr::null();
                optional!(locations.p_sample_locations, locations.sample_locations_count)
            },
            PipelineShaderStageModuleIdentifierCreateInfoEXT => |it| needed!(it.p_identifier, it.identifier_size),
            PipelineShaderStageRequiredSubgroupSizeCreateInfo,
            PipelineTessellationDomainOriginStateCreateInfo,
            PipelineVertexInputDivisorStateCreateInfoKHR =>
                |it| needed!(it.p_vertex_binding_divisors, it.vertex_binding_divisor_count),
            PipelineViewportDepthClipControlCreateInfoEXT,
            PipelineViewportExclusiveScissorStateCreateInfoNV =>
                |it| optional!(it.p_exclusive_scissors, it.exclusive_scissor_count),
            PipelineViewportSwizzleStateCreateInfoNV => |it| optional!(it.p_viewport_swizzles, it.viewport_count),
            PipelineViewportWScalingStateCreateInfoNV => |it| optional!(it.p_viewport_w_scalings, it.viewport_count),
            RenderingAttachmentLocationInfoKHR =>
                |it| optional!(it.p_color_attachment_locations, it.color_attachment_count),
            RenderingInputAttachmentIndexInfoKHR => |it| {
                optional!(it.p_color_attachment_input_indices, it.color_attachment_count)?;
                optional!(it.p_depth_input_attachment_index, 1)?;
                optional!(it.p_stencil_input_attachment_index, 1)
            },
            ShaderModuleCreateInfo => |it| self.code(it),
            ShaderModuleValidationCacheCreateInfoEXT,
        }
    }

    /// The caller's room for feedback may be gone by the time the driver writes it.
    fn feedback(&mut self, info: &mut vk::PipelineCreationFeedbackCreateInfo<'_>) -> Copied {
        if self.arena.probing {
            return Err(Uncopyable::Doubt);
        }
        info.p_pipeline_creation_feedback = self.arena.allocate(1);
        info.p_pipeline_stage_creation_feedbacks =
            self.arena.allocate(info.pipeline_stage_creation_feedback_count as usize);
        Ok(())
    }

    /// # Safety
    /// `info` is valid, or the arena is probing.
    unsafe fn rendering(&mut self, info: &mut vk::PipelineRenderingCreateInfo<'_>) -> Copied {
        let count = info.color_attachment_count as usize;
        // SAFETY: the array is as long as its count wherever `self.formats` says that it is needed.
        let formats = unsafe { self.arena.array_if(self.formats, &mut info.p_color_attachment_formats, count) }?;
        info.color_attachment_count = formats.len() as u32;
        Ok(())
    }
}

/// For a structure with no pointer but its chain.
fn flat<T>(_: &mut Copier, _: &mut T) -> Copied {
    Ok(())
}

/// What the attachments say of the depth-stencil state and of the blend state.
///
/// # Safety
/// `info` is valid.
unsafe fn attachments(info: &vk::GraphicsPipelineCreateInfo<'_>, parts: Parts) -> (Use, Use) {
    if info.render_pass != vk::RenderPass::null() || !parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE) {
        return (Use::Unknown, Use::Unknown);
    }
    let kind = vk::StructureType::PIPELINE_RENDERING_CREATE_INFO;
    // SAFETY: the chain of a valid create-info is valid, and `kind` names this structure.
    let rendering: vk::PipelineRenderingCreateInfo<'_> =
        unsafe { chain::find(info.p_next, kind) }.copied().unwrap_or_default();
    let depth_formats = [rendering.depth_attachment_format, rendering.stencil_attachment_format];
    // Colour attachments that all lack a format need no blend state either.
    (
        Use::Needed.only_if(depth_formats != [vk::Format::UNDEFINED; 2]),
        Use::Unknown.only_if(rendering.color_attachment_count > 0),
    )
}
