//! Moving pixels between devices.

mod bridge;
pub(crate) mod format;
mod linear;
mod memory;
mod route;

pub use route::transport;
pub(crate) use {
    bridge::{Bridge, End},
    linear::LinearImage,
    memory::{Kind, Memory},
    route::{Route, connect},
};
