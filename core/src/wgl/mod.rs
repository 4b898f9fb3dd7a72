//! The rules of WGL, WGL_NV_gpu_affinity and WGL_AMD_gpu_association.

pub mod descriptor;
mod error;
pub mod outputs;
pub mod pixel_format;
mod rules;

pub use {
    error::{Error, Result},
    rules::{ContextFacts, ContextKind, DcFacts, DcKind, affinity_mask},
};
