//! Steers the simulator layer from inside a closure of a rig that has a [`Profile`].
//!
//! A GPU is named by its place in `Instance::physical_devices`, from 0.

#[path = "../simulator/src/interface.rs"]
pub(crate) mod interface;

use std::{ffi::CStr, sync::LazyLock};

use interface::Controls;
pub use interface::{Census, Fault, Profile, RENDER_NODES, USED_EGL};

use crate::paths;

static CONTROLS: LazyLock<&Controls> = LazyLock::new(|| {
    // SAFETY: the simulator is sound to load, has this symbol with this type, and is never unloaded.
    unsafe {
        let library = libloading::Library::new(paths::simulator()).unwrap();
        &**library.get::<*const Controls>(b"TANDEM_SIMULATOR\0").unwrap()
    }
});

/// Lets `calls_before` commands that can fail pass, on whichever threads, and fails the next. The calls that Zink and
/// ANGLE make for themselves do not count.
pub fn arm(fault: Fault, calls_before: u64) {
    arm_repeatedly(fault, calls_before, 1);
}

/// Like [`arm`], but `in_a_row` calls fail. A device is lost only once.
pub fn arm_repeatedly(fault: Fault, calls_before: u64, in_a_row: u64) {
    (CONTROLS.arm)(fault, calls_before, in_a_row);
}

/// Returns the first command that the fault hit, unless too few were called.
pub fn disarm() -> Option<&'static CStr> {
    // SAFETY: the simulator returns NULL or a static C string.
    unsafe { (CONTROLS.disarm)().as_ref().map(|name| CStr::from_ptr(name)) }
}

/// Runs the test's own commands, which an armed fault neither counts nor hits.
pub fn spared<T>(work: impl FnOnce() -> T) -> T {
    let outer = (CONTROLS.spare_thread)(true);
    let result = work();
    (CONTROLS.spare_thread)(outer);
    result
}

/// Loses every device that now exists on the GPU.
pub fn lose(gpu: usize) {
    (CONTROLS.lose)(gpu);
}

pub fn is_lost(gpu: usize) -> bool {
    (CONTROLS.is_lost)(gpu)
}

/// Keeps the devices that now exist on the GPU from starting any more work until the result is dropped.
pub fn hold(gpu: usize) -> Hold {
    (CONTROLS.hold)(gpu, true);
    Hold(gpu)
}

#[must_use]
pub struct Hold(usize);

impl Drop for Hold {
    fn drop(&mut self) {
        (CONTROLS.hold)(self.0, false);
    }
}

pub fn census() -> Census {
    (CONTROLS.census)()
}

/// How often a command that can fail has been called. One that is in core goes by its first core name.
pub fn calls(command: &CStr) -> u64 {
    // SAFETY: the name is a C string.
    unsafe { (CONTROLS.calls)(command.as_ptr()) }
}

/// How many copies, blits, resolves and draws have been submitted to the GPU.
pub fn passes(gpu: usize) -> u64 {
    passes_on(gpu, interface::ANY_FAMILY)
}

/// Like [`passes`], for the queues of one family.
pub fn passes_on(gpu: usize, family: u32) -> u64 {
    (CONTROLS.passes)(gpu, family)
}

/// How often memory that the CPU does not cache has been invalidated, which is how a program says that it will read.
pub fn uncached_reads() -> u64 {
    (CONTROLS.uncached_reads)()
}

/// Runs `watcher` ahead of each call that creates shader modules or pipelines, on that call's thread. A process has one.
pub fn watch_compiles(watcher: interface::CompileWatcher) {
    (CONTROLS.watch_compiles)(watcher);
}

/// Runs `watcher` inside each `vkMapMemory`, on that call's thread. A process has one.
pub fn watch_mappings(watcher: extern "C" fn()) {
    (CONTROLS.watch_mappings)(watcher);
}
