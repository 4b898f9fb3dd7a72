//! The combinations of GL stack, window-system API and drivers that Tandem supports.

use super::{Context, egl, native};
use crate::{Driver, Loader, Rig, Stack};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Api {
    /// Associated contexts: those of WGL on Windows.
    Glx,
    /// Desktop GL on EGL devices.
    Egl,
    /// OpenGL ES 3.1 on EGL devices.
    Gles,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setup {
    pub stack: Stack,
    pub api: Api,
    pub drivers: [Driver; 2],
}

impl Setup {
    pub const ZINK22_GLX: Self = Self { stack: Stack::Zink22, api: Api::Glx, drivers: [Driver::Lavapipe22; 2] };
    pub const ZINK22_EGL: Self = Self { api: Api::Egl, ..Self::ZINK22_GLX };
    pub const ZINK22_GLES: Self = Self { api: Api::Gles, ..Self::ZINK22_GLX };
    pub const ZINK25_GLX: Self = Self { stack: Stack::Zink25, api: Api::Glx, drivers: [Driver::Lavapipe25; 2] };
    pub const ZINK25_EGL: Self = Self { api: Api::Egl, ..Self::ZINK25_GLX };
    pub const ZINK26_GLX: Self = Self { stack: Stack::Zink26, api: Api::Glx, drivers: [Driver::Lavapipe26; 2] };
    pub const ZINK26_EGL: Self = Self { api: Api::Egl, ..Self::ZINK26_GLX };
    /// The Zink of Windows.
    pub const WGL: Self = Self { stack: Stack::Zink25, ..Self::ZINK22_GLX };
    /// For a test that needs just one Zink.
    pub const ZINK: Self = if cfg!(windows) { Self::WGL } else { Self::ZINK22_EGL };
    pub const ANGLE: Self =
        Self { stack: Stack::Angle, api: Api::Gles, drivers: [Driver::Lavapipe22, Driver::SwiftShader] };

    /// The same stack on lavapipe 22.3 and lavapipe 25.0.
    pub const fn on_both_lavapipes(self) -> Self {
        Self { drivers: [Driver::Lavapipe22, Driver::Lavapipe25], ..self }
    }

    /// Only GLX gets an X server.
    pub fn rig(self) -> Rig {
        if self.api == Api::Glx { self.headless_rig().x11() } else { self.headless_rig() }
    }

    pub fn headless_rig(self) -> Rig {
        let loader = if self.stack == Stack::Zink26 { Loader::Newest } else { Loader::Debian };
        Rig::new().gl(self.stack).drivers(&self.drivers).loader(loader)
    }

    pub fn is_es(self) -> bool {
        self.api == Api::Gles
    }

    /// A context on the GPU with this index, counted from 0. It is not current.
    pub fn context(self, gpu: usize) -> Context {
        self.context_sharing(gpu, None)
    }

    pub fn context_sharing(self, gpu: usize, share: Option<&Context>) -> Context {
        match self.api {
            Api::Glx => Context::associated(native::gpu_ids()[gpu], share, None).expect("no associated context"),
            Api::Egl | Api::Gles => {
                Context::egl(egl::Device::all()[gpu].display().unwrap(), self.is_es(), share).unwrap()
            }
        }
    }

    /// A context on each of the first `N` GPUs.
    pub fn contexts<const N: usize>(self) -> [Context; N] {
        std::array::from_fn(|gpu| self.context(gpu))
    }

    /// A context of a program that chooses no GPU. This also works in [`Rig::without_tandem`].
    pub fn ordinary_context(self) -> Context {
        let is_plain_angle = self.stack == Stack::Angle && std::env::var_os("TANDEM_ENABLE").is_none();
        let display = match self.api {
            Api::Glx => return Context::glx_window([16, 16]),
            _ if is_plain_angle => egl::Display::plain_angle(),
            _ => egl::Display::surfaceless(),
        };
        Context::egl(display.unwrap(), self.is_es(), None).unwrap()
    }
}

/// Makes a test for each set-up out of each `fn(Setup)`: `NAME::zink22_glx` and so on. A list in brackets names the
/// set-ups, for tests that do not need them all. Windows has one Zink, `NAME::wgl`, for any list that names a Zink.
#[macro_export]
macro_rules! on_each_setup {
    ($($test:ident),+ $(,)?) => {
        $crate::on_each_setup!([zink22_glx, zink25_egl, zink26_glx, zink26_egl, angle] $($test),+);
    };
    ($setups:tt $($test:ident),+ $(,)?) => {
        $($crate::on_each_setup!(@module $test $setups);)+
    };
    (@module $test:ident [$($setup:ident),+]) => {
        #[cfg(unix)]
        mod $test {
            $($crate::on_each_setup!(@test $test $setup);)+
        }
        #[cfg(windows)]
        mod $test {
            $crate::on_each_setup!(@wgl $test $($setup)+);
            $($crate::on_each_setup!(@angle $test $setup);)+
        }
    };
    (@wgl $test:ident angle) => {};
    (@wgl $test:ident $($setup:ident)+) => {
        $crate::on_each_setup!(@test $test wgl);
    };
    (@angle $test:ident angle) => {
        $crate::on_each_setup!(@test $test angle);
    };
    (@angle $test:ident $other:ident) => {};
    (@test $test:ident $setup:ident) => {
        #[test]
        fn $setup() {
            super::$test($crate::gl::Setup::named(stringify!($setup)));
        }
    };
}

impl Setup {
    #[doc(hidden)]
    pub fn named(name: &str) -> Self {
        match name {
            "zink22_glx" => Self::ZINK22_GLX,
            "zink22_egl" => Self::ZINK22_EGL,
            "zink22_gles" => Self::ZINK22_GLES,
            "zink25_glx" => Self::ZINK25_GLX,
            "zink25_egl" => Self::ZINK25_EGL,
            "zink26_glx" => Self::ZINK26_GLX,
            "zink26_egl" => Self::ZINK26_EGL,
            "wgl" => Self::WGL,
            "angle" => Self::ANGLE,
            _ => panic!("there is no set-up named {name}"),
        }
    }
}
