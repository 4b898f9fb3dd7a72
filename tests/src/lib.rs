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
mod validation;
pub mod vulkan;
mod xvfb;

pub use {
    child::{is_child, scratch},
    leaks::{assert_flat, soak_time},
    process::{Outcome, eventually, inherited_descriptors, open_descriptors, resident_bytes, thread_names},
    random::Random,
    rig::{Driver, Loader, Rig, Stack},
    simulator::Profile,
    validation::{Message, Validation},
};
