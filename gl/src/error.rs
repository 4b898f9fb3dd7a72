//! Why a call failed, before it is put into the dialect of GLX, EGL or WGL.

use std::borrow::Cow;

use tandem_core::{blit::BlitError, context_request::RequestError};

use crate::gl;

pub(crate) type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ErrorKind {
    /// The handle names no context.
    BadContext,
    /// The context is of the wrong kind, or is current on another thread.
    BadAccess,
    BadMatch,
    BadValue,
    BadAlloc,
    /// The GPU has no context of that version.
    BadVersion,
    BadProfile,
    /// The machine or the process is not set up for it.
    Unavailable,
    /// An error for `glGetError`.
    Gl(u32),
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{reason}")]
pub(crate) struct Error {
    pub kind: ErrorKind,
    reason: Cow<'static, str>,
}

impl Error {
    pub fn new(kind: ErrorKind, reason: impl Into<Cow<'static, str>>) -> Self {
        Self { kind, reason: reason.into() }
    }

    pub fn gl(code: u32, reason: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Gl(code), reason)
    }

    pub fn gl_code(&self) -> u32 {
        match self.kind {
            ErrorKind::Gl(code) => code,
            ErrorKind::BadAlloc => gl::OUT_OF_MEMORY,
            _ => gl::INVALID_OPERATION,
        }
    }
}

impl From<tandem_layer::Error> for Error {
    fn from(error: tandem_layer::Error) -> Self {
        Self::new(if error.is_shortage() { ErrorKind::BadAlloc } else { ErrorKind::Unavailable }, error.to_string())
    }
}

impl From<RequestError> for Error {
    fn from(error: RequestError) -> Self {
        let kind = match error {
            RequestError::Attribute(_) => ErrorKind::BadValue,
            RequestError::Profile => ErrorKind::BadProfile,
            RequestError::Version | RequestError::Mismatch(_) => ErrorKind::BadMatch,
        };
        Self::new(kind, error.to_string())
    }
}

impl From<BlitError> for Error {
    fn from(error: BlitError) -> Self {
        let code = match error {
            BlitError::Mask => gl::INVALID_VALUE,
            BlitError::Filter => gl::INVALID_ENUM,
            BlitError::Incomplete => gl::INVALID_FRAMEBUFFER_OPERATION,
            BlitError::Operation(_) => gl::INVALID_OPERATION,
        };
        Self::gl(code, error.to_string())
    }
}
