//! The kinds of context that a program can ask for.

use super::{Api, Context, Setup, egl, native};

/// The same in GLX, WGL and EGL.
const NO_ERROR: i32 = 0x31B3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavor {
    /// KHR_no_error: what would be an error is undefined.
    NoError,
    Debug,
    /// With robust buffer access, and lost on a reset.
    Robust,
}

impl Flavor {
    pub const ALL: [Self; 3] = [Self::NoError, Self::Debug, Self::Robust];

    /// A context on the GPU with this index. With GLX or WGL it has the core profile.
    pub fn context(self, setup: Setup, gpu: usize) -> Context {
        if setup.api == Api::Glx {
            let attributes = [&[native::MAJOR_VERSION, 4], self.native_attributes()].concat();
            return Context::associated(native::gpu_ids()[gpu], None, Some(&attributes))
                .expect("no associated context");
        }
        let display = egl::Device::all()[gpu].display().unwrap();
        Context::egl_with(display, setup.is_es(), self.egl_attributes(setup.is_es())).unwrap()
    }

    fn native_attributes(self) -> &'static [i32] {
        const ROBUST_ACCESS_BIT: i32 = 4;
        const RESET_STRATEGY: i32 = 0x8256;
        const LOSE_CONTEXT: i32 = 0x8252;
        match self {
            Self::NoError => &[NO_ERROR, 1],
            Self::Debug => &[native::FLAGS, native::DEBUG_BIT],
            Self::Robust => &[native::FLAGS, ROBUST_ACCESS_BIT, RESET_STRATEGY, LOSE_CONTEXT],
        }
    }

    fn egl_attributes(self, es: bool) -> &'static [i32] {
        const DEBUG: i32 = 0x31B0;
        const ROBUST_ACCESS: i32 = 0x31B2;
        const RESET_STRATEGY: i32 = 0x31BD;
        const ROBUST_ACCESS_EXT: i32 = 0x30BF;
        const RESET_STRATEGY_EXT: i32 = 0x3138;
        const LOSE_CONTEXT: i32 = 0x31BF;
        match self {
            Self::NoError => &[NO_ERROR, 1],
            Self::Debug => &[DEBUG, 1],
            Self::Robust if es => &[ROBUST_ACCESS_EXT, 1, RESET_STRATEGY_EXT, LOSE_CONTEXT],
            Self::Robust => &[ROBUST_ACCESS, 1, RESET_STRATEGY, LOSE_CONTEXT],
        }
    }
}
