//! A TrueType character's outline, from GDI.

use std::ptr::null_mut;

use lyon_tessellation::{
    math::{Point, point},
    path::Path,
};
use windows_sys::Win32::{
    Foundation::ERROR_INVALID_DATA,
    Graphics::Gdi::{
        FIXED, GGO_NATIVE, GGO_UNHINTED, GLYPHMETRICS, GetGlyphOutlineA, GetGlyphOutlineW, HDC, LOGFONTW, MAT2,
        TT_PRIM_CSPLINE, TT_PRIM_QSPLINE,
    },
};

use super::canvas::{self, Canvas, Charset, Result};

/// The size in pixels at which outlines are fetched. Most fonts are drawn on this grid.
pub const EM: f32 = 2048.0;

pub struct Font(Canvas);

impl Font {
    pub fn of(dc: HDC) -> Result<Self> {
        let font = canvas::font_of(dc)?;
        Canvas::new(&LOGFONTW { lfHeight: -EM as i32, lfWidth: 0, lfEscapement: 0, lfOrientation: 0, ..font }).map(Self)
    }

    /// Both are in pixels.
    pub fn glyph(&self, charset: Charset, character: u32) -> Result<(GLYPHMETRICS, Path)> {
        let get = match charset {
            Charset::Ansi => GetGlyphOutlineA,
            Charset::Unicode => GetGlyphOutlineW,
        };
        let [zero, one] = [0, 1].map(|value| FIXED { fract: 0, value });
        let (identity, mut metrics) = (MAT2 { eM11: one, eM12: zero, eM21: zero, eM22: one }, GLYPHMETRICS::default());
        let mut fetch = |words: &mut [u32]| {
            let (size, out) =
                (size_of_val(words) as u32, if words.is_empty() { null_mut() } else { words.as_mut_ptr() });
            // SAFETY: the DC is live, and the buffer has the size that is stated.
            match unsafe {
                get(self.0.dc, character, GGO_NATIVE | GGO_UNHINTED, &mut metrics, size, out.cast(), &identity)
            } {
                u32::MAX => Err(ERROR_INVALID_DATA),
                size => Ok(size as usize),
            }
        };
        let mut words = vec![0; fetch(&mut [])? / 4];
        fetch(&mut words)?;
        Ok((metrics, parse(&words).ok_or(ERROR_INVALID_DATA)?))
    }
}

fn points(words: &[u32]) -> Vec<Point> {
    let number = |fixed: u32| fixed as i32 as f32 / 65536.0;
    words.chunks_exact(2).map(|pair| point(number(pair[0]), number(pair[1]))).collect()
}

/// Reads each `TTPOLYGONHEADER` and its `TTPOLYCURVE`s.
fn parse(mut words: &[u32]) -> Option<Path> {
    let mut path = Path::builder();
    while let Some(&size) = words.first() {
        let (header, mut curves) = words.split_off(..size as usize / 4)?.split_at_checked(4)?;
        path.begin(points(&header[2..])[0]);
        while let Some(&word) = curves.split_off_first() {
            let points = points(curves.split_off(..2 * (word >> 16) as usize)?);
            match word & 0xFFFF {
                // Between two control points the curve passes through their middle.
                TT_PRIM_QSPLINE => {
                    for (index, pair) in points.windows(2).enumerate() {
                        let is_last = index + 2 == points.len();
                        path.quadratic_bezier_to(pair[0], if is_last { pair[1] } else { pair[0].lerp(pair[1], 0.5) });
                    }
                }
                TT_PRIM_CSPLINE => {
                    for triple in points.chunks_exact(3) {
                        path.cubic_bezier_to(triple[0], triple[1], triple[2]);
                    }
                }
                _ => {
                    for &point in &points {
                        path.line_to(point);
                    }
                }
            }
        }
        path.close();
    }
    Some(path.build())
}
