//! The wrappers of the compile commands. Each one's contract is that of the command's `PFN` type.

use std::ptr;

use ash::{prelude::VkResult, vk};

use crate::{
    CompileFlags, CompileJob, CompileResult, Device,
    loader::{count, output},
};

impl Device {
    /// # Safety
    /// The device is live.
    pub unsafe fn set_max_compiler_threads(&self, count: u32) -> VkResult<()> {
        // SAFETY: the device is live, and the layer checks the other arguments.
        unsafe { (self.fp().set_max_compiler_threads)(self.device(), count) }.result()
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn max_compiler_threads(&self) -> VkResult<u32> {
        // SAFETY: the device is live, and the result goes to a local.
        output(|count| unsafe { (self.fp().get_max_compiler_threads)(self.device(), count) })
    }

    /// # Safety
    /// The device is live, and the pointers of `info` are valid.
    pub unsafe fn compile_shader_module(
        &self,
        flags: CompileFlags,
        info: &vk::ShaderModuleCreateInfo<'_>,
    ) -> VkResult<CompileJob> {
        // SAFETY: the device is live, `info` is valid, and `job` is a local to write to.
        output(|job| unsafe { (self.fp().compile_shader_module)(self.device(), flags, info, job) })
    }

    /// # Safety
    /// `cache` and `info` are valid for `vkCreateGraphicsPipelines`, and their objects outlive the job's use of them.
    pub unsafe fn compile_graphics_pipeline(
        &self,
        flags: CompileFlags,
        cache: vk::PipelineCache,
        info: &vk::GraphicsPipelineCreateInfo<'_>,
    ) -> VkResult<CompileJob> {
        // SAFETY: the device is live, `info` is valid, and the cache and what `info` names outlive the job.
        output(|job| unsafe { (self.fp().compile_graphics_pipeline)(self.device(), flags, cache, info, job) })
    }

    /// # Safety
    /// `cache` and `info` are valid for `vkCreateComputePipelines`, and their objects outlive the job's use of them.
    pub unsafe fn compile_compute_pipeline(
        &self,
        flags: CompileFlags,
        cache: vk::PipelineCache,
        info: &vk::ComputePipelineCreateInfo<'_>,
    ) -> VkResult<CompileJob> {
        // SAFETY: the device is live, `info` is valid, and the cache and what `info` names outlive the job.
        output(|job| unsafe { (self.fp().compile_compute_pipeline)(self.device(), flags, cache, info, job) })
    }

    /// Whether the job is complete.
    ///
    /// # Safety
    /// The device is live.
    pub unsafe fn compile_job_status(&self, job: CompileJob) -> VkResult<bool> {
        // SAFETY: the device is live, and the layer checks the other arguments.
        match unsafe { (self.fp().get_compile_job_status)(self.device(), job) } {
            vk::Result::NOT_READY => Ok(false),
            code => code.result_with_success(true),
        }
    }

    /// As in ash, a time-out is `Err(vk::Result::TIMEOUT)`.
    ///
    /// # Safety
    /// The device is live.
    pub unsafe fn wait_compile_jobs(&self, jobs: &[CompileJob], timeout: u64) -> VkResult<()> {
        // SAFETY: the device is live, and the count is that of the slice.
        unsafe { (self.fp().wait_compile_jobs)(self.device(), count(jobs)?, jobs.as_ptr(), timeout) }.result()
    }

    /// A job that made no object is an `Err`.
    ///
    /// # Safety
    /// The device is live.
    pub unsafe fn compile_job_result(&self, job: CompileJob) -> VkResult<CompileResult> {
        // SAFETY: the device is live, and the result goes to a local.
        output(|result| unsafe { (self.fp().get_compile_job_result)(self.device(), job, result) })
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn compile_job_log(&self, job: CompileJob) -> VkResult<String> {
        // SAFETY: the device is live, and the buffer is NULL or as long as the size says.
        let get = |size: &mut u32, log| unsafe { (self.fp().get_compile_job_log)(self.device(), job, size, log) };
        let mut size = output(|size| get(size, ptr::null_mut()))?;
        let mut log = vec![0u8; size as usize];
        get(&mut size, log.as_mut_ptr().cast()).result()?;
        log.pop();
        Ok(String::from_utf8_lossy(&log).into_owned())
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn cancel_compile_job(&self, job: CompileJob) -> VkResult<()> {
        // SAFETY: the device is live, and the layer checks the other arguments.
        unsafe { (self.fp().cancel_compile_job)(self.device(), job) }.result()
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn destroy_compile_job(&self, job: CompileJob) -> VkResult<()> {
        // SAFETY: the device is live, and the layer checks the other arguments.
        unsafe { (self.fp().destroy_compile_job)(self.device(), job) }.result()
    }
}
