//! The libglvnd EGL vendor library: Mesa's or ANGLE's, with some functions hooked and Tandem's GPUs as its devices.

mod device;
#[cfg(windows)]
mod dispatcher;
#[cfg(unix)]
mod explicit_device;
mod hooks;
mod image_locks;
mod order;
mod vendor;

#[cfg(windows)]
pub(crate) use dispatcher::function;
#[cfg(unix)]
pub use vendor::main;
