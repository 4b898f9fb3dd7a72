//! What a test can ask of the simulator: faults and counts.

use std::{
    cell::Cell,
    collections::BTreeMap,
    ffi::{CStr, c_char},
    sync::atomic::Ordering::SeqCst,
};

use ash::{prelude::VkResult, vk};
use parking_lot::Mutex;

use crate::{
    caller,
    compile::watch_compiles,
    device::{DEVICES, Device},
    instance::INSTANCES,
    interface::{ANY_FAMILY, Census, Controls, Fault},
    memory::watch_mappings,
};

#[unsafe(no_mangle)]
static TANDEM_SIMULATOR: Controls = Controls {
    arm,
    disarm,
    spare_thread,
    lose,
    is_lost,
    hold,
    census,
    calls,
    passes,
    uncached_reads,
    watch_compiles,
    watch_mappings,
};

struct Trap {
    fault: Fault,
    calls_before: u64,
    failures_left: u64,
    first_victim: Option<&'static CStr>,
}

struct Counts {
    calls: BTreeMap<&'static CStr, u64>,
    /// By GPU and queue family.
    passes: BTreeMap<(usize, u32), u64>,
    uncached_reads: u64,
}

static TRAP: Mutex<Option<Trap>> = Mutex::new(None);
static COUNTS: Mutex<Counts> =
    Mutex::new(Counts { calls: BTreeMap::new(), passes: BTreeMap::new(), uncached_reads: 0 });

thread_local! {
    static SPARED: Cell<bool> = const { Cell::new(false) };
}

/// Every command that can fail starts here.
pub fn enter(command: &'static CStr, device: Option<&Device>) -> VkResult<()> {
    *COUNTS.lock().calls.entry(command).or_default() += 1;
    let mut trap = TRAP.lock();
    let Some(trap) = trap.as_mut().filter(|trap| trap.failures_left > 0) else { return Ok(()) };
    let fault = trap.fault;
    if SPARED.get() || fault == Fault::DeviceLost && device.is_none() || caller::is_gl_stack(command) {
        return Ok(());
    }
    if trap.calls_before > 0 {
        trap.calls_before -= 1;
        return Ok(());
    }
    trap.first_victim.get_or_insert(command);
    trap.failures_left = if fault == Fault::DeviceLost { 0 } else { trap.failures_left - 1 };
    match (fault, device) {
        (Fault::DeviceLost, Some(device)) => {
            device.lost.store(true, SeqCst);
            Ok(())
        }
        _ if command == c"vkAllocateMemory" => Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
        _ => Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY),
    }
}

extern "C" fn arm(fault: Fault, calls_before: u64, in_a_row: u64) {
    *TRAP.lock() = Some(Trap { fault, calls_before, failures_left: in_a_row, first_victim: None });
}

extern "C" fn disarm() -> *const c_char {
    TRAP.lock().take().and_then(|trap| trap.first_victim).map_or(std::ptr::null(), CStr::as_ptr)
}

extern "C" fn spare_thread(spared: bool) -> bool {
    SPARED.replace(spared)
}

extern "C" fn lose(gpu: usize) {
    let devices = DEVICES.read();
    devices.values().filter(|device| device.hardware.index == gpu).for_each(|device| device.lost.store(true, SeqCst));
}

extern "C" fn is_lost(gpu: usize) -> bool {
    DEVICES.read().values().any(|device| device.hardware.index == gpu && device.lost.load(SeqCst))
}

extern "C" fn hold(gpu: usize, held: bool) {
    for device in DEVICES.read().values().filter(|device| device.hardware.index == gpu) {
        device.is_held.store(held, SeqCst);
    }
}

extern "C" fn census() -> Census {
    let devices = DEVICES.read();
    let mut census = Census { instances: INSTANCES.read().len(), devices: devices.len(), ..Census::default() };
    for device in devices.values() {
        census.memory_bytes += device.memories.lock().values().map(|memory| memory.own_bytes).sum::<u64>();
        let objects = device.objects.lock();
        census.objects += objects.live.len();
        census.command_buffers += objects.command_buffers.values().sum::<usize>();
    }
    census
}

unsafe extern "C" fn calls(command: *const c_char) -> u64 {
    // SAFETY: the rig passes a C string.
    COUNTS.lock().calls.get(unsafe { CStr::from_ptr(command) }).copied().unwrap_or(0)
}

pub fn add_passes(gpu: usize, family: u32, passes: u64) {
    let mut counts = COUNTS.lock();
    for family in [family, ANY_FAMILY] {
        *counts.passes.entry((gpu, family)).or_default() += passes;
    }
}

extern "C" fn passes(gpu: usize, family: u32) -> u64 {
    COUNTS.lock().passes.get(&(gpu, family)).copied().unwrap_or(0)
}

pub fn add_uncached_read() {
    COUNTS.lock().uncached_reads += 1;
}

extern "C" fn uncached_reads() -> u64 {
    COUNTS.lock().uncached_reads
}
