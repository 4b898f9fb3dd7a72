//! The entry points of the `vk…TANDEM` commands. `tandem_api` documents them.

pub(crate) mod blit;
pub(crate) mod compile;
pub(crate) mod fence;
pub(crate) mod gpu;
mod report;
pub mod wrapped_handles;
