//! Function tables and thin wrappers, in the style of ash's extension modules.
//!
//! Each wrapper's contract is that of the command's `PFN` type. Unlike ash, a missing command is an error and never a
//! stub that panics.

use std::{error::Error, ffi::CStr, fmt, mem};

use ash::{prelude::VkResult, vk};

use crate::*;

/// The named command does not exist, most likely because the layer is not active.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MissingCommand(pub &'static CStr);

impl fmt::Display for MissingCommand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} was not found: is the Tandem layer active?", self.0.to_string_lossy())
    }
}

impl Error for MissingCommand {}

/// # Safety
/// `F` is the function pointer type that `function` really has.
pub(crate) unsafe fn cast<F: Copy>(function: vk::PFN_vkVoidFunction) -> Option<F> {
    const { assert!(size_of::<F>() == size_of::<vk::PFN_vkVoidFunction>()) };
    // SAFETY: `F` is this command's pointer type, which has the same size.
    function.map(|function| unsafe { mem::transmute_copy(&function) })
}

/// The commands that take a physical device.
///
/// Some loaders hand out no name that they do not know, so each of these may be missing though the layer is active.
#[derive(Clone, Copy)]
pub struct InstanceFn {
    pub get_physical_device_gpu_properties: Option<PFN_vkGetPhysicalDeviceGpuPropertiesTANDEM>,
    pub set_affinity_mask: Option<PFN_vkSetAffinityMaskTANDEM>,
    pub get_gl_proc_address: Option<PFN_vkGetGLProcAddressTANDEM>,
}

/// Tandem's commands for one instance.
#[derive(Clone, Copy)]
pub struct Instance {
    fp: InstanceFn,
    get_properties2: Option<vk::PFN_vkGetPhysicalDeviceProperties2>,
}

impl Instance {
    /// # Safety
    /// `instance` is live and comes from `entry`.
    pub unsafe fn load(entry: &ash::Entry, instance: &ash::Instance) -> Self {
        // SAFETY: the instance is live and comes from this entry, and the name is a C string.
        let find = |name: &CStr| unsafe { entry.get_instance_proc_addr(instance.handle(), name.as_ptr()) };
        // SAFETY: each name is that of its field's type.
        unsafe {
            let fp = InstanceFn {
                get_physical_device_gpu_properties: cast(find(c"vkGetPhysicalDeviceGpuPropertiesTANDEM")),
                set_affinity_mask: cast(find(c"vkSetAffinityMaskTANDEM")),
                get_gl_proc_address: cast(find(c"vkGetGLProcAddressTANDEM")),
            };
            let get_properties2 =
                find(c"vkGetPhysicalDeviceProperties2KHR").or_else(|| find(c"vkGetPhysicalDeviceProperties2"));
            Self { fp, get_properties2: cast(get_properties2) }
        }
    }

    pub fn fp(&self) -> &InstanceFn {
        &self.fp
    }

    /// Returns `ERROR_EXTENSION_NOT_PRESENT` if the layer is not active.
    ///
    /// # Safety
    /// `physical` belongs to this instance. On a loader that hands out no unknown names, the instance has Vulkan 1.1
    /// or `VK_KHR_get_physical_device_properties2`.
    pub unsafe fn gpu_properties(&self, physical: vk::PhysicalDevice) -> VkResult<GpuProperties> {
        let mut properties = GpuProperties::default();
        // SAFETY: `physical` is of the instance whose commands these are, and both structures outlive the call.
        unsafe {
            if let Some(get) = self.fp.get_physical_device_gpu_properties {
                get(physical, &mut properties).result()?;
            } else if let Some(get) = self.get_properties2 {
                get(physical, &mut vk::PhysicalDeviceProperties2::default().push_next(&mut properties));
            }
        }
        if properties.gpu_id == 0 { Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT) } else { Ok(properties) }
    }

    /// Returns `ERROR_EXTENSION_NOT_PRESENT` if the command is missing. [`AffinityMaskCreateInfo`] works on every loader.
    ///
    /// # Safety
    /// `physical` belongs to this instance.
    pub unsafe fn set_affinity_mask(&self, physical: vk::PhysicalDevice, mask: GpuMask) -> VkResult<()> {
        let set = self.fp.set_affinity_mask.ok_or(vk::Result::ERROR_EXTENSION_NOT_PRESENT)?;
        // SAFETY: `physical` is of the instance whose command this is.
        unsafe { set(physical, mask) }.result()
    }

    /// Returns `None` for an unknown name, and if the command is missing. `tandemGetProcAddress` works on every loader.
    ///
    /// # Safety
    /// `physical` belongs to this instance.
    pub unsafe fn gl_proc_address(&self, physical: vk::PhysicalDevice, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: `physical` is of the instance whose command this is, and the name is a C string.
        unsafe { self.fp.get_gl_proc_address?(physical, name.as_ptr()) }
    }
}

