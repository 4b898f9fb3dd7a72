//! What the simulator and the rig both know. Each compiles this file.

use std::ffi::c_char;

/// The names of one profile for each GPU, with commas between them. The last serves for the remaining GPUs.
pub const PROFILE_VARIABLE: &str = "TANDEM_SIMULATOR_PROFILE";
/// If set, every GPU still calls itself a CPU device: Zink takes no other kind on an X server without DRI3.
pub const CPU_TYPE_VARIABLE: &str = "TANDEM_SIMULATOR_CPU_TYPE";
/// If set, the first cards have [`RENDER_NODES`]. The simulator must then be preloaded, to answer for libdrm.
pub const NODES_VARIABLE: &str = "TANDEM_SIMULATOR_NODES";
/// Character devices that anyone may open, each with its minor number. Their major number is 1.
pub const RENDER_NODES: [(&std::ffi::CStr, i64); 2] = [(c"/dev/null", 3), (c"/dev/zero", 5)];
/// What the simulator prints when it has used EGL as a driver.
pub const USED_EGL: &str = "simulator: used EGL inside the loader";

/// The hardware that the simulator presents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// The driver as it is, with the simulator's faults, counts and checks.
    Plain,
    /// A card with its own PCI address and UUID. Device memory cannot be mapped, optimal images live only there, and
    /// cached host memory is not coherent: a missing flush or invalidation shows stale data.
    Discrete,
    /// `Discrete`, with dma-buf export and import.
    DmaBuf,
    /// `Discrete`, with large alignments for memory, flushes, copies and imported host pointers.
    StrictAlignment,
    /// Three families: compute, graphics with two queues, and transfer with a coarse granularity.
    QueueFamilies,
    /// Cards that differ only in their PCI address and UUID, and are enumerated from the highest address down.
    IdenticalCards,
    /// The first two GPUs form a native device group.
    DeviceGroup,
    /// Vulkan 1.0 with extensions. Later core commands are NULL.
    Vulkan10,
    /// Vulkan 1.1 with extensions. Later core commands are NULL.
    Vulkan11,
    /// `Discrete`, with no extension for external memory.
    NoExternalMemory,
    /// `Vulkan11`, with no timeline semaphores.
    NoTimeline,
    /// Timeline semaphores can be exported as opaque fds, and imported to be waited on.
    SharedSemaphores,
    /// Every kind of memory and semaphore import is advertised, and fails.
    FailingImports,
    /// Every kind of memory import is advertised and succeeds, but the memory is not the exporter's.
    UnsharedImports,
    /// `DmaBuf`, where an import of more than 128 KiB succeeds, but the memory is not the exporter's.
    UnsharedLargeDmaBufs,
    /// `NoExternalMemory` under a capture tool, which maps a copy even of coherent memory, and updates it when told.
    Captured,
    /// A discrete card on Mesa's radv. It has no 24-bit depth, its first host memory is write-combined, and a dma-buf
    /// image needs a DRM format modifier and a dedicated allocation. Its optional transfer family is on.
    ///
    /// This and the next two have dma-bufs, modifiers and sync files. A device that imports another card's video memory
    /// is lost at its next submission.
    Radv,
    /// An integrated GPU on Mesa's anv: one queue, and system memory that is all device-local.
    Anv,
    /// A card on NVIDIA's driver: many queues, and linear attachments only by `VK_NV_linear_color_attachment`.
    Nvidia,
    /// `Nvidia`, with linear images in video memory alone.
    VideoMemoryImages,
    /// `Nvidia`, where importing another card's dma-buf succeeds and loses the device at its next submission.
    UnreachableImports,
    /// `Nvidia`, where importing another card's dma-buf succeeds, but the memory is not the exporter's.
    UnsharedDmaBufs,
}

impl Profile {
    pub const ALL: [Self; 22] = [
        Self::Plain,
        Self::Discrete,
        Self::DmaBuf,
        Self::StrictAlignment,
        Self::QueueFamilies,
        Self::IdenticalCards,
        Self::DeviceGroup,
        Self::Vulkan10,
        Self::Vulkan11,
        Self::NoExternalMemory,
        Self::NoTimeline,
        Self::SharedSemaphores,
        Self::FailingImports,
        Self::UnsharedImports,
        Self::UnsharedLargeDmaBufs,
        Self::Captured,
        Self::Radv,
        Self::Anv,
        Self::Nvidia,
        Self::VideoMemoryImages,
        Self::UnreachableImports,
        Self::UnsharedDmaBufs,
    ];

    /// Those that follow a real driver.
    pub const CARDS: [Self; 3] = [Self::Radv, Self::Anv, Self::Nvidia];

    pub fn named(name: &str) -> Self {
        let profile = Self::ALL.into_iter().find(|profile| format!("{profile:?}") == name);
        profile.unwrap_or_else(|| panic!("`{name}` is none of the profiles {:?}", Self::ALL))
    }
}

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The call runs out of memory: the device's for an allocation, otherwise the host's.
    OutOfMemory,
    /// The call's device is lost from then on. Only calls that may say so do.
    DeviceLost,
}

/// What is alive below the simulator.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Census {
    pub instances: usize,
    pub devices: usize,
    /// Memory, buffers, images, image views, semaphores, fences and command pools.
    pub objects: usize,
    pub command_buffers: usize,
    /// Imported memory is left out, so that a shared allocation counts once or not at all.
    pub memory_bytes: u64,
}

/// Stands for every queue family in a count of passes.
pub const ANY_FAMILY: u32 = u32::MAX;

/// Hears how many objects a call is to compile, and returns the failure to report in its place, or success.
pub type CompileWatcher = extern "C" fn(count: u32) -> ash::vk::Result;

/// Exported as `TANDEM_SIMULATOR`. The rig's `simulator` module documents each function.
#[repr(C)]
pub struct Controls {
    pub arm: extern "C" fn(fault: Fault, calls_before: u64, in_a_row: u64),
    pub disarm: extern "C" fn() -> *const c_char,
    pub spare_thread: extern "C" fn(spared: bool) -> bool,
    pub lose: extern "C" fn(gpu: usize),
    pub is_lost: extern "C" fn(gpu: usize) -> bool,
    pub hold: extern "C" fn(gpu: usize, held: bool),
    pub census: extern "C" fn() -> Census,
    pub calls: unsafe extern "C" fn(command: *const c_char) -> u64,
    pub passes: extern "C" fn(gpu: usize, family: u32) -> u64,
    pub uncached_reads: extern "C" fn() -> u64,
    pub watch_compiles: extern "C" fn(watcher: CompileWatcher),
    pub watch_mappings: extern "C" fn(watcher: extern "C" fn()),
}
