//! Chooses the stack.

use tandem_bindgen::egl_abi::{__EGLapiExports, __EGLapiImports, __EGLvendorInfo};
use tandem_layer::settings;

use super::{angle, mesa, vendor};
use crate::{Result, process::egl::Stack, sys};

/// Lets the stack fill `imports`. Returns whether Tandem is to hook them.
///
/// # Safety
/// The arguments are those of `__egl_Main`.
pub(crate) unsafe fn load(
    version: u32,
    exports: *const __EGLapiExports,
    id: *mut __EGLvendorInfo,
    imports: *mut __EGLapiImports,
) -> Result<bool> {
    sys::pin_library_of(exports.cast());
    // SAFETY: the caller's contract.
    let (glvnd, imports) = unsafe { (*exports, &mut *imports) };
    let stack: Box<dyn Stack> = match settings::get().angle.as_ref().filter(|_| !settings::disabled()) {
        Some(folder) => Box::new(angle::Angle::open(folder, imports)?),
        // SAFETY: the caller's contract.
        None => Box::new(unsafe { mesa::Mesa::open(version, exports, id, imports) }?),
    };
    if settings::disabled() {
        return Ok(false);
    }
    vendor::install(stack, glvnd, id).map(|()| true)
}