macro_rules! device_table {
    ($($field:ident: $type:ty = $name:literal,)*) => {
        /// The commands that take a device or a queue.
        #[derive(Clone, Copy)]
        pub struct DeviceFn {
            $(pub $field: $type,)*
        }

        impl DeviceFn {
            /// # Safety
            /// `find` returns `None` or the command of that name.
            pub unsafe fn load(mut find: impl FnMut(&CStr) -> vk::PFN_vkVoidFunction) -> Result<Self, MissingCommand> {
                // SAFETY: `find` gives the command of each name, and each name is that of its field's type.
                unsafe { Ok(Self { $($field: cast(find($name)).ok_or(MissingCommand($name))?,)* }) }
            }
        }
    };
}

device_table! {
    get_device_affinity_mask: PFN_vkGetDeviceAffinityMaskTANDEM = c"vkGetDeviceAffinityMaskTANDEM",
    create_progress_fence: PFN_vkCreateProgressFenceTANDEM = c"vkCreateProgressFenceTANDEM",
    destroy_progress_fence: PFN_vkDestroyProgressFenceTANDEM = c"vkDestroyProgressFenceTANDEM",
    queue_signal_progress_fences: PFN_vkQueueSignalProgressFencesTANDEM = c"vkQueueSignalProgressFencesTANDEM",
    queue_wait_progress_fences: PFN_vkQueueWaitProgressFencesTANDEM = c"vkQueueWaitProgressFencesTANDEM",
    signal_progress_fence: PFN_vkSignalProgressFenceTANDEM = c"vkSignalProgressFenceTANDEM",
    get_progress_fence_value: PFN_vkGetProgressFenceValueTANDEM = c"vkGetProgressFenceValueTANDEM",
    wait_progress_fences: PFN_vkWaitProgressFencesTANDEM = c"vkWaitProgressFencesTANDEM",
    queue_blit_image: PFN_vkQueueBlitImageTANDEM = c"vkQueueBlitImageTANDEM",
    get_device_transport: PFN_vkGetDeviceTransportTANDEM = c"vkGetDeviceTransportTANDEM",
    create_shareable_image: PFN_vkCreateShareableImageTANDEM = c"vkCreateShareableImageTANDEM",
    destroy_shareable_image: PFN_vkDestroyShareableImageTANDEM = c"vkDestroyShareableImageTANDEM",
    set_max_compiler_threads: PFN_vkSetMaxCompilerThreadsTANDEM = c"vkSetMaxCompilerThreadsTANDEM",
    get_max_compiler_threads: PFN_vkGetMaxCompilerThreadsTANDEM = c"vkGetMaxCompilerThreadsTANDEM",
    compile_shader_module: PFN_vkCompileShaderModuleTANDEM = c"vkCompileShaderModuleTANDEM",
    compile_graphics_pipeline: PFN_vkCompileGraphicsPipelineTANDEM = c"vkCompileGraphicsPipelineTANDEM",
    compile_compute_pipeline: PFN_vkCompileComputePipelineTANDEM = c"vkCompileComputePipelineTANDEM",
    get_compile_job_status: PFN_vkGetCompileJobStatusTANDEM = c"vkGetCompileJobStatusTANDEM",
    wait_compile_jobs: PFN_vkWaitCompileJobsTANDEM = c"vkWaitCompileJobsTANDEM",
    get_compile_job_result: PFN_vkGetCompileJobResultTANDEM = c"vkGetCompileJobResultTANDEM",
    get_compile_job_log: PFN_vkGetCompileJobLogTANDEM = c"vkGetCompileJobLogTANDEM",
    cancel_compile_job: PFN_vkCancelCompileJobTANDEM = c"vkCancelCompileJobTANDEM",
    destroy_compile_job: PFN_vkDestroyCompileJobTANDEM = c"vkDestroyCompileJobTANDEM",
}

/// Tandem's commands for one device.
#[derive(Clone, Copy)]
pub struct Device {
    handle: vk::Device,
    fp: DeviceFn,
}

impl Device {
    /// Asks `vkGetDeviceProcAddr`, which works on every loader.
    ///
    /// # Safety
    /// `device` is live and comes from `instance`.
    pub unsafe fn load(instance: &ash::Instance, device: &ash::Device) -> Result<Self, MissingCommand> {
        let handle = device.handle();
        // SAFETY: the device is live and of this instance, so each name resolves to its own command.
        let fp = unsafe { DeviceFn::load(|name| instance.get_device_proc_addr(handle, name.as_ptr())) }?;
        Ok(Self { handle, fp })
    }

