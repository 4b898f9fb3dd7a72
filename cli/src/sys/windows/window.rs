//! The window that WGL needs before it makes a context.

use std::{
    io,
    ptr::{null, null_mut},
};

use windows_sys::{
    Win32::{
        Foundation::HWND,
        Graphics::{
            Gdi::{GetDC, HDC, ReleaseDC},
            OpenGL::{
                ChoosePixelFormat, PFD_DRAW_TO_WINDOW, PFD_SUPPORT_OPENGL, PIXELFORMATDESCRIPTOR, SetPixelFormat,
            },
        },
        UI::WindowsAndMessaging::{CreateWindowExW, DestroyWindow, WS_POPUP},
    },
    w,
};

use super::check;

/// It has a pixel format of the `opengl32.dll` that the process has loaded.
pub struct HiddenWindow {
    window: HWND,
    pub dc: HDC,
}

impl HiddenWindow {
    pub fn new() -> io::Result<Self> {
        let wanted = PIXELFORMATDESCRIPTOR {
            nSize: size_of::<PIXELFORMATDESCRIPTOR>() as u16,
            nVersion: 1,
            dwFlags: PFD_DRAW_TO_WINDOW | PFD_SUPPORT_OPENGL,
            cColorBits: 24,
            ..Default::default()
        };
        // SAFETY: the class is one of the system's, the descriptor is whole, and GDI checks its handles.
        unsafe {
            let none = null_mut();
            let window = CreateWindowExW(0, w!("STATIC"), null(), WS_POPUP, 0, 0, 32, 32, none, none, none, null());
            check((!window.is_null()).into())?;
            let hidden = Self { window, dc: GetDC(window) };
            check(SetPixelFormat(hidden.dc, ChoosePixelFormat(hidden.dc, &wanted), &wanted))?;
            Ok(hidden)
        }
    }
}

impl Drop for HiddenWindow {
    fn drop(&mut self) {
        // SAFETY: both handles are this value's, which cannot leave the window's thread.
        unsafe {
            ReleaseDC(self.window, self.dc);
            DestroyWindow(self.window);
        }
    }
}
