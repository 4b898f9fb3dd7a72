//! Zink behind Mesa's EGL, and ANGLE.

mod angle;
mod load;
mod mesa;
pub(crate) mod private;
pub(crate) mod surface;
mod vendor;

pub(crate) use load::load;
pub(crate) use private::{Egl, public_address};
pub(crate) use vendor::*;
