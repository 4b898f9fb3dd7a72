//! Tests of the Vulkan interface.

mod blit;
mod compile;
mod rig;
mod simulator;
mod teardown;
