//! Just enough Vulkan for tests: instances, devices, and images to fill and read. Whatever fails unexpectedly panics.

mod device;
mod fence;
mod image;
mod instance;

pub use {
    device::{Device, Queue},
    fence::PATIENCE,
    image::{Image, ImageSpec, texel_size},
    instance::{Instance, entry},
};
