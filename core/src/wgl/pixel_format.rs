//! Pixel formats. A context and a window on different GPUs must agree on an index, so every DC has this one list.

use super::{Error, Result};

const NUMBER_PIXEL_FORMATS: i32 = 0x2000;
const DRAW_TO_WINDOW: i32 = 0x2001;
const DRAW_TO_BITMAP: i32 = 0x2002;
const ACCELERATION: i32 = 0x2003;
const NEED_PALETTE: i32 = 0x2004;
const SWAP_LAYER_BUFFERS: i32 = 0x2006;
const SWAP_METHOD: i32 = 0x2007;
const NUMBER_OVERLAYS: i32 = 0x2008;
const NUMBER_UNDERLAYS: i32 = 0x2009;
const TRANSPARENT: i32 = 0x200A;
const SHARE_DEPTH: i32 = 0x200C;
const SHARE_ACCUM: i32 = 0x200E;
const SUPPORT_GDI: i32 = 0x200F;
const SUPPORT_OPENGL: i32 = 0x2010;
const DOUBLE_BUFFER: i32 = 0x2011;
const STEREO: i32 = 0x2012;
const PIXEL_TYPE: i32 = 0x2013;
const COLOR_BITS: i32 = 0x2014;
const RED_BITS: i32 = 0x2015;
const RED_SHIFT: i32 = 0x2016;
const GREEN_BITS: i32 = 0x2017;
const GREEN_SHIFT: i32 = 0x2018;
const BLUE_BITS: i32 = 0x2019;
const BLUE_SHIFT: i32 = 0x201A;
const ALPHA_BITS: i32 = 0x201B;
const ALPHA_SHIFT: i32 = 0x201C;
const ACCUM_BITS: i32 = 0x201D;
const ACCUM_ALPHA_BITS: i32 = 0x2021;
const DEPTH_BITS: i32 = 0x2022;
const STENCIL_BITS: i32 = 0x2023;
const AUX_BUFFERS: i32 = 0x2024;
const FULL_ACCELERATION: i32 = 0x2027;
const SWAP_UNDEFINED: i32 = 0x202A;
const TYPE_RGBA: i32 = 0x202B;
const DRAW_TO_PBUFFER: i32 = 0x202D;
const MAX_PBUFFER_PIXELS: i32 = 0x202E;
const MAX_PBUFFER_WIDTH: i32 = 0x202F;
const MAX_PBUFFER_HEIGHT: i32 = 0x2030;
const TRANSPARENT_RED_VALUE: i32 = 0x2037;
const TRANSPARENT_INDEX_VALUE: i32 = 0x203B;
const SAMPLE_BUFFERS: i32 = 0x2041;
const SAMPLES: i32 = 0x2042;

/// The least that a GPU with OpenGL 4.1 can render to.
pub const MAX_PBUFFER_SIZE: i32 = 16384;

/// Zink has no config with 16 bits of depth and 32 of colour.
const DEPTH_STENCIL_BITS: [(u8, u8); 2] = [(24, 8), (0, 0)];
/// Vulkan requires 4 samples of every GPU.
const SAMPLE_COUNTS: [u8; 2] = [0, 4];

/// Every format has 8 bits each of red, green, blue and alpha, and can draw to a pbuffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PixelFormat {
    /// From 1.
    pub index: i32,
    pub double_buffer: bool,
    pub depth_bits: u8,
    pub stencil_bits: u8,
    pub samples: u8,
}

/// What `ChoosePixelFormat` goes by. `None` is "do not care".
#[derive(Clone, Copy, Debug)]
pub struct Wish {
    pub window: bool,
    pub double_buffer: Option<bool>,
    pub depth_bits: Option<u8>,
    pub stencil_bits: u8,
}

impl Default for PixelFormat {
    /// For a window whose program has set no format.
    fn default() -> Self {
        Self { index: 1, double_buffer: true, depth_bits: 24, stencil_bits: 8, samples: 0 }
    }
}

impl PixelFormat {
    pub const COUNT: i32 = (SAMPLE_COUNTS.len() * 2 * DEPTH_STENCIL_BITS.len()) as i32;

    fn all() -> impl Iterator<Item = Self> {
        let buffers = SAMPLE_COUNTS.into_iter().flat_map(|samples| [(samples, true), (samples, false)]);
        let formats = buffers.flat_map(|buffers| DEPTH_STENCIL_BITS.map(|bits| (buffers, bits)));
        formats.zip(1..).map(|(((samples, double_buffer), (depth_bits, stencil_bits)), index)| Self {
            index,
            double_buffer,
            depth_bits,
            stencil_bits,
            samples,
        })
    }

    pub fn from_index(index: i32) -> Result<Self> {
        Self::all().find(|format| format.index == index).ok_or(Error::InvalidPixelFormat)
    }

    /// EGL has no single-buffered windows.
    pub fn draws_to_window(self) -> bool {
        self.double_buffer
    }

    /// The nearest format, as `ChoosePixelFormat` never refuses a wish.
    pub fn nearest(wish: Wish) -> Self {
        let distance = |format: &Self| {
            let depth_bits = wish.depth_bits.unwrap_or(0);
            let wrong_buffers = wish.double_buffer.is_some_and(|wanted| wanted != format.double_buffer);
            let missing =
                (wish.stencil_bits.saturating_sub(format.stencil_bits), depth_bits.saturating_sub(format.depth_bits));
            (wrong_buffers, missing, format.samples, format.depth_bits)
        };
        Self::all().filter(|format| !wish.window || format.draws_to_window()).min_by_key(distance).unwrap_or_default()
    }

