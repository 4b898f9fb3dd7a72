//! Pixel formats. A context and a window on different GPUs must agree on an index, so every DC has the same list.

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
const ACCUM_RED_BITS: i32 = 0x201E;
const ACCUM_ALPHA_BITS: i32 = 0x2021;
const DEPTH_BITS: i32 = 0x2022;
const STENCIL_BITS: i32 = 0x2023;
const AUX_BUFFERS: i32 = 0x2024;
const FULL_ACCELERATION: i32 = 0x2027;
const TYPE_RGBA: i32 = 0x202B;
const DRAW_TO_PBUFFER: i32 = 0x202D;
const MAX_PBUFFER_PIXELS: i32 = 0x202E;
const MAX_PBUFFER_WIDTH: i32 = 0x202F;
const MAX_PBUFFER_HEIGHT: i32 = 0x2030;
const TRANSPARENT_RED_VALUE: i32 = 0x2037;
const TRANSPARENT_INDEX_VALUE: i32 = 0x203B;
const SAMPLE_BUFFERS: i32 = 0x2041;
const SAMPLES: i32 = 0x2042;
const SRGB_CAPABLE: i32 = 0x20A9;
const TYPE_RGBA_FLOAT: i32 = 0x21A0;

/// What a swap leaves in the back buffer. The values are those of `WGL_SWAP_METHOD_ARB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SwapMethod {
    Exchange = 0x2028,
    Copy = 0x2029,
    Undefined = 0x202A,
}

/// Every format can draw to a pbuffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PixelFormat {
    /// From 1.
    pub index: i32,
    pub draws_to_window: bool,
    pub supports_gdi: bool,
    pub double_buffer: bool,
    pub swap_method: SwapMethod,
    pub is_float: bool,
    /// Of red, green, blue and alpha.
    pub color_bits: [u8; 4],
    pub color_shifts: [u8; 4],
    /// Of each channel.
    pub accumulation_bits: u8,
    pub depth_bits: u8,
    pub stencil_bits: u8,
    pub samples: u8,
}

/// What `ChoosePixelFormat` goes by. `None` is "do not care".
#[derive(Clone, Copy, Debug, Default)]
pub struct Wish {
    pub window: bool,
    pub double_buffer: Option<bool>,
    pub red_bits: u8,
    pub alpha_bits: u8,
    pub accumulation: bool,
    pub depth_bits: Option<u8>,
    pub stencil_bits: u8,
}

impl Wish {
    /// For a window or a context whose program has set no format.
    pub const USUAL: Self = Self {
        window: true,
        double_buffer: Some(true),
        red_bits: 8,
        alpha_bits: 8,
        accumulation: false,
        depth_bits: Some(24),
        stencil_bits: 8,
    };
}

impl PixelFormat {
    /// Whether it is the same format, perhaps in another GPU's list.
    pub fn is_like(self, other: Self) -> bool {
        self == Self { index: self.index, ..other }
    }

    /// Less is preferred. Swapchains have 8 bits a channel on every driver, and a context with no format 24 of depth.
    fn excess(self) -> impl Ord + use<> {
        let is_unusual = [self.is_float, self.color_bits[0] != 8, ![0, 24].contains(&self.depth_bits)];
        (self.samples, is_unusual, self.accumulation_bits, self.supports_gdi, self.depth_bits, self.stencil_bits)
    }
}

/// The formats of a process, with those that GDI's functions know first.
#[derive(Debug)]
pub struct PixelFormats {
    formats: Vec<PixelFormat>,
    gdi_count: i32,
    max_pbuffer_size: i32,
}

impl PixelFormats {
    /// `None` unless there is a format for GDI. Each format's index is its place in the list.
    pub fn new(formats: Vec<PixelFormat>, gdi_count: i32, max_pbuffer_size: i32) -> Option<Self> {
        (1..=formats.len() as i32).contains(&gdi_count).then_some(Self { formats, gdi_count, max_pbuffer_size })
    }

