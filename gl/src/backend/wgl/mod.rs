//! Zink behind Mesa's WGL, on Windows. `libgallium_wgl.dll` has one screen, so each GPU gets a copy of the library.

mod context;
mod library;
mod mesa;
mod pbuffer;
mod stacks;
mod window;

pub(crate) use mesa::Zink;
pub(crate) use pbuffer::Pbuffer;
pub(crate) use stacks::Zinks;
pub(crate) use window::Window;
