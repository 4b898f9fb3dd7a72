//! ARB_parallel_shader_compile and its KHR spelling.
//!
//! The stack compiles, and keeps each context's limit: Mesa always, and ANGLE behind a switch. This fills the gaps.

use tandem_layer::settings;

use crate::{context::Context, context::gl_errors, gl};

pub(crate) const MAX_SHADER_COMPILER_THREADS: u32 = 0x91B0;

gl::replacements! {
    /// ANGLE knows only the KHR spelling.
    MaxShaderCompilerThreadsARB => set_limit,
}

extern "system" fn set_limit(count: u32) {
    // SAFETY: it takes no pointer.
    unsafe { gl::MaxShaderCompilerThreadsKHR(count) };
}

/// `context` has just become current for the first time.
pub(crate) fn apply_setting(context: &Context) {
    let limit = settings::get().compile_threads;
    if limit != u32::MAX {
        // OpenGL ES 1 has no such function.
        gl_errors::quietly(context, || set_limit(limit));
    }
}

/// The current context's limit. Both stacks keep it signed, and so widen 0xFFFFFFFF to -1.
pub(crate) fn limit() -> u32 {
    gl::integer(MAX_SHADER_COMPILER_THREADS) as u32
}
