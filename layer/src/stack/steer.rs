//! Puts a GL stack's display on one GPU by showing it no other.

use std::{cell::Cell, sync::Arc};

use tandem_core::gpu::GpuId;

use crate::{instance::Instance, physical::PhysicalDevice, settings};

thread_local! {
    static TARGET: Cell<Option<GpuId>> = const { Cell::new(None) };
}

/// Runs `open`, during which a GL stack on this thread finds only `gpu`.
pub fn steered<T>(gpu: GpuId, open: impl FnOnce() -> T) -> T {
    let outer = TARGET.replace(Some(gpu));
    let opened = open();
    TARGET.set(outer);
    opened
}

/// Cuts down what a GL stack's instance sees.
pub(crate) fn narrow(instance: &Instance, devices: &mut Vec<Arc<PhysicalDevice>>) {
    match TARGET.get() {
        Some(gpu) => devices.retain(|physical| physical.gpu.id == gpu),
        // The stacks rank devices by type, which would undo the order that the user chose.
        None if settings::selects_gpus(&instance.settings) => devices.truncate(1),
        None => {}
    }
}
