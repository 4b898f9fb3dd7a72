//! A context whose commands are behind a wait that has no signal yet.

use std::thread;

use tandem_tests::{
    Rig, Stack,
    gl::{self, Api, Context, Fence, Framebuffer, Setup, egl},
};

use crate::blit::{BLUE, SIZE};

pub const GRACE: &str = "VK_TANDEM_AFFINITY_SIGNAL_GRACE_MS";

/// With no grace, a clock that decided anything would do so at once.
pub fn rig(setup: Setup) -> Rig {
    setup.rig().env(GRACE, "0")
}

/// For [`with_drawable`].
pub fn desktop_rig(setup: Setup) -> Rig {
    if setup.stack == Stack::Angle { rig(setup) } else { rig(setup).x11() }
}

/// A context on the first GPU with a window, or with a pbuffer on a stack that has no windows.
pub fn with_drawable(setup: Setup, size: [i32; 2]) -> Context {
    match setup.api {
        Api::Glx => Context::glx_window(size),
        #[cfg(unix)]
        _ if setup.stack != Stack::Angle => Context::egl_window(setup.is_es(), size),
        _ => Context::egl_pbuffer(egl::Device::all()[0].display().unwrap(), setup.is_es(), size),
    }
}

/// Zink presents from a thread of its own.
#[track_caller]
pub fn await_shown(window: u64, at: [i32; 2], color: [u8; 4]) {
    tandem_tests::eventually(&format!("the window shows {color:?}"), || gl::desktop::shown(window, at) == color[..3]);
}

/// Runs `body` in a context on another thread, so that this one neither flushes nor releases its own.
pub fn elsewhere<T: Send>(context: &Context, body: impl FnOnce() -> T + Send) -> T {
    let visit = || {
        let result = context.with(body);
        context.release();
        result
    };
    thread::scope(|scope| scope.spawn(visit).join().unwrap())
}

pub struct Scene {
    pub waiting: Context,
    /// It starts blue, and is bound.
    pub target: Framebuffer,
    signaller: Context,
    is_single_threaded: bool,
}

impl Scene {
    /// Runs `check` with the waiting context current: once where this thread signals from another GPU, and once where
    /// another thread signals from the same.
    pub fn each(setup: Setup, check: impl Fn(&Self)) {
        rig(setup).run(|| {
            for (gpu, is_single_threaded) in [(1, true), (0, false)] {
                let (waiting, signaller) = (setup.context(0), setup.context(gpu));
                let target = waiting.with(|| Framebuffer::solid(SIZE, BLUE));
                check(&Self { waiting, target, signaller, is_single_threaded });
                gl::assert_no_error();
            }
        });
    }

    /// Waits, calls `commands`, and only then signals. So the test hangs if one of them holds its caller.
    pub fn behind_a_wait<T>(&self, commands: impl FnOnce() -> T) -> T {
        let fence = Fence::create();
        fence.server_wait(1);
        let result = commands();
        if self.is_single_threaded {
            self.signaller.with(|| fence.signal(1));
            self.waiting.make_current();
        } else {
            elsewhere(&self.signaller, || fence.signal(1));
        }
        result
    }
}
