//! Keeps a thread's EGL state from the Vulkan drivers that Tandem or the stack load on it.
//!
//! NVIDIA's driver calls `eglReleaseThread` as it loads. That would take the program's context and API away, and deadlock
//! where the stack holds a lock of its own or needs the loader's.

use std::cell::Cell;

use tandem_bindgen::egl::{DRAW, READ};

use super::private::public;
use crate::{ffi::Handle, gl::Restore, process::PROCESS};

thread_local! {
    static ARE_LOADING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a call that changes the thread's context is a driver's, which must not reach the stack.
pub(crate) fn are_loading() -> bool {
    ARE_LOADING.get()
}

/// What libglvnd holds for the thread.
#[derive(PartialEq)]
struct ThreadState {
    api: u32,
    display: Handle,
    surfaces: [Handle; 2],
    context: Handle,
}

impl ThreadState {
    fn now() -> Option<Self> {
        let glvnd = &PROCESS.egl.vendor.get()?.glvnd;
        let surface = glvnd.getCurrentSurface?;
        // SAFETY: these take no pointer, and libglvnd stays loaded.
        unsafe {
            Some(Self {
                api: glvnd.getCurrentApi?(),
                display: glvnd.getCurrentDisplay?(),
                surfaces: [surface(DRAW), surface(READ)],
                context: glvnd.getCurrentContext?(),
            })
        }
    }

    fn restore(&self) {
        let (Ok(egl), [draw, read]) = (public(), self.surfaces) else { return };
        // SAFETY: EGL checks its handles.
        unsafe {
            (egl.eglBindAPI)(self.api);
            if !self.context.is_null() {
                (egl.eglMakeCurrent)(self.display, draw, read, self.context);
            }
        }
    }
}

/// Runs `load`, which may load drivers. The stack keeps its current context all along, and libglvnd's is put back.
pub(crate) fn loading<T>(load: impl FnOnce() -> T) -> T {
    if ARE_LOADING.replace(true) {
        return load();
    }
    let _done = Restore(|| ARE_LOADING.set(false));
    let before = ThreadState::now();
    let result = load();
    if let Some(before) = before.filter(|before| ThreadState::now().as_ref() != Some(before)) {
        before.restore();
    }
    result
}
