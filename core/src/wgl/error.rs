//! Win32's error codes.

pub type Result<T> = std::result::Result<T, Error>;

/// Each discriminant is the code that `GetLastError` gives on Windows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[repr(u32)]
pub enum Error {
    #[error("a handle is not a live one of the right kind")]
    InvalidHandle = 6,
    #[error("a list or size is not valid")]
    InvalidData = 13,
    #[error("a pointer is NULL, or an attribute is not valid")]
    InvalidParameter = 87,
    #[error("cb leaves no room for the device's name")]
    InsufficientBuffer = 122,
    #[error("there is no function of that name")]
    ProcNotFound = 127,
    #[error("the context or the DC is current on another thread")]
    Busy = 170,
    #[error("the index is past the last item")]
    NoMoreItems = 259,
    #[error("the window does not exist, or is not on the X server in DISPLAY")]
    InvalidWindowHandle = 1400,
    #[error("the DC is not a live one")]
    DcNotFound = 1425,
    #[error("the GL stack could not do it")]
    NoSystemResources = 1450,
    #[error("the pixel format does not exist or does not fit")]
    InvalidPixelFormat = 2000,
    #[error("the operation is not allowed for this context")]
    InvalidOperation = 4317,
    #[error("the GPU has no such GL version")]
    InvalidVersion = 0x2095,
    #[error("the GPU has no such GL profile")]
    InvalidProfile = 0x2096,
    #[error("the affinity masks differ")]
    IncompatibleAffinityMasks = 0x20D0,
    #[error("the DC has an affinity mask and the context has none")]
    MissingAffinityMask = 0x20D1,
}
