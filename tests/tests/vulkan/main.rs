//! Tests of the Vulkan interface.

mod abi;
mod blit;
mod compile;
mod devices;
mod docs;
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
mod rig;
mod simulator;
#[cfg(target_os = "linux")]
mod sync_files;
