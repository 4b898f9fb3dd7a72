//! Readies a context for the GL calls of a blit or a copy.

use super::{condition, first_pipeline};
use crate::context::{Context, gl_errors::quietly};

/// Runs `calls` quietly, and whatever the program's condition. The context is current.
pub(super) fn run<T>(context: &Context, calls: impl FnOnce() -> T) -> T {
    quietly(context, || {
        let _unconditional = condition::suspended(context);
        if context.is_hidden {
            first_pipeline::ensure(context);
        }
        calls()
    })
}
