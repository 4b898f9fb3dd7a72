//! Tandem's Vulkan layer: the loader interface, the hooks, and the services that the GL front shares.

mod chain;
mod commands;
mod compile;
mod device;
mod dispatch;
mod enumerate;
mod error;
mod features;
mod ffi;
mod instance;
mod loader;
mod logging;
mod physical;
pub mod registry;
pub mod settings;
pub mod stack;
mod sys;

pub use {
    device::Device,
    error::{Error, Result},
    ffi::guard,
    loader::{command, negotiate},
};
