//! Tests of the Vulkan interface.

mod rig;
