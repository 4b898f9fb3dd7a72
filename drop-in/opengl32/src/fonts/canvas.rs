//! A memory DC with a copy of the program's font, which leaves the program's DC as it is.

use std::ptr::null_mut;

use windows_sys::Win32::{
    Foundation::{ERROR_INVALID_HANDLE, ERROR_NO_SYSTEM_RESOURCES},
    Graphics::Gdi::{
        CreateCompatibleDC, CreateFontIndirectW, DeleteDC, DeleteObject, GetCurrentObject, GetObjectW, HDC, HGDIOBJ,
        LOGFONTW, OBJ_FONT, SelectObject,
    },
};

/// The error is for `GetLastError`.
pub type Result<T> = std::result::Result<T, u32>;

#[derive(Clone, Copy)]
pub enum Charset {
    /// That of the font.
    Ansi,
    Unicode,
}

pub fn font_of(dc: HDC) -> Result<LOGFONTW> {
    let mut font = LOGFONTW::default();
    // SAFETY: GDI checks the handles, and the structure has the size that is stated.
    match unsafe {
        GetObjectW(GetCurrentObject(dc, OBJ_FONT as u32), size_of::<LOGFONTW>() as i32, (&raw mut font).cast())
    } {
        0 => Err(ERROR_INVALID_HANDLE),
        _ => Ok(font),
    }
}

pub struct Canvas {
    pub dc: HDC,
    objects: Vec<HGDIOBJ>,
}

impl Canvas {
    pub fn new(font: &LOGFONTW) -> Result<Self> {
        // SAFETY: NULL stands for the screen.
        let mut canvas = Self { dc: unsafe { CreateCompatibleDC(null_mut()) }, objects: Vec::new() };
        // SAFETY: the structure is valid.
        canvas.select(unsafe { CreateFontIndirectW(font) })?;
        Ok(canvas)
    }

    /// Takes a new GDI object over.
    pub fn select(&mut self, object: HGDIOBJ) -> Result<()> {
        self.objects.push(object);
        // SAFETY: GDI checks the handles.
        if unsafe { SelectObject(self.dc, object) }.is_null() { Err(ERROR_NO_SYSTEM_RESOURCES) } else { Ok(()) }
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        // SAFETY: the handles are NULL or its own, and the objects are free once the DC has gone.
        unsafe {
            DeleteDC(self.dc);
            for &object in &self.objects {
                DeleteObject(object);
            }
        }
    }
}
