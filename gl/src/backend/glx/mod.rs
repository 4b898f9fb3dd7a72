//! Zink behind Mesa's GLX.

mod mesa;
pub(crate) mod private;
pub(crate) mod x11;

pub(crate) use mesa::{Drawable, dispatcher, function, load, mesa};
pub(crate) use private::{Glx, public_address};
pub(crate) use x11::{Connection, is_used_by_program, synchronize};
