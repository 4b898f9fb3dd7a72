//! Tandem's Vulkan layer: the loader interface, the hooks, and the services that the GL front shares.

mod blit;
mod chain;
mod commands;
mod compile;
mod device;
mod dispatch;
mod enumerate;
mod error;
mod exit;
mod features;
pub mod fence;
mod ffi;
mod instance;
mod loader;
mod logging;
mod objects;
mod physical;
pub mod pre_instance;
mod queue;
pub mod registry;
pub mod settings;
pub mod stack;
mod sys;
mod transfer;

pub use {
    device::Device,
    error::{Error, Result},
    ffi::guard,
    loader::{command, negotiate},
    queue::{Gate, Queue},
    sys::run_aside,
    transfer::transport,
};
