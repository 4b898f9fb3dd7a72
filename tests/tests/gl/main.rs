//! Tests of the GL interface.

mod association;
mod blit;
mod compile;
mod copy_image;
mod destructors;
mod devices;
mod differential;
mod fences;
mod gpu_info;
mod load;
mod stacks;
