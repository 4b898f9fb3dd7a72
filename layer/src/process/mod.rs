//! The one owner of the layer's process-wide state. What belongs to one instance or device lives in that object.
//!
//! docs/architecture.md gives the order of all the layer's locks.

mod fence_table;
mod fork;

use std::{
    any::Any,
    collections::BTreeMap,
    ffi::{CStr, c_void},
    sync::{
        Arc, LazyLock, OnceLock, Weak,
        atomic::{AtomicBool, AtomicU64},
    },
};

use fence_table::FenceTable;
pub use fence_table::{MAX_FENCES, NAMES};
use parking_lot::{Mutex, RwLock};
use tandem_core::{
    compile::Pool,
    gpu::{Gpu, GpuId, Registry, Uuid},
    progress::{Fence, Hub, LaneId},
    settings::{Settings, Sources},
    transport::Transport,
};

use crate::{dispatch::DispatchMap, logging::Logger};

pub(crate) static PROCESS: LazyLock<Process> = LazyLock::new(Process::default);

/// Finds a function of the GL front, which is built on this crate.
pub type GlResolver = fn(&CStr) -> *mut c_void;

/// It is never dropped.
#[derive(Default)]
pub(crate) struct Process {
    pub configuration: OnceLock<Configuration>,
    pub logger: Logger,
    pub instances: DispatchMap,
    pub devices: DispatchMap,
    /// The id of the process that started threads of the layer. A forked child has none of them.
    pub thread_owner: OnceLock<u32>,
    pub fork: fork::ForkWatch,

    /// Gives each GPU its id.
    pub registry: Mutex<Registry>,
    /// The GPUs that the settings leave to the process.
    pub gpus: OnceLock<Vec<Gpu>>,
    /// The machine's GPUs in CUDA's order, or why that is not known.
    pub cuda_devices: OnceLock<Result<Vec<Uuid>, String>>,
    /// Whether a transport from one GPU to another has passed its trial.
    pub trials: Mutex<BTreeMap<(GpuId, GpuId, Transport), bool>>,

    pub fences: RwLock<FenceTable>,
    pub hub: Hub,
    /// Counts the driver calls that a lasting shortage of memory has failed.
    pub shortages: Arc<Fence>,
    /// The `fence::Semaphores` of each open lane.
    pub lane_semaphores: Mutex<Vec<(LaneId, Weak<dyn Any + Send + Sync>)>>,

    /// Every device's pool, for `exit` to close.
    pub compile_pools: Mutex<Vec<Weak<Pool>>>,
    /// Job handles are counted for the process, so that no device takes another's job for its own.
    pub last_compile_job: AtomicU64,
    pub finished_compiles: AtomicU64,

    pub gl_resolver: OnceLock<GlResolver>,
    /// Whether a GL stack has ever run on the layer.
    pub has_gl_stack: AtomicBool,
    /// Whether Zink has ever made a device with descriptor buffers.
    pub zink_has_descriptor_buffers: AtomicBool,
    /// By the address of the instance's state and the stack's handle.
    #[cfg(windows)]
    pub stack_surfaces: Mutex<BTreeMap<(usize, u64), StackSurface>>,
}

/// The settings as they were first read.
pub(crate) struct Configuration {
    pub sources: Sources,
    pub settings: Settings,
    pub problems: Vec<String>,
}

#[cfg(windows)]
#[derive(Clone, Copy)]
pub(crate) struct StackSurface {
    pub module: ash::vk::HINSTANCE,
    pub window: ash::vk::HWND,
    /// The stack's own, or one that stands in for it.
    pub current: ash::vk::SurfaceKHR,
    /// Whether another GPU has had the window since that was made.
    pub is_stale: bool,
}
