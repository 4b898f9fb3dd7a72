//! Contexts of every kind behind one type.

use std::ptr::null_mut;

use super::{Handle, egl, native};

#[derive(Clone, Copy, Debug)]
enum Kind {
    Associated,
    Native { window: u64 },
    Egl { display: egl::Display, surface: Handle, window: Option<u64>, es: bool },
}

/// Dropping it releases it from this thread and deletes it.
#[derive(Debug)]
pub struct Context {
    handle: Handle,
    kind: Kind,
}

// SAFETY: GLX and EGL accept their handles on any thread.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    /// `attributes` are pairs, without the end of the list.
    pub fn associated(id: u32, share: Option<&Self>, attributes: Option<&[i32]>) -> Option<Self> {
        super::load(native::address);
        let handle = native::create_associated(id, share.map_or(0, Self::number), attributes) as Handle;
        (!handle.is_null()).then(|| Self { handle, kind: Kind::Associated })
    }

    /// An ordinary GLX or WGL context with a window of its own.
    pub fn glx_window(size: [i32; 2]) -> Self {
        Self::native_window(size, None)
    }

    fn native_window(size: [i32; 2], share: Option<&Self>) -> Self {
        super::load(native::address);
        let (handle, window) = native::create_with_window(size, share.map_or(0, Self::number));
        assert_ne!(handle, 0, "no context for the window");
        Self { handle: handle as Handle, kind: Kind::Native { window } }
    }

    /// A context with no surface, for OpenGL 3.3 or OpenGL ES 3.1 at least.
    pub fn egl(display: egl::Display, es: bool, share: Option<&Self>) -> Result<Self, i32> {
        Self::with_config(display, display.config(es, egl::PBUFFER_BIT), es, share, &[])
    }

    /// The same with more attributes.
    pub fn egl_with(display: egl::Display, es: bool, more: &[i32]) -> Result<Self, i32> {
        Self::with_config(display, display.config(es, egl::PBUFFER_BIT), es, None, more)
    }

    pub fn egl_pbuffer(display: egl::Display, es: bool, [width, height]: [i32; 2]) -> Self {
        let (config, size) =
            (display.config(es, egl::PBUFFER_BIT), [egl::WIDTH, width, egl::HEIGHT, height, egl::NONE]);
        // SAFETY: the list has its end.
        let surface = unsafe { egl::eglCreatePbufferSurface(display.0, config, size.as_ptr()) };
        Self::with_surface(display, config, es, surface, None)
    }

    #[cfg(unix)]
    pub fn egl_window(es: bool, size: [i32; 2]) -> Self {
        const NATIVE_VISUAL_ID: i32 = 0x302E;
        let display = egl::Display::x11().unwrap();
        let config = display.config(es, egl::WINDOW_BIT);
        let window = super::x11::window(display.config_value(config, NATIVE_VISUAL_ID), size);
        // SAFETY: the window is live.
        let surface = unsafe { egl::eglCreateWindowSurface(display.0, config, window, std::ptr::null()) };
        Self::with_surface(display, config, es, surface, Some(window))
    }

    /// A context that draws to a surface of that config.
    pub fn with_surface(display: egl::Display, config: Handle, es: bool, surface: Handle, window: Option<u64>) -> Self {
        assert!(!surface.is_null(), "no surface: EGL error {:#x}", egl::error());
        let mut context = Self::with_config(display, config, es, None, &[]).unwrap();
        context.kind = Kind::Egl { display, surface, window, es };
        context
    }

    pub fn egl_without_config(display: egl::Display) -> Self {
        Self::with_config(display, null_mut(), false, None, &[]).unwrap()
    }

    fn with_config(
        display: egl::Display,
        config: Handle,
        es: bool,
        share: Option<&Self>,
        more: &[i32],
    ) -> Result<Self, i32> {
        const PROFILE: i32 = 0x30FD;
        const COMPATIBILITY: i32 = 2;
        super::load(egl::address);
        let rest: &[i32] = if es { &[1] } else { &[3, PROFILE, COMPATIBILITY] };
        let attributes =
            [&[egl::CONTEXT_MAJOR_VERSION, 3, egl::CONTEXT_MINOR_VERSION], rest, more, &[egl::NONE]].concat();
        bind_api(es);
        let share = share.map_or(null_mut(), Self::handle);
        // SAFETY: the list has its end.
        let handle = unsafe { egl::eglCreateContext(display.0, config, share, attributes.as_ptr()) };
        if handle.is_null() {
            return Err(egl::error());
        }
        Ok(Self { handle, kind: Kind::Egl { display, surface: null_mut(), window: None, es } })
    }

    /// Makes the buffers of its window last while no context has them. [`Self::window`] may then be no X window.
    #[cfg_attr(windows, expect(unused_mut))]
    pub fn with_lasting_buffers(mut self) -> Self {
        #[cfg(unix)]
        if let Kind::Native { window } = &mut self.kind {
            *window = super::glx::lasting_drawable(*window);
        }
        self
    }

    /// A context that shares this one's objects, and is made current on the drawable of `other`.
    pub fn sibling_on(&self, other: &Self) -> Self {
        let mut sibling = match self.kind {
            Kind::Associated => panic!("an associated context has no drawable"),
            Kind::Native { .. } => Self::native_window([1, 1], Some(self)),
            Kind::Egl { display, window, es, .. } => {
                let config = display.config(es, if window.is_some() { egl::WINDOW_BIT } else { egl::PBUFFER_BIT });
                Self::with_config(display, config, es, Some(self), &[]).unwrap()
            }
        };
        sibling.kind = other.kind;
        sibling
    }

    pub fn handle(&self) -> Handle {
        self.handle
    }

    fn number(&self) -> usize {
        self.handle.expose_provenance()
    }

    pub fn window(&self) -> Option<u64> {
        match self.kind {
            Kind::Associated => None,
            Kind::Native { window } => Some(window),
            Kind::Egl { window, .. } => window,
        }
    }

    #[track_caller]
    pub fn make_current(&self) {
        assert!(self.try_make_current(), "cannot make {self:?} current");
    }

    /// Makes it current on the drawable of another context of its kind.
    #[track_caller]
    pub fn make_current_on(&self, other: &Self) {
        assert!(self.try_make_current_on(other), "cannot make {self:?} current on the drawable of {other:?}");
    }

    pub fn try_make_current(&self) -> bool {
        self.bind_as(self.kind)
    }

    pub fn try_make_current_on(&self, other: &Self) -> bool {
        self.bind_as(other.kind)
    }

    fn bind_as(&self, kind: Kind) -> bool {
        // SAFETY: the context and the drawable are live.
        unsafe {
            match kind {
                Kind::Associated => native::make_associated_current(self.number()),
                Kind::Native { window } => native::make_current(window, self.number()),
                Kind::Egl { display, surface, es, .. } => {
                    bind_api(es);
                    egl::eglMakeCurrent(display.0, surface, surface, self.handle) == 1
                }
            }
        }
    }

    /// Makes it current and runs `body`. It stays current.
    #[track_caller]
    pub fn with<T>(&self, body: impl FnOnce() -> T) -> T {
        self.make_current();
        body()
    }

    pub fn is_current(&self) -> bool {
        // SAFETY: the calls have no preconditions.
        let current = unsafe {
            match self.kind {
                Kind::Associated => native::current_associated(),
                Kind::Native { .. } => native::current(),
                Kind::Egl { .. } => egl::eglGetCurrentContext().addr(),
            }
        };
        current == self.number()
    }

    /// Leaves this thread with no context, by the call that suits this one.
    pub fn release(&self) {
        // SAFETY: the displays are open.
        let released = unsafe {
            match self.kind {
                Kind::Associated => native::make_associated_current(0),
                Kind::Native { .. } => native::make_current(0, 0),
                Kind::Egl { display, .. } => egl::eglMakeCurrent(display.0, null_mut(), null_mut(), null_mut()) == 1,
            }
        };
        assert!(released, "cannot release {self:?}");
    }

    pub fn swap_buffers(&self) {
        // SAFETY: the drawable is live.
        unsafe {
            match self.kind {
                Kind::Associated => panic!("an associated context has no buffers"),
                Kind::Native { window } => native::swap(window),
                Kind::Egl { display, surface, .. } => assert_eq!(egl::eglSwapBuffers(display.0, surface), 1),
            }
        }
    }
}

fn bind_api(es: bool) {
    // SAFETY: the call has no preconditions.
    assert_eq!(unsafe { egl::eglBindAPI(if es { egl::OPENGL_ES_API } else { egl::OPENGL_API }) }, 1);
}

impl Drop for Context {
    fn drop(&mut self) {
        // After a failure the context may have work that can never end.
        if std::thread::panicking() {
            return;
        }
        if self.is_current() {
            self.release();
        }
        // SAFETY: the context is live, and this is its last use.
        unsafe {
            match self.kind {
                Kind::Associated => assert!(native::delete_associated(self.number())),
                Kind::Native { .. } => native::delete(self.number()),
                Kind::Egl { display, .. } => assert_eq!(egl::eglDestroyContext(display.0, self.handle), 1),
            }
        }
    }
}
