//! Background compilation, and the hooks that spread a program's batches of pipelines.

use std::ffi::{CStr, c_char};

use ash::vk;
use tandem_api::{self as api, CompileFlags, CompileJob, CompileResult};
use tandem_core::settings::Settings;

use super::{report::report, wrapped_handles::device_without_wrapping};
use crate::{
    Device, Error,
    compile::{Deepen, batch},
    ffi::{self, guard, input, output, table},
};

table! {
    pub fn command {
        "vkSetMaxCompilerThreadsTANDEM" => set_limit: api::PFN_vkSetMaxCompilerThreadsTANDEM,
        "vkGetMaxCompilerThreadsTANDEM" => get_limit: api::PFN_vkGetMaxCompilerThreadsTANDEM,
        "vkCompileShaderModuleTANDEM" => compile_shader: api::PFN_vkCompileShaderModuleTANDEM,
        "vkCompileGraphicsPipelineTANDEM" => compile_graphics: api::PFN_vkCompileGraphicsPipelineTANDEM,
        "vkCompileComputePipelineTANDEM" => compile_compute: api::PFN_vkCompileComputePipelineTANDEM,
        "vkGetCompileJobStatusTANDEM" => get_status: api::PFN_vkGetCompileJobStatusTANDEM,
        "vkWaitCompileJobsTANDEM" => wait: api::PFN_vkWaitCompileJobsTANDEM,
        "vkGetCompileJobResultTANDEM" => get_result: api::PFN_vkGetCompileJobResultTANDEM,
        "vkGetCompileJobLogTANDEM" => get_log: api::PFN_vkGetCompileJobLogTANDEM,
        "vkCancelCompileJobTANDEM" => cancel: api::PFN_vkCancelCompileJobTANDEM,
        "vkDestroyCompileJobTANDEM" => destroy: api::PFN_vkDestroyCompileJobTANDEM,
    }
}

table! {
    fn batch_hook {
        "vkCreateGraphicsPipelines" => create_graphics_pipelines: vk::PFN_vkCreateGraphicsPipelines,
        "vkCreateComputePipelines" => create_compute_pipelines: vk::PFN_vkCreateComputePipelines,
        "vkCreatePipelineCache" => create_cache: vk::PFN_vkCreatePipelineCache,
        "vkDestroyPipelineCache" => destroy_cache: vk::PFN_vkDestroyPipelineCache,
    }
}

pub fn hook(settings: &Settings, name: &CStr) -> vk::PFN_vkVoidFunction {
    settings.parallel_pipelines.then(|| batch_hook(name))?
}

unsafe extern "system" fn set_limit(device: vk::Device, count: u32) -> vk::Result {
    // SAFETY: the handle is NULL or valid.
    report("vkSetMaxCompilerThreadsTANDEM", || unsafe {
        Device::of(device)?.compile_pool().set_limit(count);
        Ok(())
    })
}

unsafe extern "system" fn get_limit(device: vk::Device, out: *mut u32) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkGetMaxCompilerThreadsTANDEM", || unsafe {
        *output(out)? = Device::of(device)?.compile_pool().limit();
        Ok(())
    })
}

/// # Safety
/// Each argument is NULL or valid.
unsafe fn start<T: Deepen>(
    command: &str,
    device: vk::Device,
    flags: CompileFlags,
    cache: vk::PipelineCache,
    info: *const T,
    job: *mut CompileJob,
) -> vk::Result {
    // SAFETY: the device is live, the create-info and the cache are valid, and NULL pointers are refused.
    report(command, || unsafe {
        let job = output(job)?;
        *job = device_without_wrapping(device)?.compile_jobs().start(flags, cache, input(info)?)?;
        Ok(())
    })
}

unsafe extern "system" fn compile_shader(
    device: vk::Device,
    flags: CompileFlags,
    info: *const vk::ShaderModuleCreateInfo<'_>,
    job: *mut CompileJob,
) -> vk::Result {
    let info = info.cast::<vk::ShaderModuleCreateInfo<'static>>();
    // SAFETY: each argument is NULL or valid.
    unsafe { start("vkCompileShaderModuleTANDEM", device, flags, vk::PipelineCache::null(), info, job) }
}

