//! GDI's description of a pixel format.

use super::pixel_format::{PixelFormat, SwapMethod, Wish};

const DOUBLE_BUFFER: u32 = 0x1;
const DRAW_TO_WINDOW: u32 = 0x4;
const SUPPORT_GDI: u32 = 0x10;
const SUPPORT_OPENGL: u32 = 0x20;
const SWAP_EXCHANGE: u32 = 0x200;
const SWAP_COPY: u32 = 0x400;
const SUPPORT_COMPOSITION: u32 = 0x8000;
const DEPTH_DONT_CARE: u32 = 0x2000_0000;
const DOUBLE_BUFFER_DONT_CARE: u32 = 0x4000_0000;

/// `PIXELFORMATDESCRIPTOR`, which has no padding.
#[derive(Default)]
#[repr(C)]
pub struct Descriptor {
    size: u16,
    version: u16,
    flags: u32,
    pixel_type: u8,
    color_bits: u8,
    /// Of red, green, blue and alpha.
    bits_and_shifts: [[u8; 2]; 4],
    accumulation_bits: u8,
    accumulation_channel_bits: [u8; 4],
    depth_bits: u8,
    stencil_bits: u8,
    auxiliary_buffers: u8,
    layer_type: u8,
    reserved: u8,
    layer_masks: [u32; 3],
}

impl Descriptor {
    pub fn new(format: PixelFormat) -> Self {
        let flags = [
            (true, SUPPORT_OPENGL),
            (format.double_buffer, DOUBLE_BUFFER),
            (format.draws_to_window, DRAW_TO_WINDOW),
            if format.supports_gdi { (true, SUPPORT_GDI) } else { (format.draws_to_window, SUPPORT_COMPOSITION) },
            (format.swap_method == SwapMethod::Exchange, SWAP_EXCHANGE),
            (format.swap_method == SwapMethod::Copy, SWAP_COPY),
        ];
        Self {
            size: size_of::<Self>() as u16,
            version: 1,
            flags: flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)).sum(),
            color_bits: format.color_bits.into_iter().fold(0, u8::saturating_add),
            bits_and_shifts: std::array::from_fn(|channel| [format.color_bits[channel], format.color_shifts[channel]]),
            accumulation_bits: format.accumulation_bits.saturating_mul(4),
            accumulation_channel_bits: [format.accumulation_bits; 4],
            depth_bits: format.depth_bits,
            stencil_bits: format.stencil_bits,
            ..Self::default()
        }
    }

    /// The format that it describes. The arguments are what only WGL_ARB_pixel_format can tell.
    pub fn format(&self, index: i32, is_float: bool, samples: u8) -> PixelFormat {
        PixelFormat {
            index,
            draws_to_window: self.has(DRAW_TO_WINDOW),
            supports_gdi: self.has(SUPPORT_GDI),
            double_buffer: self.has(DOUBLE_BUFFER),
            swap_method: match (self.has(SWAP_COPY), self.has(SWAP_EXCHANGE)) {
                (true, _) => SwapMethod::Copy,
                (false, true) => SwapMethod::Exchange,
                (false, false) => SwapMethod::Undefined,
            },
            is_float,
            color_bits: self.bits_and_shifts.map(|[bits, _]| bits),
            color_shifts: self.bits_and_shifts.map(|[_, shift]| shift),
            accumulation_bits: self.accumulation_channel_bits[0],
            depth_bits: self.depth_bits,
            stencil_bits: self.stencil_bits,
            samples,
        }
    }

    pub fn wish(&self, is_for_window: bool) -> Wish {
        Wish {
            window: is_for_window || self.has(DRAW_TO_WINDOW),
            double_buffer: (!self.has(DOUBLE_BUFFER_DONT_CARE)).then(|| self.has(DOUBLE_BUFFER)),
            red_bits: self.bits_and_shifts[0][0],
            alpha_bits: self.bits_and_shifts[3][0],
            accumulation: self.accumulation_bits > 0,
            depth_bits: (!self.has(DEPTH_DONT_CARE)).then_some(self.depth_bits),
            stencil_bits: self.stencil_bits,
        }
    }

    fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}
