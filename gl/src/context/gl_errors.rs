//! Keeps Tandem's own GL calls out of a program's errors and debug output, and puts Tandem's errors in.

use std::sync::atomic::Ordering::Relaxed;

use tandem_layer::guard;

use crate::{
    Error, ErrorKind, Result,
    context::{self, Context},
    gl,
};

gl::replacements! {
    GetError => get_error,
}

unsafe extern "system" fn get_error() -> u32 {
    let held = || context::with_current(|context| context.error.swap(gl::NO_ERROR, Relaxed));
    match context::is_in_use().then(held).flatten() {
        // SAFETY: it takes no argument.
        None | Some(gl::NO_ERROR) => unsafe { gl::GetError() },
        Some(code) => code,
    }
}

/// Clears the stack's error flags and returns the first. It also makes Mesa's GL thread catch up.
pub(crate) fn take_error() -> Option<u32> {
    // SAFETY: it takes no argument.
    let flags = std::iter::repeat_with(|| unsafe { gl::GetError() });
    // A lost context may report that for ever.
    flags.take(8).take_while(|&code| code != gl::NO_ERROR).reduce(|first, _| first)
}

/// Gives the context an error for `glGetError`.
pub(crate) fn hold(context: &Context, code: u32) {
    context::start_using();
    // As in GL, an error stays until it is read.
    let _ = context.error.compare_exchange(gl::NO_ERROR, code, Relaxed, Relaxed);
}

/// Runs GL calls of Tandem's in the current context. It does not nest.
pub(crate) fn quietly<T>(context: &Context, calls: impl FnOnce() -> T) -> T {
    take_error().into_iter().for_each(|code| hold(context, code));
    let _silenced = gl::switched(gl::DEBUG_OUTPUT, false);
    let result = calls();
    take_error();
    result
}

/// Logs why a call failed. A program that is told of its own mistake may have made it on purpose, so that is no warning.
pub(crate) fn log(function: &str, error: &Error, is_told: bool) {
    let level = match error.kind {
        ErrorKind::Unavailable | ErrorKind::BadAlloc => log::Level::Error,
        ErrorKind::BadVersion => log::Level::Warn,
        _ if is_told => log::Level::Info,
        _ => log::Level::Warn,
    };
    log::log!(level, "{function}: {error}");
}

/// Gives the current context a GL error, with its reason in the debug output and the log.
pub(crate) fn raise(function: &str, error: &Error) {
    let context = context::current();
    log(function, error, context.is_some());
    let Some(context) = context else { return };
    if !context.is_recording() {
        take_error().into_iter().for_each(|code| hold(&context, code));
        let (text, code) = (format!("{function}: {error}"), error.gl_code());
        let (source, kind, severity) = (gl::DEBUG_SOURCE_THIRD_PARTY, gl::DEBUG_TYPE_ERROR, gl::DEBUG_SEVERITY_HIGH);
        // SAFETY: the text is as long as the length says.
        unsafe { gl::DebugMessageInsert(source, kind, code, severity, text.len() as i32, text.as_ptr().cast()) };
        take_error();
    }
    hold(&context, error.gl_code());
}

/// Runs the body of a GL function, and reports its error through `glGetError`.
pub(crate) fn report<T: Default>(function: &str, body: impl FnOnce() -> Result<T>) -> T {
    if let Err(error) = tandem_layer::fork::check() {
        // The stack's own threads have stayed with the parent too.
        log::error!("{function}: {error}");
        context::with_current(|context| hold(context, gl::INVALID_OPERATION));
        return T::default();
    }
    guard(T::default(), || body().inspect_err(|error| raise(function, error)).unwrap_or_default())
}