/// Defines the command and the hook for one kind of pipeline.
macro_rules! pipeline_entry_points {
    ($info:ident, $compile:ident = $name:literal, $create:ident) => {
        unsafe extern "system" fn $compile(
            device: vk::Device,
            flags: CompileFlags,
            cache: vk::PipelineCache,
            info: *const vk::$info<'_>,
            job: *mut CompileJob,
        ) -> vk::Result {
            // SAFETY: each argument is NULL or valid.
            unsafe { start($name, device, flags, cache, info.cast::<vk::$info<'static>>(), job) }
        }

        unsafe extern "system" fn $create(
            device: vk::Device,
            cache: vk::PipelineCache,
            count: u32,
            infos: *const vk::$info<'_>,
            allocator: *const vk::AllocationCallbacks<'_>,
            out: *mut vk::Pipeline,
        ) -> vk::Result {
            // SAFETY: the loader passes valid arguments.
            report("vkCreate*Pipelines", || unsafe {
                let infos = ffi::array(count, infos.cast::<vk::$info<'static>>())?;
                Ok(batch::create_pipelines(&Device::of(device)?, cache, infos, allocator, out).result()?)
            })
        }
    };
}
pipeline_entry_points!(
    GraphicsPipelineCreateInfo,
    compile_graphics = "vkCompileGraphicsPipelineTANDEM",
    create_graphics_pipelines
);
pipeline_entry_points!(
    ComputePipelineCreateInfo,
    compile_compute = "vkCompileComputePipelineTANDEM",
    create_compute_pipelines
);

unsafe extern "system" fn get_status(device: vk::Device, job: CompileJob) -> vk::Result {
    // SAFETY: the handle is NULL or valid.
    report("vkGetCompileJobStatusTANDEM", || unsafe { Device::of(device) }?.compile_jobs().status(job))
}

unsafe extern "system" fn wait(device: vk::Device, count: u32, jobs: *const CompileJob, timeout: u64) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkWaitCompileJobsTANDEM", || unsafe {
        Device::of(device)?.compile_jobs().wait(ffi::array(count, jobs)?, timeout)
    })
}

unsafe extern "system" fn get_result(device: vk::Device, job: CompileJob, out: *mut CompileResult) -> vk::Result {
    // SAFETY: each argument is NULL or valid.
    report("vkGetCompileJobResultTANDEM", || unsafe {
        let out = output(out)?;
        if out.s_type != api::STRUCTURE_TYPE_COMPILE_RESULT {
            return Err(Error::Invalid("the result has the wrong sType"));
        }
        Ok(Device::of(device)?.compile_jobs().completed(job)?.fetch(out).result()?)
    })
}

unsafe extern "system" fn get_log(device: vk::Device, job: CompileJob, size: *mut u32, out: *mut c_char) -> vk::Result {
    // SAFETY: each argument is NULL or valid, and `out` has room for the size that is reported back.
    report("vkGetCompileJobLogTANDEM", || unsafe {
        let size = output(size)?;
        let job = Device::of(device)?.compile_jobs().completed(job)?;
        let text = [job.outcome().log.as_bytes(), b"\0"].concat();
        let filled = ffi::count_then_fill(&text, size, out, |&byte, out| *out = byte as c_char);
        if !out.is_null() && *size > 0 {
            out.add(*size as usize - 1).write(0);
        }
        filled
    })
}

unsafe extern "system" fn cancel(device: vk::Device, job: CompileJob) -> vk::Result {
    // SAFETY: the handle is NULL or valid.
    report("vkCancelCompileJobTANDEM", || unsafe { Device::of(device) }?.compile_jobs().cancel(job))
}

unsafe extern "system" fn destroy(device: vk::Device, job: CompileJob) -> vk::Result {
    // SAFETY: the handle is NULL or valid.
    report("vkDestroyCompileJobTANDEM", || unsafe { Device::of(device) }?.compile_jobs().destroy(job))
}

unsafe extern "system" fn create_cache(
    handle: vk::Device,
    info: *const vk::PipelineCacheCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    cache: *mut vk::PipelineCache,
) -> vk::Result {
    // SAFETY: the loader passes valid arguments.
    ffi::report("vkCreatePipelineCache", || unsafe {
        let device = Device::of(handle)?;
        (device.next.fp_v1_0().create_pipeline_cache)(handle, info, allocator, cache).result()?;
        device.compiler().cache_created(*cache, (*info).flags, !allocator.is_null());
        Ok(())
    })
}

unsafe extern "system" fn destroy_cache(
    handle: vk::Device,
    cache: vk::PipelineCache,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the loader passes valid arguments.
    guard((), || unsafe {
        if let Ok(device) = Device::of(handle) {
            device.compiler().forget_cache(cache);
            (device.next.fp_v1_0().destroy_pipeline_cache)(handle, cache, allocator);
        }
    });
}
