//! What the service needs to know of the three kinds of create-info.

use std::{ffi::c_void, slice};

use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts, PipelineCreateFlags2KHR as Flags, TaggedStructure};

use crate::{chain, ffi};

pub(super) const ALL_PARTS: Parts = Parts::from_raw(0b1111);

#[derive(Clone, Copy, Default)]
pub(crate) enum Object {
    #[default]
    None,
    Shader(vk::ShaderModule),
    Pipeline(vk::Pipeline),
}

/// A program's structure, whose lifetime ash cannot follow here. Each method is unsafe because it must still be valid.
pub(crate) trait CreateInfo: TaggedStructure + Copy + 'static {
    fn s_type(&self) -> vk::StructureType;

    fn chain(&self) -> *const c_void;

    /// The stages that the driver will look at.
    unsafe fn stages(&self) -> &[vk::PipelineShaderStageCreateInfo<'static>];

    /// The modules that come as code, each with its stage if this is a pipeline.
    unsafe fn code(&self) -> Vec<(Option<vk::ShaderStageFlags>, vk::ShaderModuleCreateInfo<'static>)> {
        // SAFETY: the structure is valid.
        let stages = unsafe { self.stages() }.iter().filter(|stage| stage.module == vk::ShaderModule::null());
        // SAFETY: each of these stages is valid, and so is its chain.
        stages.filter_map(|stage| Some((Some(stage.stage), unsafe { extension(stage.p_next) }?))).collect()
    }

    /// Where in its batch the pipeline is that this one derives from.
    unsafe fn base_index(&self) -> Option<usize> {
        None
    }

    unsafe fn create(&self, next: &ash::Device, cache: vk::PipelineCache) -> Result<Object, vk::Result>;
}

pub(crate) type CreatePipelines<T> = unsafe extern "system" fn(
    vk::Device,
    vk::PipelineCache,
    u32,
    *const T,
    *const vk::AllocationCallbacks<'_>,
    *mut vk::Pipeline,
) -> vk::Result;

pub(crate) trait PipelineInfo: CreateInfo {
    fn command(next: &ash::Device) -> CreatePipelines<Self>;

    unsafe fn flags(&self) -> Flags;

    /// The same pipeline outside its batch: derived from `base`, or from nothing if that is null, with `chain`.
    fn rebased(self, base: vk::Pipeline, chain: *const c_void) -> Self;
}

/// # Safety
/// `head` is NULL or a valid chain.
pub(super) unsafe fn extension<T: TaggedStructure + Copy>(head: *const c_void) -> Option<T> {
    // SAFETY: the chain is valid, and `T` is the structure of its own tag.
    unsafe { chain::find(head, T::STRUCTURE_TYPE) }.copied()
}

/// The parts of a graphics pipeline that the create-info itself describes.
///
/// # Safety
/// `info` is valid.
pub(super) unsafe fn parts(info: &vk::GraphicsPipelineCreateInfo<'static>) -> Parts {
    // SAFETY: the chain of a valid create-info is valid.
    unsafe {
        let links =
            extension::<vk::PipelineLibraryCreateInfoKHR<'_>>(info.p_next).is_some_and(|it| it.library_count > 0);
        match extension::<vk::GraphicsPipelineLibraryCreateInfoEXT<'_>>(info.p_next) {
            Some(library) => library.flags,
            None if links || PipelineInfo::flags(info).contains(Flags::LIBRARY) => Parts::empty(),
            None => ALL_PARTS,
        }
    }
}

impl CreateInfo for vk::ShaderModuleCreateInfo<'static> {
    fn s_type(&self) -> vk::StructureType {
        self.s_type
    }

    fn chain(&self) -> *const c_void {
        self.p_next
    }

    unsafe fn stages(&self) -> &[vk::PipelineShaderStageCreateInfo<'static>] {
        &[]
    }

    unsafe fn code(&self) -> Vec<(Option<vk::ShaderStageFlags>, Self)> {
        vec![(None, *self)]
    }

    unsafe fn create(&self, next: &ash::Device, _: vk::PipelineCache) -> Result<Object, vk::Result> {
        // SAFETY: the structure is valid.
        unsafe { next.create_shader_module(self, None) }.map(Object::Shader)
    }
}

macro_rules! pipeline_info {
    ($name:ident, $command:ident, |$info:ident| $stages:expr) => {
        impl CreateInfo for vk::$name<'static> {
            fn s_type(&self) -> vk::StructureType {
                self.s_type
            }

            fn chain(&self) -> *const c_void {
                self.p_next
            }

            unsafe fn stages(&self) -> &[vk::PipelineShaderStageCreateInfo<'static>] {
                let $info = self;
                $stages
            }

            unsafe fn base_index(&self) -> Option<usize> {
                // SAFETY: the structure is valid.
                let derives = unsafe { PipelineInfo::flags(self) }.contains(Flags::DERIVATIVE);
                let by_index = derives && self.base_pipeline_handle == vk::Pipeline::null();
                usize::try_from(self.base_pipeline_index).ok().filter(|_| by_index)
            }

            unsafe fn create(&self, next: &ash::Device, cache: vk::PipelineCache) -> Result<Object, vk::Result> {
                let mut pipeline = vk::Pipeline::null();
                // SAFETY: the structure is valid.
                unsafe { Self::command(next)(next.handle(), cache, 1, self, std::ptr::null(), &mut pipeline) }
                    .result_with_success(Object::Pipeline(pipeline))
            }
        }

        impl PipelineInfo for vk::$name<'static> {
            fn command(next: &ash::Device) -> CreatePipelines<Self> {
                next.fp_v1_0().$command
            }

            unsafe fn flags(&self) -> Flags {
                // SAFETY: the structure is valid.
                let wide = unsafe { extension::<vk::PipelineCreateFlags2CreateInfoKHR<'_>>(self.p_next) };
                wide.map_or(Flags::from_raw(self.flags.as_raw().into()), |wide| wide.flags)
            }

            fn rebased(mut self, base: vk::Pipeline, chain: *const c_void) -> Self {
                if base == vk::Pipeline::null() {
                    self.flags &= !vk::PipelineCreateFlags::DERIVATIVE;
                }
                Self { p_next: chain, base_pipeline_handle: base, base_pipeline_index: -1, ..self }
            }
        }
    };
}

pipeline_info!(ComputePipelineCreateInfo, create_compute_pipelines, |info| slice::from_ref(&info.stage));
pipeline_info!(GraphicsPipelineCreateInfo, create_graphics_pipelines, |info| {
    // SAFETY: the structure is valid, and so are its stages if it has a part with shaders.
    unsafe {
        let has_shaders = parts(info).intersects(Parts::PRE_RASTERIZATION_SHADERS | Parts::FRAGMENT_SHADER);
        ffi::array(if has_shaders { info.stage_count } else { 0 }, info.p_stages).unwrap_or_default()
    }
});
