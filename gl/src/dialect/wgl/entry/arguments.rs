//! Pointers and lists that programs pass.

use tandem_core::context_request::ContextRequest;

use crate::{
    dialect::wgl::error::{Code, Result},
    ffi,
};

/// # Safety
/// `pointer` is NULL or valid for `'a`.
pub(super) unsafe fn output<'a, T>(pointer: *mut T) -> Result<&'a mut T> {
    // SAFETY: a pointer that is not NULL is valid.
    Ok(unsafe { pointer.as_mut() }.ok_or(Code::InvalidParameter)?)
}

/// # Safety
/// `list` is NULL, or holds pairs and then 0.
pub(super) unsafe fn request(list: *const i32) -> Result<ContextRequest> {
    // SAFETY: the list is NULL or ends with 0.
    Ok(ContextRequest::parse(&unsafe { ffi::attributes(list, 0) })?)
}
