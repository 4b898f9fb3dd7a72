//! Tests of the Vulkan interface.

// What only the tests for Linux need is unused under Wine.
#![cfg_attr(windows, allow(unused_imports, dead_code))]

mod abi;
mod blit;
mod compile;
mod devices;
#[cfg(unix)]
mod docs;
#[cfg(unix)]
mod examples;
mod faults;
mod fences;
mod gpus;
#[cfg(target_os = "linux")]
mod hosts;
mod job;
mod lifetime;
mod load;
mod lookup;
#[cfg(target_os = "linux")]
mod present;
#[cfg(unix)]
mod rig;
mod simulator;
#[cfg(target_os = "linux")]
mod sync_files;
