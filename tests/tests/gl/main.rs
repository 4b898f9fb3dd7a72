//! Tests of the GL interface. Those that need neither GLX nor Linux run on Windows too.

#[cfg(unix)]
mod association;
mod blit;
#[cfg(unix)]
mod cards;
mod common;
mod compile;
#[cfg(unix)]
mod constructors;
mod copy_image;
#[cfg(unix)]
mod destructors;
mod devices;
mod differential;
#[cfg(unix)]
mod displays;
#[cfg(unix)]
mod faults;
mod fences;
#[cfg(unix)]
mod gpu_info;
#[cfg(unix)]
mod lifetime;
#[cfg(unix)]
mod load;
#[cfg(unix)]
mod queues;
#[cfg(unix)]
mod stacks;