    /// The formats that EGL has on every GPU.
    pub fn of_egl() -> Self {
        /// The least that a GPU with OpenGL 4.1 can render to.
        const MAX_PBUFFER_SIZE: i32 = 16384;
        let mut formats = Vec::new();
        // Vulkan requires 4 samples of every GPU, and Zink has no config with 16 bits of depth and 32 of colour.
        for samples in [0, 4] {
            for double_buffer in [true, false] {
                for (depth_bits, stencil_bits) in [(24, 8), (0, 0)] {
                    formats.push(PixelFormat {
                        index: formats.len() as i32 + 1,
                        // EGL has no single-buffered windows.
                        draws_to_window: double_buffer,
                        supports_gdi: false,
                        double_buffer,
                        swap_method: SwapMethod::Undefined,
                        is_float: false,
                        color_bits: [8; 4],
                        color_shifts: [16, 8, 0, 24],
                        accumulation_bits: 0,
                        depth_bits,
                        stencil_bits,
                        samples,
                    });
                }
            }
        }
        Self { gdi_count: formats.len() as i32, formats, max_pbuffer_size: MAX_PBUFFER_SIZE }
    }

    /// How many `DescribePixelFormat` counts.
    pub fn gdi_count(&self) -> i32 {
        self.gdi_count
    }

    pub fn max_pbuffer_size(&self) -> i32 {
        self.max_pbuffer_size
    }

    pub fn get(&self, index: i32) -> Result<PixelFormat> {
        let place = usize::try_from(index).ok().and_then(|index| index.checked_sub(1));
        place.and_then(|place| self.formats.get(place)).copied().ok_or(Error::InvalidPixelFormat)
    }

    /// This list's equal of another list's format.
    pub fn like(&self, format: PixelFormat) -> Option<PixelFormat> {
        self.get(format.index).into_iter().chain(self.formats.iter().copied()).find(|own| own.is_like(format))
    }

    pub fn usual(&self) -> PixelFormat {
        self.nearest(Wish::USUAL)
    }

    /// The nearest format, as `ChoosePixelFormat` never refuses a wish.
    pub fn nearest(&self, wish: Wish) -> PixelFormat {
        let distance = |format: &PixelFormat| {
            let wrong_buffers = wish.double_buffer.is_some_and(|wanted| wanted != format.double_buffer);
            let missing = [
                wish.stencil_bits.saturating_sub(format.stencil_bits),
                wish.depth_bits.unwrap_or(0).saturating_sub(format.depth_bits),
                wish.alpha_bits.min(8).saturating_sub(format.color_bits[3]),
                u8::from(wish.accumulation && format.accumulation_bits == 0),
                // Programs put the bits of a whole pixel here too.
                if wish.red_bits == 10 { 10u8.saturating_sub(format.color_bits[0]) } else { 0 },
            ];
            (wish.window && !format.draws_to_window, format.is_float, wrong_buffers, missing, format.excess())
        };
        self.formats[..self.gdi_count as usize].iter().copied().min_by_key(distance).expect("there is a format for GDI")
    }

    /// The formats that meet the attributes of `wglChoosePixelFormatARB`, leanest first.
    pub fn matching(&self, attributes: &[[i32; 2]]) -> Result<Vec<PixelFormat>> {
        let mut formats = self.formats.clone();
        // Programs ask for sRGB without looking for its extension, and Mesa lets them.
        for &[name, wanted] in attributes.iter().filter(|[name, _]| *name != SRGB_CAPABLE) {
            self.attribute(self.formats[0], name)?;
            formats.retain(|&format| self.attribute(format, name).is_ok_and(|value| meets(name, value, wanted)));
        }
        formats.sort_by_key(|format| format.excess());
        Ok(formats)
    }

    /// For `wglGetPixelFormatAttribivARB`, which may ask for the number of formats with any index.
    pub fn query(&self, index: i32, name: i32) -> Result<i32> {
        self.attribute(self.get(if name == NUMBER_PIXEL_FORMATS { 1 } else { index })?, name)
    }

