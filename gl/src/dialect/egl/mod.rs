//! The libglvnd EGL vendor library: Mesa's or ANGLE's, with some functions hooked and Tandem's GPUs as its devices.

mod device;
mod hooks;
mod order;
mod vendor;

pub use vendor::main;
