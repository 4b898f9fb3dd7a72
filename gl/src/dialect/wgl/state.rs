//! All that WGL keeps for the process.

use std::sync::Arc;

use super::{
    context::Contexts,
    dc::{Dc, Dcs},
    error::{Code, Result},
    handles::Handle,
    platform::Platform,
    window_dcs::WindowDcs,
};

/// Each table's lock is the last that a thread takes. A context's state is locked before the stack is called.
#[derive(Default)]
pub(crate) struct Wgl {
    pub(super) platform: Platform,
    pub(super) contexts: Contexts,
    pub(super) dcs: Dcs,
    pub(super) window_dcs: WindowDcs,
}

pub(super) fn wgl() -> &'static Wgl {
    crate::process::state()
}

impl Wgl {
    pub(super) fn dc(&self, handle: Handle) -> Result<Arc<Dc>> {
        Ok(self.dcs.find(handle).or_else(|| self.window_dcs.find(handle)).ok_or(Code::InvalidHandle)?)
    }

    /// The same with the error of the ARB extensions.
    pub(super) fn dc_for_arb(&self, handle: Handle) -> Result<Arc<Dc>> {
        self.dc(handle).map_err(|_| Code::DcNotFound.into())
    }

    /// For a question about pixel formats or extensions, which a DC that cannot be drawn to may ask too.
    pub(super) fn check_dc(&self, handle: Handle, error: Code) -> Result<()> {
        if Platform::is_system_dc(handle) || self.dc(handle).is_ok() { Ok(()) } else { Err(error.into()) }
    }
}
