//! The rig that runs a test in a process of its own, on chosen drivers.
//!
//! ```no_run
//! use tandem_tests::{Driver, Rig, vulkan::Instance};
//!
//! Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).run(|| {
//!     assert_eq!(Instance::new().physical_devices().len(), 2);
//! });
//! ```

mod child;
pub mod compile_gate;
pub mod gl;
mod leaks;
pub mod paths;
mod process;
mod random;
mod rig;
pub mod simulator;
mod sys;
mod validation;
pub mod vulkan;
#[cfg(unix)]
mod xvfb;

pub use {
    child::{is_child, scratch},
    leaks::{assert_flat, soak_time},
    process::{Outcome, eventually},
    random::Random,
    rig::{Driver, Loader, Rig, Stack},
    simulator::Profile,
    sys::{
        frozen, host_path, inherited_descriptors, is_loaded, library_at, open_descriptors, resident_bytes, thread_names,
    },
    validation::{Message, Validation},
};
