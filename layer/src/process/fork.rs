//! Tells whether this process is the child of a `fork` that left threads behind on which its calls would wait.

use std::sync::{
    OnceLock,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

#[derive(Default)]
pub(crate) struct ForkWatch {
    handler: OnceLock<()>,
    devices: AtomicUsize,
    /// Those of GL stacks, which always have threads.
    stack_devices: AtomicUsize,
    has_lost_threads: AtomicBool,
}

impl ForkWatch {
    /// `watch` arranges for [`Self::forked`] to be called, and runs only for the first device.
    pub fn add_device(&self, is_stacks: bool, watch: impl FnOnce()) {
        self.handler.get_or_init(watch);
        self.devices.fetch_add(1, Relaxed);
        self.stack_devices.fetch_add(is_stacks.into(), Relaxed);
    }

    pub fn remove_device(&self, is_stacks: bool) {
        self.devices.fetch_sub(1, Relaxed);
        self.stack_devices.fetch_sub(is_stacks.into(), Relaxed);
    }

    pub fn has_stack_devices(&self) -> bool {
        self.stack_devices.load(Relaxed) > 0
    }

    /// Call this in the child. It takes no lock.
    pub fn forked(&self, layer_had_threads: bool) {
        let devices = if layer_had_threads { &self.devices } else { &self.stack_devices };
        self.has_lost_threads.fetch_or(devices.load(Relaxed) > 0, Relaxed);
    }

    pub fn has_lost_threads(&self) -> bool {
        self.has_lost_threads.load(Relaxed)
    }
}
