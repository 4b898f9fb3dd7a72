//! Display lists that draw the characters of a DC's font.

mod bitmaps;
mod canvas;
mod glyph;
mod outlines;

use windows_sys::Win32::{
    Foundation::{ERROR_INVALID_OPERATION, ERROR_NO_SYSTEM_RESOURCES},
    Graphics::Gdi::HDC,
};

use self::{
    canvas::{Charset, Result},
    outlines::{Metrics, Style},
};
use crate::{gl::glGetString, wgl::fail};

const VERSION: u32 = 0x1F02;

/// Each character, with the name of its list.
fn lists(first: u32, count: u32, base: u32) -> impl Iterator<Item = (u32, u32)> {
    (0..count).map(move |index| (first.wrapping_add(index), base.wrapping_add(index)))
}

/// Runs the body of a function that needs a current context, and returns a `BOOL`.
fn in_context(body: impl FnOnce() -> Result<()>) -> i32 {
    // SAFETY: it takes no pointer.
    if unsafe { glGetString(VERSION) }.is_null() {
        return fail(ERROR_INVALID_OPERATION);
    }
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
    outcome.unwrap_or(Err(ERROR_NO_SYSTEM_RESOURCES)).map_or_else(fail, |()| 1)
}

macro_rules! exports {
    ($bitmaps:ident, $outlines:ident, $charset:expr) => {
        #[unsafe(no_mangle)]
        extern "system" fn $bitmaps(dc: HDC, first: u32, count: u32, base: u32) -> i32 {
            in_context(|| bitmaps::compile(dc, $charset, lists(first, count, base)))
        }

        #[unsafe(no_mangle)]
        unsafe extern "system" fn $outlines(
            dc: HDC,
            first: u32,
            count: u32,
            base: u32,
            deviation: f32,
            extrusion: f32,
            format: i32,
            out: *mut Metrics,
        ) -> i32 {
            in_context(|| {
                let style = Style::new(format, deviation, extrusion)?;
                let metrics = outlines::compile(dc, $charset, style, lists(first, count, base))?;
                if !out.is_null() {
                    // SAFETY: the program's array has an element for each character.
                    unsafe { out.copy_from(metrics.as_ptr(), metrics.len()) };
                }
                Ok(())
            })
        }
    };
}
exports!(wglUseFontBitmapsA, wglUseFontOutlinesA, Charset::Ansi);
exports!(wglUseFontBitmapsW, wglUseFontOutlinesW, Charset::Unicode);
