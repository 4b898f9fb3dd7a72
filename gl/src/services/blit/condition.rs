//! Conditional rendering, which would skip one half of a blit and not the other. GL has no query for it.

use parking_lot::Mutex;

use crate::{
    context::{Context, gl_errors::take_error},
    gl,
};

/// The query and the mode that the program last began with.
#[derive(Default)]
pub(crate) struct Condition(Mutex<Option<(u32, u32)>>);

pub(super) fn condition(context: &Context) -> &Condition {
    context.attachments.get()
}

impl Condition {
    pub fn note(&self, context: &Context, condition: Option<(u32, u32)>) {
        if !context.is_recording() {
            *self.0.lock() = condition;
        }
    }
}

/// Lifts the current context's condition for a while. Call it quietly.
#[must_use]
pub(super) fn suspended(context: &Context) -> Option<impl Drop + use<>> {
    let (query, mode) = (*condition(context).0.lock())?;
    take_error();
    // SAFETY: neither takes a pointer.
    unsafe {
        gl::EndConditionalRender();
        // The stack may have refused to begin.
        take_error().is_none().then(|| gl::Restore(move || gl::BeginConditionalRender(query, mode)))
    }
}
