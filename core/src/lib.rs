//! The rules of the specs that Tandem implements, free of Vulkan, GL and the operating system.

#![forbid(unsafe_code)]

pub mod attachments;
pub mod blit;
pub mod compile;
pub mod context_request;
pub mod gpu;
pub mod mask;
pub mod order;
pub mod progress;
pub mod selector;
pub mod settings;
pub mod transport;
pub mod wgl;