    pub fn fp(&self) -> &DeviceFn {
        &self.fp
    }

    pub fn device(&self) -> vk::Device {
        self.handle
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn affinity_mask(&self) -> VkResult<GpuMask> {
        // SAFETY: the device is live, and the result goes to a local.
        output(|mask| unsafe { (self.fp.get_device_affinity_mask)(self.handle, mask) })
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn create_progress_fence(&self) -> VkResult<ProgressFence> {
        // SAFETY: the device is live, and the result goes to a local.
        output(|fence| unsafe { (self.fp.create_progress_fence)(self.handle, fence) })
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn destroy_progress_fence(&self, fence: ProgressFence) -> VkResult<()> {
        // SAFETY: the device is live, and the layer checks the other arguments.
        unsafe { (self.fp.destroy_progress_fence)(self.handle, fence) }.result()
    }

    /// # Safety
    /// `queue` is a live queue of this device that no other thread is using.
    pub unsafe fn queue_signal_progress_fences(&self, queue: vk::Queue, points: &[ProgressPoint]) -> VkResult<()> {
        // SAFETY: the queue is live and not in use, and the count is that of the slice.
        unsafe { (self.fp.queue_signal_progress_fences)(queue, count(points)?, points.as_ptr()) }.result()
    }

    /// # Safety
    /// `queue` is a live queue of this device that no other thread is using.
    pub unsafe fn queue_wait_progress_fences(&self, queue: vk::Queue, points: &[ProgressPoint]) -> VkResult<()> {
        // SAFETY: the queue is live and not in use, and the count is that of the slice.
        unsafe { (self.fp.queue_wait_progress_fences)(queue, count(points)?, points.as_ptr()) }.result()
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn signal_progress_fence(&self, fence: ProgressFence, value: u64) -> VkResult<()> {
        // SAFETY: the device is live, and the layer checks the other arguments.
        unsafe { (self.fp.signal_progress_fence)(self.handle, fence, value) }.result()
    }

    /// # Safety
    /// The device is live.
    pub unsafe fn progress_fence_value(&self, fence: ProgressFence) -> VkResult<u64> {
        // SAFETY: the device is live, and the result goes to a local.
        output(|value| unsafe { (self.fp.get_progress_fence_value)(self.handle, fence, value) })
    }

    /// As in ash, a time-out is `Err(vk::Result::TIMEOUT)`.
    ///
    /// # Safety
    /// The device is live.
    pub unsafe fn wait_progress_fences(&self, points: &[ProgressPoint], timeout: u64) -> VkResult<()> {
        // SAFETY: the device is live, and the count is that of the slice.
        unsafe { (self.fp.wait_progress_fences)(self.handle, count(points)?, points.as_ptr(), timeout) }.result()
    }

    /// # Safety
    /// `src_queue` belongs to this device, no other thread is using either queue, and `info` describes its images truly.
    pub unsafe fn queue_blit_image(&self, src_queue: vk::Queue, info: &BlitInfo) -> VkResult<()> {
        // SAFETY: neither queue is in use, and `info` describes its images truly.
        unsafe { (self.fp.queue_blit_image)(src_queue, info) }.result()
    }

    /// # Safety
    /// Both devices are live.
    pub unsafe fn transport(&self, dst_device: vk::Device) -> VkResult<Transport> {
        // SAFETY: both devices are live, and the result goes to a local.
        output(|transport| unsafe { (self.fp.get_device_transport)(self.handle, dst_device, transport) })
    }

    /// # Safety
    /// Both devices are live, and `info` is valid for `vkCreateImage`.
    pub unsafe fn create_shareable_image(
        &self,
        dst_device: vk::Device,
        info: &vk::ImageCreateInfo<'_>,
    ) -> VkResult<vk::Image> {
        // SAFETY: both devices are live, `info` is valid, and the result goes to a local.
        output(|image| unsafe { (self.fp.create_shareable_image)(self.handle, dst_device, info, image) })
    }

    /// # Safety
    /// The device is live and has finished its work on the image.
    pub unsafe fn destroy_shareable_image(&self, image: vk::Image) -> VkResult<()> {
        // SAFETY: the device is live, and has finished its work on the image.
        unsafe { (self.fp.destroy_shareable_image)(self.handle, image) }.result()
    }
}

pub(crate) fn output<T: Default>(call: impl FnOnce(&mut T) -> vk::Result) -> VkResult<T> {
    let mut value = T::default();
    call(&mut value).result_with_success(value)
}

pub(crate) fn count<T>(items: &[T]) -> VkResult<u32> {
    items.len().try_into().map_err(|_| vk::Result::ERROR_VALIDATION_FAILED_EXT)
}
