//! Mesa's pbuffers, which are hidden windows.

use std::{
    ptr::{null, null_mut},
    sync::mpsc,
    thread,
};

use parking_lot::Mutex;
use tandem_core::wgl::pixel_format::PixelFormat;
use windows_sys::Win32::{
    System::Threading::GetCurrentThreadId,
    UI::WindowsAndMessaging::{DispatchMessageW, GetMessageW, MSG, PostThreadMessageW, WM_QUIT},
};

use super::{mesa::Zink, window::Window};
use crate::{Error, ErrorKind, Result, ffi::Handle};

/// A pbuffer for a short while. Only the thread that made a window can destroy it.
pub(super) struct LocalPbuffer<'a> {
    zink: &'a Zink,
    handle: Handle,
    pub window: Window,
}

impl<'a> LocalPbuffer<'a> {
    /// `format` is one of this screen's own.
    pub fn new(zink: &'a Zink, format: PixelFormat, [width, height]: [i32; 2]) -> Result<Self> {
        // SAFETY: Mesa checks the format and the size, and uses neither the DC nor a NULL list.
        let handle = unsafe { (zink.extensions.wglCreatePbufferARB)(null_mut(), format.index, width, height, null()) };
        if handle.is_null() {
            let reason = std::io::Error::last_os_error();
            return Err(Error::new(
                ErrorKind::BadAlloc,
                format!("Zink made no pbuffer of {width} x {height}: {reason}"),
            ));
        }
        // SAFETY: the handle is live. The window owns its DC, so it needs no release.
        match Window::of_dc(unsafe { (zink.extensions.wglGetPbufferDCARB)(handle) }) {
            Some(window) => Ok(Self { zink, handle, window }),
            None => Err(Error::new(ErrorKind::BadAlloc, "the hidden window of Zink's pbuffer has no DC")),
        }
    }
}

impl Drop for LocalPbuffer<'_> {
    fn drop(&mut self) {
        let _changing = self.zink.framebuffer_list.lock();
        // SAFETY: the pbuffer is live, and this thread made it.
        unsafe { (self.zink.extensions.wglDestroyPbufferARB)(self.handle) };
    }
}

/// A pbuffer whose window has a thread of its own. So it outlives the thread that asked for it, any thread can destroy
/// it, and it answers the messages that Windows and drivers send.
pub(crate) struct Pbuffer {
    pub window: Window,
    thread: u32,
    /// Disconnects once the window has gone.
    alive: Mutex<mpsc::Receiver<Result<(Window, u32)>>>,
}

impl Pbuffer {
    /// `format` is one of this screen's own.
    pub fn new(zink: &'static Zink, format: PixelFormat, size: [i32; 2]) -> Result<Self> {
        let (sender, alive) = mpsc::channel();
        let keep = move || match LocalPbuffer::new(zink, format, size) {
            Ok(pbuffer) => {
                // SAFETY: the call has no preconditions.
                let _ = sender.send(Ok((pbuffer.window, unsafe { GetCurrentThreadId() })));
                dispatch_messages();
            }
            Err(error) => _ = sender.send(Err(error)),
        };
        let no_thread = |error: &dyn std::fmt::Display| {
            Error::new(ErrorKind::BadAlloc, format!("the pbuffer's thread did not start: {error}"))
        };
        thread::Builder::new().name("tandem-pbuffer".into()).spawn(keep).map_err(|error| no_thread(&error))?;
        let (window, thread) = alive.recv().map_err(|error| no_thread(&error))??;
        Ok(Self { window, thread, alive: Mutex::new(alive) })
    }
}

impl Drop for Pbuffer {
    fn drop(&mut self) {
        // While the process exits the thread is gone already, and the post fails.
        // SAFETY: the message carries no pointer.
        if unsafe { PostThreadMessageW(self.thread, WM_QUIT, 0, 0) } != 0 {
            let _ = self.alive.get_mut().recv();
        }
    }
}

fn dispatch_messages() {
    // SAFETY: zeros are a valid message, and only one that the system has filled in is dispatched.
    unsafe {
        let mut message: MSG = std::mem::zeroed();
        while GetMessageW(&mut message, null_mut(), 0, 0) > 0 {
            DispatchMessageW(&message);
        }
    }
}
