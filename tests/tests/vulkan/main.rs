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
mod job;
mod lifetime;
mod load;
mod lookup;
mod rig;
mod simulator;
