//! Tests of the GL interface.

mod association;
mod blit;
mod cards;
mod compile;
mod constructors;
mod copy_image;
mod destructors;
mod devices;
mod differential;
mod displays;
mod faults;
mod fences;
mod gpu_info;
mod lifetime;
mod load;
mod queues;
mod stacks;
