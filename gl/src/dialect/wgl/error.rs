//! The thread's last error.

use tandem_core::context_request::RequestError;
pub(super) use tandem_core::wgl::Error as Code;
use tandem_layer::guard;

use crate::{Error, ErrorKind, context::gl_errors, sys};

pub(super) type Result<T> = std::result::Result<T, Failure>;

/// The code is for the program, and the cause for the log.
pub(super) struct Failure {
    code: Code,
    cause: Option<Error>,
}

impl Failure {
    pub fn new(code: Code, cause: Error) -> Self {
        Self { code, cause: Some(cause) }
    }

    fn tell(&self, function: &str) {
        match &self.cause {
            Some(cause) => gl_errors::log(function, cause, true),
            // Every enumeration ends so.
            None if self.code == Code::NoMoreItems => {}
            None => log::info!("{function}: {}", self.code),
        }
    }
}

impl From<Code> for Failure {
    fn from(code: Code) -> Self {
        Self { code, cause: None }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error.kind {
            ErrorKind::BadContext => Code::InvalidHandle,
            ErrorKind::BadAccess => Code::Busy,
            ErrorKind::BadMatch | ErrorKind::Gl(_) => Code::InvalidOperation,
            ErrorKind::BadValue => Code::InvalidParameter,
            ErrorKind::BadAlloc | ErrorKind::Unavailable => Code::NoSystemResources,
            ErrorKind::BadVersion => Code::InvalidVersion,
            ErrorKind::BadProfile => Code::InvalidProfile,
        };
        Self::new(code, error)
    }
}

impl From<RequestError> for Failure {
    fn from(error: RequestError) -> Self {
        let code = match error {
            RequestError::Attribute(_) | RequestError::Mismatch(_) => Code::InvalidParameter,
            RequestError::Profile => Code::InvalidProfile,
            RequestError::Version => Code::InvalidVersion,
        };
        Self::new(code, error.into())
    }
}

pub extern "C" fn last_error() -> u32 {
    sys::last_error()
}

pub(super) fn set_last_error(code: Code) {
    sys::set_last_error(code as u32);
}

/// Runs the body of a WGL function that fails with 0 or NULL. As on Windows, success leaves the last error alone.
pub(super) fn report<T: Default>(function: &str, body: impl FnOnce() -> Result<T>) -> T {
    // Calls into Windows change it on the way, even those for a thread-local.
    let before = sys::last_error();
    let checked = || tandem_layer::fork::check().map_err(|error| Error::from(error).into()).and_then(|()| body());
    match guard(Err(Code::NoSystemResources.into()), checked) {
        Ok(value) => {
            sys::set_last_error(before);
            value
        }
        Err(failure) => {
            guard((), || failure.tell(function));
            set_last_error(failure.code);
            T::default()
        }
    }
}

/// The same for a function that returns a `BOOL`.
pub(super) fn succeeds(function: &str, body: impl FnOnce() -> Result<()>) -> i32 {
    report(function, || body().map(|()| 1))
}
