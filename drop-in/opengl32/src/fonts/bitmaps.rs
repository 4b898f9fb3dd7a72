//! `wglUseFontBitmaps`. GDI draws each character, since it has no outline to give for a raster font such as the default.

use std::ptr::{null, null_mut};

use windows_sys::Win32::{
    Foundation::{ERROR_INVALID_DATA, SIZE},
    Graphics::Gdi::{
        BITMAPINFOHEADER, CreateDIBSection, DIB_RGB_COLORS, GdiFlush, GetTextExtentPoint32A, GetTextExtentPoint32W,
        GetTextMetricsW, HDC, LOGFONTW, NONANTIALIASED_QUALITY, SetBkMode, SetTextAlign, SetTextColor, TA_BASELINE,
        TEXTMETRICW, TRANSPARENT, TextOutA, TextOutW,
    },
};

use super::canvas::{self, Canvas, Charset, Result};
use crate::gl::{glBitmap, glEndList, glNewList, glPixelStorei, glPopClientAttrib, glPushClientAttrib};

const COMPILE: u32 = 0x1300;
const CLIENT_PIXEL_STORE_BIT: u32 = 1;
const UNPACK_LSB_FIRST: u32 = 0x0CF1;
const UNPACK_ROW_LENGTH: u32 = 0x0CF2;
const UNPACK_SKIP_ROWS: u32 = 0x0CF3;
const UNPACK_SKIP_PIXELS: u32 = 0x0CF4;
const UNPACK_ALIGNMENT: u32 = 0x0CF5;
const WHITE: u32 = 0xFF_FFFF;

/// `BITMAPINFO` for one bit a pixel.
#[repr(C)]
struct MonochromeInfo {
    header: BITMAPINFOHEADER,
    colors: [u32; 2],
}

/// A bitmap that has room for any character around its centre. As in GL, its rows run upwards.
struct Sheet {
    canvas: Canvas,
    bits: *mut u8,
    /// A multiple of 32, so rows have no padding.
    side: i32,
    /// Of the baseline, in radians.
    angle: f32,
}

impl Sheet {
    fn new(font: LOGFONTW) -> Result<Self> {
        let mut canvas = Canvas::new(&LOGFONTW { lfQuality: NONANTIALIASED_QUALITY, ..font })?;
        let (mut metrics, mut bits) = (TEXTMETRICW::default(), null_mut());
        // SAFETY: the DC is live, and the structure writable.
        unsafe { GetTextMetricsW(canvas.dc, &mut metrics) };
        let side = (metrics.tmMaxCharWidth + metrics.tmHeight) / 16 * 32 + 32;
        let header = BITMAPINFOHEADER {
            biSize: size_of::<BITMAPINFOHEADER>() as u32,
            biWidth: side,
            biHeight: side,
            biPlanes: 1,
            biBitCount: 1,
            ..Default::default()
        };
        let info = MonochromeInfo { header, colors: [0, WHITE] };
        // SAFETY: the header is followed by the two colours that it calls for, and the DC is live.
        unsafe {
            canvas.select(CreateDIBSection(
                canvas.dc,
                (&raw const info).cast(),
                DIB_RGB_COLORS,
                &mut bits,
                null_mut(),
                0,
            ))?;
            SetTextColor(canvas.dc, WHITE);
            SetBkMode(canvas.dc, TRANSPARENT as i32);
            SetTextAlign(canvas.dc, TA_BASELINE);
        }
        Ok(Self { canvas, bits: bits.cast(), side, angle: (font.lfEscapement as f32 / 10.0).to_radians() })
    }

    fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the bitmap has this size and lives as long as the canvas, and GDI has no drawing left to do in it.
        unsafe {
            GdiFlush();
            std::slice::from_raw_parts_mut(self.bits, self.side as usize / 8 * self.side as usize)
        }
    }

    /// Returns how far the character advances.
    fn draw(&mut self, charset: Charset, character: u32) -> Result<i32> {
        self.bytes().fill(0);
        let (dc, centre, mut size) = (self.canvas.dc, self.side / 2, SIZE::default());
        // SAFETY: the DC is live, and each text is as long as is stated.
        let is_drawn = unsafe {
            match charset {
                Charset::Ansi => {
                    // A character of a double-byte code page has its lead byte above the other.
                    let bytes = (character as u16).to_be_bytes();
                    let text = &bytes[usize::from(bytes[0] == 0)..];
                    let (length, text) = (text.len() as i32, text.as_ptr());
                    GetTextExtentPoint32A(dc, text, length, &mut size) != 0
                        && TextOutA(dc, centre, centre, text, length) != 0
                }
                Charset::Unicode => {
                    let mut units = [0; 2];
                    let text =
                        char::from_u32(character).unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf16(&mut units);
                    let (length, text) = (text.len() as i32, text.as_ptr());
                    GetTextExtentPoint32W(dc, text, length, &mut size) != 0
                        && TextOutW(dc, centre, centre, text, length) != 0
                }
            }
        };
        if is_drawn { Ok(size.cx) } else { Err(ERROR_INVALID_DATA) }
    }

    /// The corner and the size of the part that is set, in whole bytes across.
    fn ink(&mut self) -> Option<([i32; 2], [i32; 2])> {
        let stride = self.side / 8;
        let set = self.bytes().iter().zip(0..).filter(|&(&byte, _)| byte != 0);
        let corners = set.map(|(_, at)| [at % stride * 8, at / stride]).map(|[x, y]| ([x, y], [x + 8, y + 1]));
        let (low, high) =
            corners.reduce(|(low, high), (from, to)| ([low[0].min(from[0]), low[1]], [high[0].max(to[0]), to[1]]))?;
        Some((low, [high[0] - low[0], high[1] - low[1]]))
    }

    /// The context unpacks rows of the sheet's length.
    fn compile(&mut self, charset: Charset, character: u32, list: u32) -> Result<()> {
        let advance = self.draw(charset, character)? as f32;
        let (ink, centre) = (self.ink(), self.side / 2);
        let ([left, bottom], [width, height]) = ink.unwrap_or_default();
        let (origin, (sine, cosine)) = ([centre - left, centre - bottom].map(|it| it as f32), self.angle.sin_cos());
        let bits = if ink.is_some() { self.bits.cast_const().cast() } else { null() };
        // SAFETY: the rectangle that GL reads is inside the bitmap.
        unsafe {
            glPixelStorei(UNPACK_SKIP_PIXELS, left);
            glPixelStorei(UNPACK_SKIP_ROWS, bottom);
            glNewList(list, COMPILE);
            glBitmap(width, height, origin[0], origin[1], advance * cosine, advance * sine, bits);
            glEndList();
        }
        Ok(())
    }
}

pub fn compile(dc: HDC, charset: Charset, mut lists: impl Iterator<Item = (u32, u32)>) -> Result<()> {
    let mut sheet = Sheet::new(canvas::font_of(dc)?)?;
    // SAFETY: none of these takes a pointer.
    unsafe {
        glPushClientAttrib(CLIENT_PIXEL_STORE_BIT);
        for (name, value) in [(UNPACK_LSB_FIRST, 0), (UNPACK_ROW_LENGTH, sheet.side), (UNPACK_ALIGNMENT, 4)] {
            glPixelStorei(name, value);
        }
    }
    let result = lists.try_for_each(|(character, list)| sheet.compile(charset, character, list));
    // SAFETY: it takes no argument.
    unsafe { glPopClientAttrib() };
    result
}
