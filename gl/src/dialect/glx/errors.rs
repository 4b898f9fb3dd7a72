//! GLX's way to report an error.

use tandem_layer::{fork, guard};

use crate::{Error, Result, backend::glx::x11::send_error, context::gl_errors, ffi::Handle};

/// Runs the body of a GLX function, and reports its error to the program's X error handler. `display` may be NULL.
pub(super) fn report<T: Copy>(function: &str, display: Handle, failure: T, body: impl FnOnce() -> Result<T>) -> T {
    let tell = |error: &Error| gl_errors::log(function, error, send_error(display, error.kind).is_some());
    guard(failure, || body().inspect_err(tell).unwrap_or(failure))
}

/// The same for a function that Tandem adds. In a forked child it fails with no X error, since the program's connection
/// is its parent's too.
pub(super) fn report_added<T: Copy>(
    function: &str,
    display: Handle,
    failure: T,
    body: impl FnOnce() -> Result<T>,
) -> T {
    match fork::check() {
        Ok(()) => report(function, display, failure, body),
        Err(error) => guard(failure, || {
            log::error!("{function}: {error}");
            failure
        }),
    }
}
