//! What the layer does for GL stacks that know nothing of it.

mod steer;

use std::ffi::CStr;

pub(crate) use steer::narrow;
pub use steer::steered;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stack {
    Zink,
    Angle,
}

impl Stack {
    /// Recognises a stack by the engine name of its instance.
    pub(crate) fn named(engine: &CStr) -> Option<Self> {
        match engine.to_bytes() {
            b"mesa zink" => Some(Self::Zink),
            b"ANGLE" => Some(Self::Angle),
            _ => None,
        }
    }
}
