//! Tests of the Vulkan interface.

mod compile;
mod rig;
mod simulator;
mod teardown;
