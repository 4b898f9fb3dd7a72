//! Compiling shaders and pipelines in the background.
//!
//! An unknown job or a NULL pointer gets VK_ERROR_VALIDATION_FAILED_EXT, and the command does nothing. Any thread may
//! call any of these commands at any time.

use std::{
    ffi::{c_char, c_void},
    ptr,
};

use ash::vk;

use crate::structure_type;

pub const STRUCTURE_TYPE_COMPILE_RESULT: vk::StructureType = structure_type(16);

/// The default thread limit: one thread for each core that the process may use.
pub const COMPILER_THREADS_ALL: u32 = 0xFFFF_FFFF;

/// One shader module or pipeline in the making. It belongs to one device.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CompileJob(pub u64);

/// Options of a job.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CompileFlags(pub u32);

impl CompileFlags {
    /// Hands SPIR-V to the driver unchecked: for code that is known to be valid, or newer than the validator.
    pub const SKIP_VALIDATION_BIT: Self = Self(1);
}

/// What a job made.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct CompileResult {
    pub s_type: vk::StructureType,
    pub p_next: *mut c_void,
    /// VK_NULL_HANDLE unless this is a shader job that succeeded.
    pub shader_module: vk::ShaderModule,
    /// VK_NULL_HANDLE unless this is a pipeline job that succeeded.
    pub pipeline: vk::Pipeline,
    /// The driver's answer to a VkPipelineCreationFeedbackCreateInfo in the create-info's chain, otherwise zero.
    pub feedback: vk::PipelineCreationFeedback,
    pub stage_feedback_count: u32,
    /// Valid until the job is destroyed.
    pub p_stage_feedbacks: *const vk::PipelineCreationFeedback,
}

impl Default for CompileResult {
    fn default() -> Self {
        Self {
            s_type: STRUCTURE_TYPE_COMPILE_RESULT,
            p_next: ptr::null_mut(),
            shader_module: vk::ShaderModule::null(),
            pipeline: vk::Pipeline::null(),
            feedback: vk::PipelineCreationFeedback::default(),
            stage_feedback_count: 0,
            p_stage_feedbacks: ptr::null(),
        }
    }
}

/// Limits the device's background threads, at once. With 0, jobs run inside the command that starts them, and those
/// still queued run inside this one.
pub type PFN_vkSetMaxCompilerThreadsTANDEM = unsafe extern "system" fn(device: vk::Device, count: u32) -> vk::Result;

/// Reports the limit as it was last set. It starts as the compile_threads setting, by default 0xFFFFFFFF.
pub type PFN_vkGetMaxCompilerThreadsTANDEM =
    unsafe extern "system" fn(device: vk::Device, p_count: *mut u32) -> vk::Result;

/// Starts a job that checks SPIR-V against the device's version, features and extensions, and creates a shader module.
/// The create-info and the code may be freed on return. The job runs inside this command if its chain holds a structure
/// that the layer cannot copy, or if the device or its instance has allocation callbacks.
pub type PFN_vkCompileShaderModuleTANDEM = unsafe extern "system" fn(
    device: vk::Device,
    flags: CompileFlags,
    p_create_info: *const vk::ShaderModuleCreateInfo<'_>,
    p_job: *mut CompileJob,
) -> vk::Result;

/// Starts a job that creates a graphics pipeline, on the terms of vkCompileShaderModuleTANDEM. SPIR-V in a stage's chain
/// is checked. The cache and the objects that the create-info names are in use until the job is destroyed, or completes
/// without being cancelled or losing its device. So an externally synchronised cache serves one job at a time, and a
/// cache's allocation callbacks must accept any thread. A derivative names its base by handle. Creation feedback arrives
/// in the job's result.
pub type PFN_vkCompileGraphicsPipelineTANDEM = unsafe extern "system" fn(
    device: vk::Device,
    flags: CompileFlags,
    pipeline_cache: vk::PipelineCache,
    p_create_info: *const vk::GraphicsPipelineCreateInfo<'_>,
    p_job: *mut CompileJob,
) -> vk::Result;

/// Starts a job that creates a compute pipeline, on the terms of vkCompileGraphicsPipelineTANDEM.
pub type PFN_vkCompileComputePipelineTANDEM = unsafe extern "system" fn(
    device: vk::Device,
    flags: CompileFlags,
    pipeline_cache: vk::PipelineCache,
    p_create_info: *const vk::ComputePipelineCreateInfo<'_>,
    p_job: *mut CompileJob,
) -> vk::Result;

/// Returns VK_SUCCESS if the job is complete and VK_NOT_READY if not, without blocking. A job that failed, was cancelled
/// or lost its device is complete.
pub type PFN_vkGetCompileJobStatusTANDEM = unsafe extern "system" fn(device: vk::Device, job: CompileJob) -> vk::Result;

/// Blocks until every job is complete, or for timeout nanoseconds (VK_TIMEOUT). Jobs that have not started run on the
/// calling thread while time remains, and the last of them may overrun it.
pub type PFN_vkWaitCompileJobsTANDEM = unsafe extern "system" fn(
    device: vk::Device,
    job_count: u32,
    p_jobs: *const CompileJob,
    timeout: u64,
) -> vk::Result;

/// Waits for the job and returns how it ended: the driver's result, VK_ERROR_INVALID_SHADER_NV for refused SPIR-V,
/// VK_INCOMPLETE if it was cancelled, or VK_ERROR_DEVICE_LOST. The object is then the caller's, to destroy with no
/// allocator. Later calls report the same handle.
pub type PFN_vkGetCompileJobResultTANDEM =
    unsafe extern "system" fn(device: vk::Device, job: CompileJob, p_result: *mut CompileResult) -> vk::Result;

/// Waits for the job and reports why it failed, or an empty string. With a NULL pLog it reports the size, terminator
/// included. A log that does not fit is cut and terminated, and the result is VK_INCOMPLETE.
pub type PFN_vkGetCompileJobLogTANDEM =
    unsafe extern "system" fn(device: vk::Device, job: CompileJob, p_size: *mut u32, p_log: *mut c_char) -> vk::Result;

/// Completes the job as cancelled, without blocking. What the driver is already making is thrown away when it is done.
/// A job that is complete keeps its result.
pub type PFN_vkCancelCompileJobTANDEM = unsafe extern "system" fn(device: vk::Device, job: CompileJob) -> vk::Result;

/// Cancels the job, waits if the driver is working on it, and destroys its object unless the result was fetched.
/// vkDestroyDevice does so for every job that is left. Job 0 is ignored.
pub type PFN_vkDestroyCompileJobTANDEM = unsafe extern "system" fn(device: vk::Device, job: CompileJob) -> vk::Result;
