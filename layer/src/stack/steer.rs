//! Puts a GL stack's display on one GPU by showing it no other.

use std::{cell::Cell, env, sync::Arc};

use ash::vk;
use tandem_core::gpu::GpuId;

use crate::{
    chain,
    ffi::{guard, table},
    instance::{Instance, Stack},
    physical::PhysicalDevice,
    sys,
};

/// How far a stack has come in opening a display.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// No stack has asked the layer for its GPUs.
    NotStarted,
    /// `vkCreateInstance` failed.
    NoInstance(vk::Result),
    SawGpu,
    /// `vkCreateDevice` failed.
    NoDevice(vk::Result),
}

/// Set while the GL front has `LIBGL_ALWAYS_SOFTWARE` on for one display, which other threads' displays then see too.
const FORCED_SOFTWARE: &str = "TANDEM_FORCED_SOFTWARE";

/// Where Zink is in choosing its device.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Choice {
    Made,
    Enumerated,
    /// From 23.3 it takes the device that has the DRM node which EGL or GBM has opened.
    MatchingNode,
}

thread_local! {
    static CHOICE: Cell<Choice> = const { Cell::new(Choice::Made) };
    static STEERING: Cell<Option<(GpuId, Progress)>> = const { Cell::new(None) };
    /// Whether this thread's stack has been shown one GPU, and has yet to ask for its properties.
    static IS_CHOOSING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `open`, during which a GL stack on this thread finds only `gpu`.
pub fn steered<T>(gpu: GpuId, open: impl FnOnce() -> T) -> (T, Progress) {
    let outer = STEERING.replace(Some((gpu, Progress::NotStarted)));
    let opened = open();
    (opened, STEERING.replace(outer).map_or(Progress::NotStarted, |(_, progress)| progress))
}

pub(crate) fn note_progress(progress: Progress) {
    STEERING.set(STEERING.get().map(|(gpu, _)| (gpu, progress)));
}

/// Cuts down what a GL stack's instance sees.
pub(crate) fn narrow(instance: &Instance, devices: &mut Vec<Arc<PhysicalDevice>>) {
    if instance.stack == Some(Stack::Zink) && CHOICE.replace(Choice::Enumerated) == Choice::MatchingNode {
        log::warn!(
            "Mesa has opened a DRM node that is not the chosen GPU's, and falls back to a path that cannot present. \
             Use `tandem run --gpu`, and with GBM name the GPU whose node the program opens"
        );
    }
    match STEERING.get() {
        Some((gpu, progress)) => {
            devices.retain(|physical| physical.gpu.id == gpu);
            if progress == Progress::NotStarted {
                note_progress(Progress::SawGpu);
            }
        }
        // The stacks rank devices by type, which would undo the order that the user chose.
        None if instance.settings.selects_gpus() || env::var_os(FORCED_SOFTWARE).is_some() => devices.truncate(1),
        None => return IS_CHOOSING.set(false),
    }
    IS_CHOOSING.set(true);
}

/// # Safety
/// `properties` is the valid argument of `vkGetPhysicalDeviceProperties2`.
pub(crate) unsafe fn note_properties2(properties: *const vk::PhysicalDeviceProperties2<'_>) {
    let is_node = |(kind, _)| kind == vk::StructureType::PHYSICAL_DEVICE_DRM_PROPERTIES_EXT;
    // SAFETY: a valid argument heads a valid chain.
    let asks_for_node = || unsafe { chain::walk(properties.cast()) }.any(is_node);
    if CHOICE.get() == Choice::Enumerated && asks_for_node() && !sys::is_inside_enumeration() {
        CHOICE.set(Choice::MatchingNode);
    }
}

table! {
    pub(super) fn hook {
        "vkGetPhysicalDeviceProperties" => get_properties: vk::PFN_vkGetPhysicalDeviceProperties,
    }
}

/// Whether Zink will look for a CPU device now.
pub fn zink_wants_cpu() -> bool {
    let is_on = |value: String| !["", "0", "n", "no", "f", "false"].contains(&value.to_lowercase().as_str());
    ["LIBGL_ALWAYS_SOFTWARE", "D3D_ALWAYS_SOFTWARE"].into_iter().any(|name| env::var(name).is_ok_and(is_on))
}

/// Zink (22.3 to 26.2) takes only CPU devices with `LIBGL_ALWAYS_SOFTWARE`, and only others without it. A process may need
/// both kinds, so the GPU that Tandem has chosen poses as the kind that Zink wants.
///
/// It poses only for the question by which Zink chooses. From 23.3 Zink then asks again, and would tune itself for a CPU.
unsafe extern "system" fn get_properties(handle: vk::PhysicalDevice, out: *mut vk::PhysicalDeviceProperties) {
    // SAFETY: the loader passes a live device, and a structure that the next layer fills.
    guard((), || unsafe {
        let Ok(instance) = Instance::of(handle) else { return };
        (instance.next.fp_v1_0().get_physical_device_properties)(handle, out);
        let kind = &mut (*out).device_type;
        // A layer above, such as device_select, asks as it sorts the devices.
        if CHOICE.get() == Choice::Made || sys::is_inside_enumeration() {
            return;
        }
        CHOICE.set(Choice::Made);
        if !IS_CHOOSING.replace(false) {
            return;
        }
        if zink_wants_cpu() {
            *kind = vk::PhysicalDeviceType::CPU;
        } else if *kind == vk::PhysicalDeviceType::CPU {
            *kind = vk::PhysicalDeviceType::INTEGRATED_GPU;
        }
    });
}
