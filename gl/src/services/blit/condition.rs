//! Conditional rendering, which would skip one half of a blit and not the other. GL has no query for it.

use parking_lot::Mutex;

use crate::{
    context::gl_errors::take_error,
    context::{self, Context},
    ffi::functions,
    gl,
};

/// The query and the mode that the program last began with.
#[derive(Default)]
pub(crate) struct Condition(Mutex<Option<(u32, u32)>>);

functions! {
    pub(crate) fn function {
        "glBeginConditionalRender" | "glBeginConditionalRenderNV" => begin,
        "glEndConditionalRender" | "glEndConditionalRenderNV" => end,
    }
}

fn note(condition: Option<(u32, u32)>) {
    context::with_current(|context| (!context.is_recording()).then(|| *context.condition.0.lock() = condition));
}

unsafe extern "system" fn begin(query: u32, mode: u32) {
    note(Some((query, mode)));
    // SAFETY: it takes no pointer.
    unsafe { gl::BeginConditionalRender(query, mode) };
}

unsafe extern "system" fn end() {
    note(None);
    // SAFETY: it takes no argument.
    unsafe { gl::EndConditionalRender() };
}

/// Lifts the current context's condition for a while. Call it quietly.
#[must_use]
pub(super) fn suspended(context: &Context) -> Option<impl Drop + use<>> {
    let (query, mode) = (*context.condition.0.lock())?;
    take_error();
    // SAFETY: neither takes a pointer.
    unsafe {
        gl::EndConditionalRender();
        // The stack may have refused to begin.
        take_error().is_none().then(|| gl::Restore(move || gl::BeginConditionalRender(query, mode)))
    }
}