    fn attribute(&self, format: PixelFormat, name: i32) -> Result<i32> {
        let channel = |red: i32| ((name - red) / 2) as usize;
        Ok(match name {
            NUMBER_PIXEL_FORMATS => self.formats.len() as i32,
            DRAW_TO_WINDOW => format.draws_to_window.into(),
            SUPPORT_GDI => format.supports_gdi.into(),
            DOUBLE_BUFFER => format.double_buffer.into(),
            SWAP_METHOD => format.swap_method as i32,
            PIXEL_TYPE if format.is_float => TYPE_RGBA_FLOAT,
            PIXEL_TYPE => TYPE_RGBA,
            COLOR_BITS => format.color_bits.into_iter().map(i32::from).sum(),
            RED_BITS | GREEN_BITS | BLUE_BITS | ALPHA_BITS => format.color_bits[channel(RED_BITS)].into(),
            RED_SHIFT | GREEN_SHIFT | BLUE_SHIFT | ALPHA_SHIFT => format.color_shifts[channel(RED_SHIFT)].into(),
            ACCUM_BITS => 4 * i32::from(format.accumulation_bits),
            ACCUM_RED_BITS..=ACCUM_ALPHA_BITS => format.accumulation_bits.into(),
            DEPTH_BITS => format.depth_bits.into(),
            STENCIL_BITS => format.stencil_bits.into(),
            SAMPLE_BUFFERS => (format.samples > 0).into(),
            SAMPLES => format.samples.into(),
            SUPPORT_OPENGL | DRAW_TO_PBUFFER | SHARE_DEPTH..=SHARE_ACCUM => 1,
            ACCELERATION => FULL_ACCELERATION,
            MAX_PBUFFER_WIDTH | MAX_PBUFFER_HEIGHT => self.max_pbuffer_size,
            MAX_PBUFFER_PIXELS => self.max_pbuffer_size.saturating_mul(self.max_pbuffer_size),
            DRAW_TO_BITMAP | STEREO | AUX_BUFFERS | NEED_PALETTE..=SWAP_LAYER_BUFFERS => 0,
            NUMBER_OVERLAYS..=TRANSPARENT | TRANSPARENT_RED_VALUE..=TRANSPARENT_INDEX_VALUE => 0,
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
    fn the_usual_format_of_egl_is_the_first() {
        assert_eq!(PixelFormats::of_egl().usual().index, 1);
    }

    #[test]
    fn the_nearest_format_has_enough_bits_and_no_more() {
        let nearest = |window, double_buffer, depth_bits, stencil_bits| {
            let wish = Wish { window, double_buffer, depth_bits, stencil_bits, ..Wish::default() };
            let format = PixelFormats::of_egl().nearest(wish);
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
            let formats = PixelFormats::of_egl().matching(attributes);
            formats.map(|formats| formats.iter().map(|it| it.index).collect::<Vec<_>>())
        };
        assert_eq!(indexes(&[[RED_BITS, 1], [DOUBLE_BUFFER, 7], [RED_SHIFT, 99]]), Ok(vec![2, 1, 6, 5]));
        assert_eq!(indexes(&[[SAMPLES, 2], [STENCIL_BITS, 8], [DOUBLE_BUFFER, 0], [SRGB_CAPABLE, 1]]), Ok(vec![7]));
        assert_eq!(indexes(&[[STEREO, 1]]), Ok(vec![]));
        assert_eq!(indexes(&[[STEREO, 1], [0x1234, 0]]), Err(Error::InvalidParameter));
    }

    #[test]
    fn a_format_is_found_in_a_list_of_another_order() {
        let first = PixelFormats::of_egl();
        let reversed = first.formats[1..].iter().rev().zip(1..).map(|(&format, index)| PixelFormat { index, ..format });
        let second = PixelFormats::new(reversed.collect(), 7, 1).unwrap();
        let found = [1, 2, 8].map(|index| second.like(first.get(index).unwrap()).map(|format| format.index));
        assert_eq!(found, [None, Some(7), Some(1)]);
    }
}
