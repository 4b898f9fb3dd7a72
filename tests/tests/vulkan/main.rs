//! Tests of the Vulkan interface.

mod rig;
mod simulator;
