//! The one owner of the GL front's process-wide state. It holds data alone: the floors above say what to do with it.
//!
//! # Lock order
//!
//! A thread that holds one of these locks may take only later ones.
//!
//! 1. [`Process::opening`].
//! 2. Those of contexts, and of the services that act on them:
//!    1. `Commands::recorder`, which only the context's own thread takes. It is held while that thread waits.
//!    2. The lease of a drawable, then the context itself in its stack. A thread that is running a backlog waits for no
//!       other context but a companion, which has no backlog.
//!    3. For blits `OwnNames::in_use`, then `Context::companion`, `Framebuffers::known`, a context's slots, `Slot::dst`,
//!       `samples::Programs`.
//!    4. A context's last pin and `signals::State::tickets`.
//!    5. The lock of an `order::Stream`, which calls only the layer's hub.
//! 3. `egl::State::platform_variable`.
//! 4. Up to two `GroupLock`s, in the order of their addresses. Then those of libglvnd, the stack, the Vulkan loader
//!    and the layer. All of them may call Tandem, and what they call takes only later locks, or fails.
//! 5. The tables, of which a thread holds one at a time: every other lock of [`Process`], of a context or of a
//!    share group.

pub(crate) mod egl;
#[cfg(unix)]
pub(crate) mod glx;

use std::{
    any::Any,
    cell::RefCell,
    collections::BTreeMap,
    sync::{LazyLock, Weak, atomic::AtomicBool},
};

use parking_lot::{Mutex, ReentrantMutex};
use tandem_core::{attachments::Attachments, gpu::GpuId};
use tandem_layer::Device;

use crate::ffi::ExtensionLists;

pub(crate) static PROCESS: LazyLock<Process> = LazyLock::new(Process::default);

/// Closes one of Tandem's own displays.
pub(crate) type Close = Box<dyn FnOnce() + Send>;

/// It is never dropped. Handles are kept as addresses.
#[derive(Default)]
pub(crate) struct Process {
    pub egl: egl::State,
    #[cfg(unix)]
    pub glx: glx::State,
    #[cfg(unix)]
    pub environment: crate::sys::Overlay,
    pub extension_lists: ExtensionLists,

    /// Held while a display is opened on a chosen GPU. During a question about a GPU it has the displays to close after.
    pub opening: ReentrantMutex<RefCell<Option<Vec<Close>>>>,
    /// The device that each display was last seen to use. A current context carries it over `eglTerminate`.
    pub display_devices: Mutex<BTreeMap<usize, Weak<Device>>>,

    /// The answers about a GPU that took a display to find.
    pub gl_versions: Mutex<BTreeMap<GpuId, String>>,
    pub fastest_targets: Mutex<BTreeMap<GpuId, Vec<u32>>>,

    /// The state of the contexts and their streams, by its type, so that this module need not know those floors.
    floors: Attachments,
}

/// Every GL call reads it, so it stands outside the lazy [`PROCESS`].
pub(crate) static IS_IN_USE: AtomicBool = AtomicBool::new(false);

pub(crate) fn state<T: Any + Send + Sync + Default>() -> &'static T {
    PROCESS.floors.get()
}
