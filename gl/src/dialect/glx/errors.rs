//! GLX's way to report an error.

use tandem_layer::guard;

use crate::{Error, Result, backend::glx::x11::send_error, context::gl_errors, ffi::Handle};

/// Runs the body of a GLX function, and reports its error to the program's X error handler. `display` may be NULL.
pub(super) fn report<T: Copy>(function: &str, display: Handle, failure: T, body: impl FnOnce() -> Result<T>) -> T {
    let tell = |error: &Error| gl_errors::log(function, error, send_error(display, error.kind).is_some());
    guard(failure, || body().inspect_err(tell).unwrap_or(failure))
}
