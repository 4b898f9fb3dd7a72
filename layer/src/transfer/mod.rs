//! Moving pixels between devices.

mod bridge;
mod choice;
pub(crate) mod format;
mod linear;
mod memory;
mod route;
mod sharing;
mod trial;

pub use choice::transport;
pub(crate) use {
    bridge::{Bridge, End},
    choice::{connect, connect_directly},
    linear::{LinearImage, Place},
    memory::{Kind, Memory},
    route::Route,
};