    /// The formats that meet the attributes of `wglChoosePixelFormatARB`, leanest first.
    pub fn matching(attributes: &[[i32; 2]]) -> Result<Vec<Self>> {
        let mut formats: Vec<Self> = Self::all().collect();
        for &[name, wanted] in attributes {
            Self::default().attribute(name)?;
            formats.retain(|format| format.attribute(name).is_ok_and(|value| meets(name, value, wanted)));
        }
        formats.sort_by_key(|format| (format.samples, format.depth_bits));
        Ok(formats)
    }

    /// For `wglGetPixelFormatAttribivARB`, which may ask for the number of formats with any index.
    pub fn query(index: i32, name: i32) -> Result<i32> {
        if name == NUMBER_PIXEL_FORMATS { Ok(Self::COUNT) } else { Self::from_index(index)?.attribute(name) }
    }

    fn attribute(self, name: i32) -> Result<i32> {
        Ok(match name {
            NUMBER_PIXEL_FORMATS => Self::COUNT,
            DRAW_TO_WINDOW => self.draws_to_window().into(),
            DOUBLE_BUFFER => self.double_buffer.into(),
            DEPTH_BITS => self.depth_bits.into(),
            STENCIL_BITS => self.stencil_bits.into(),
            SAMPLE_BUFFERS => (self.samples > 0).into(),
            SAMPLES => self.samples.into(),
            SUPPORT_OPENGL | DRAW_TO_PBUFFER | SHARE_DEPTH..=SHARE_ACCUM => 1,
            ACCELERATION => FULL_ACCELERATION,
            SWAP_METHOD => SWAP_UNDEFINED,
            PIXEL_TYPE => TYPE_RGBA,
            COLOR_BITS => 32,
            RED_BITS | GREEN_BITS | BLUE_BITS | ALPHA_BITS | GREEN_SHIFT => 8,
            RED_SHIFT => 16,
            ALPHA_SHIFT => 24,
            MAX_PBUFFER_WIDTH | MAX_PBUFFER_HEIGHT => MAX_PBUFFER_SIZE,
            MAX_PBUFFER_PIXELS => MAX_PBUFFER_SIZE * MAX_PBUFFER_SIZE,
            DRAW_TO_BITMAP | SUPPORT_GDI | STEREO | BLUE_SHIFT | AUX_BUFFERS | NEED_PALETTE..=SWAP_LAYER_BUFFERS => 0,
            NUMBER_OVERLAYS..=TRANSPARENT | ACCUM_BITS..=ACCUM_ALPHA_BITS => 0,
            TRANSPARENT_RED_VALUE..=TRANSPARENT_INDEX_VALUE => 0,
            _ => return Err(Error::InvalidParameter),
        })
    }
}

/// WGL_ARB_pixel_format ignores some attributes, takes counts as minimums, and wants the rest exactly.
fn meets(name: i32, value: i32, wanted: i32) -> bool {
    match name {
        NUMBER_PIXEL_FORMATS | RED_SHIFT | GREEN_SHIFT | BLUE_SHIFT | ALPHA_SHIFT | TRANSPARENT => true,
        TRANSPARENT_RED_VALUE..=TRANSPARENT_INDEX_VALUE | MAX_PBUFFER_PIXELS..=MAX_PBUFFER_HEIGHT => true,
        COLOR_BITS..=AUX_BUFFERS | NUMBER_OVERLAYS | NUMBER_UNDERLAYS | SAMPLE_BUFFERS | SAMPLES => value >= wanted,
        ACCELERATION | SWAP_METHOD | PIXEL_TYPE => value == wanted,
        _ => (value != 0) == (wanted != 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_is_the_first_of_the_list() {
        assert_eq!(PixelFormat::from_index(1), Ok(PixelFormat::default()));
        assert_eq!(PixelFormat::all().count() as i32, PixelFormat::COUNT);
    }

    #[test]
    fn the_nearest_format_has_enough_bits_and_no_more() {
        let nearest = |window, double_buffer, depth_bits, stencil_bits| {
            let format = PixelFormat::nearest(Wish { window, double_buffer, depth_bits, stencil_bits });
            (format.double_buffer, format.depth_bits, format.stencil_bits, format.samples)
        };
        assert_eq!(nearest(true, Some(false), Some(0), 0), (true, 0, 0, 0));
        assert_eq!(nearest(false, Some(false), Some(15), 0), (false, 24, 8, 0));
        assert_eq!(nearest(false, None, Some(32), 0), (true, 24, 8, 0));
        assert_eq!(nearest(true, Some(true), None, 1), (true, 24, 8, 0));
    }

    #[test]
    fn counts_are_minimums_and_switches_are_exact() {
        let indexes = |attributes: &[[i32; 2]]| {
            PixelFormat::matching(attributes).map(|formats| formats.iter().map(|it| it.index).collect::<Vec<_>>())
        };
        assert_eq!(indexes(&[[RED_BITS, 1], [DOUBLE_BUFFER, 7], [RED_SHIFT, 99]]), Ok(vec![2, 1, 6, 5]));
        assert_eq!(indexes(&[[SAMPLES, 2], [STENCIL_BITS, 8], [DOUBLE_BUFFER, 0]]), Ok(vec![7]));
        assert_eq!(indexes(&[[STEREO, 1]]), Ok(vec![]));
        assert_eq!(indexes(&[[STEREO, 1], [0x1234, 0]]), Err(Error::InvalidParameter));
    }
}
