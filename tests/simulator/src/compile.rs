//! The commands that compile, which a test may watch, hold or fail.

use std::sync::OnceLock;

use ash::vk;

use crate::{device::Device, interface::CompileWatcher};

static WATCHER: OnceLock<CompileWatcher> = OnceLock::new();

pub extern "C" fn watch_compiles(watcher: CompileWatcher) {
    WATCHER.get_or_init(|| watcher);
}

/// # Safety
/// `out` has room for `count` handles.
unsafe fn watched<T>(count: u32, out: *mut T, create: impl FnOnce() -> vk::Result) -> vk::Result {
    match WATCHER.get().map(|watcher| watcher(count)) {
        None | Some(vk::Result::SUCCESS) => create(),
        Some(failure) => {
            // SAFETY: the caller's contract.
            unsafe { out.write_bytes(0, count as usize) };
            failure
        }
    }
}

pub unsafe extern "system" fn create_shader_module(
    handle: vk::Device,
    info: &vk::ShaderModuleCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    out: *mut vk::ShaderModule,
) -> vk::Result {
    // SAFETY: the arguments are valid.
    unsafe {
        watched(1, out, || (Device::of(handle).next.fp_v1_0().create_shader_module)(handle, info, allocator, out))
    }
}

macro_rules! pipelines_hook {
    ($name:ident, $info:ident) => {
        pub unsafe extern "system" fn $name(
            handle: vk::Device,
            cache: vk::PipelineCache,
            count: u32,
            infos: *const vk::$info<'_>,
            allocator: *const vk::AllocationCallbacks<'_>,
            out: *mut vk::Pipeline,
        ) -> vk::Result {
            // SAFETY: the arguments are valid.
            unsafe {
                let next = Device::of(handle).next.fp_v1_0().$name;
                watched(count, out, || next(handle, cache, count, infos, allocator, out))
            }
        }
    };
}
pipelines_hook!(create_graphics_pipelines, GraphicsPipelineCreateInfo);
pipelines_hook!(create_compute_pipelines, ComputePipelineCreateInfo);
