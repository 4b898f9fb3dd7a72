//! Tests of the Vulkan interface.

mod abi;
mod blit;
mod compile;
mod devices;
mod fences;
mod gpus;
mod lookup;
mod rig;
mod simulator;
mod teardown;
