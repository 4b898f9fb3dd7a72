//! Windows as drawables. Mesa keeps its buffers by window, and takes a DC only to find the window.

use std::ptr;

use windows_sys::Win32::{
    Foundation::{HWND, RECT},
    Graphics::Gdi::{GetDC, HDC, ReleaseDC, WindowFromDC},
    UI::WindowsAndMessaging::{GetClassNameA, GetClientRect, IsWindow},
};

/// An `HWND`. Any value may be passed to the system, which checks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Window(pub usize);

impl Window {
    pub fn of_dc(dc: HDC) -> Option<Self> {
        // SAFETY: the system checks the handle.
        let window = unsafe { WindowFromDC(dc) };
        (!window.is_null()).then(|| Self(window.addr()))
    }

    fn handle(self) -> HWND {
        ptr::without_provenance_mut(self.0)
    }

    pub fn exists(self) -> bool {
        // SAFETY: the system checks the handle.
        unsafe { IsWindow(self.handle()) != 0 }
    }

    /// Whether it is one of the hidden windows that Mesa makes its pbuffers of.
    pub fn is_mesas(self) -> bool {
        let mut class = [0; 16];
        // SAFETY: the array has as much room as is stated.
        let length = unsafe { GetClassNameA(self.handle(), class.as_mut_ptr(), class.len() as i32) };
        class.get(..length as usize) == Some(b"wglpbuffer")
    }

    pub fn size(self) -> [i32; 2] {
        let mut area = RECT { left: 0, top: 0, right: 0, bottom: 0 };
        // SAFETY: the rectangle is writable, and stays empty if the window has gone.
        unsafe { GetClientRect(self.handle(), &mut area) };
        [area.right, area.bottom]
    }

    /// Runs `work` with a DC of the window. The program's own may have been released, or belong to another thread.
    pub fn with_dc<T>(self, work: impl FnOnce(HDC) -> T) -> Option<T> {
        // SAFETY: the system checks the handle.
        let dc = unsafe { GetDC(self.handle()) };
        if dc.is_null() {
            return None;
        }
        let result = work(dc);
        // SAFETY: the DC was fetched above, on this thread.
        unsafe { ReleaseDC(self.handle(), dc) };
        Some(result)
    }
}
