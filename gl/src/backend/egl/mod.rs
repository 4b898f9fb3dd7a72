//! Zink behind Mesa's EGL, and ANGLE.

mod angle;
pub(crate) mod display;
pub(crate) mod drivers;
#[cfg(unix)]
mod load;
#[cfg(windows)]
mod load_windows;
#[cfg(unix)]
mod mesa;
pub(crate) mod private;
#[cfg(unix)]
pub(crate) mod surface;
mod vendor;

#[cfg(unix)]
pub(crate) use load::load;
#[cfg(windows)]
pub(crate) use load_windows::load_angle;
pub(crate) use private::Egl;
#[cfg(unix)]
pub(crate) use private::public_address;
pub(crate) use tandem_bindgen::egl::*;
pub(crate) use vendor::*;
