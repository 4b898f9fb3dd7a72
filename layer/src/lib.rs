//! Tandem's Vulkan layer: the loader interface, the hooks, and the services that the GL front shares.
//!
//! Each floor uses only those below it:
//!
//! | floor | modules |
//! | --- | --- |
//! | entry points | `hooks`, then `commands` |
//! | services | `stack`, `blit`, `compile`, `registry`, then `queue`, then `fence` and `transfer` |
//! | Vulkan objects | `objects` and `shortage`, then `device`, then `instance` |
//! | the process | `settings`, `exit` and `fork`, then `cuda`, then `process`, which owns all process-wide state |
//! | tools | `logging`, `physical`, `dispatch`, `chain`, `sys`, `ffi`, `error` |

mod blit;
mod chain;
mod commands;
mod compile;
pub mod cuda;
mod device;
mod dispatch;
mod error;
pub mod exit;
pub mod fence;
mod ffi;
pub mod fork;
mod hooks;
mod instance;
mod logging;
mod objects;
mod physical;
mod process;
mod queue;
pub mod registry;
pub mod settings;
mod shortage;
pub mod stack;
mod sys;
mod transfer;

pub use {
    device::Device,
    error::{Error, Result},
    ffi::guard,
    hooks::{command, negotiate, pre_instance},
    queue::{Queue, QueueWait},
    sys::{Thread, is_inside_vulkan, spawn, spawn_and_join},
    transfer::transport,
};
