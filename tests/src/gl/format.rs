//! The formats that can be rendered to, and random texels for them.

use gl::*;

use crate::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Unorm,
    Srgb,
    Snorm,
    Float,
    Int,
    Uint,
    /// Depth, stencil or both.
    Depth,
}

impl Class {
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int | Self::Uint)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Format {
    name: &'static str,
    pub internal: u32,
    pub class: Class,
    /// Red, green, blue and alpha, or depth and stencil. For floating-point colours, the precision.
    pub bits: [u8; 4],
    /// The format, type and bytes a texel of an upload.
    pub upload: (u32, u32, usize),
    /// Whether OpenGL ES 3.1 with EXT_color_buffer_float can render to it.
    pub es: bool,
}

impl std::fmt::Debug for Format {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}

macro_rules! formats {
    ($(#[$doc:meta])* $list:ident; $($name:ident: $class:ident $bits:tt $upload:tt $es:literal,)*) => {
        impl Format {
            $(pub const $name: Self =
                Self { name: stringify!($name), internal: $name, class: Class::$class, bits: $bits, upload: $upload, es: $es };)*
            $(#[$doc])*
            pub const $list: &[Self] = &[$(Self::$name),*];
        }
    };
}

// Formats of the compatibility profile.
const ALPHA8: u32 = 0x803C;
const LUMINANCE8: u32 = 0x8040;
const LUMINANCE8_ALPHA8: u32 = 0x8045;
const INTENSITY8: u32 = 0x804B;

formats! {
    /// Some of each kind, which every stack can draw to.
    ALL;
    RGBA8: Unorm [8, 8, 8, 8] (RGBA, UNSIGNED_BYTE, 4) true,
    RGB8: Unorm [8, 8, 8, 0] (RGB, UNSIGNED_BYTE, 3) true,
    RG8: Unorm [8, 8, 0, 0] (RG, UNSIGNED_BYTE, 2) true,
    R8: Unorm [8, 0, 0, 0] (RED, UNSIGNED_BYTE, 1) true,
    RGB565: Unorm [5, 6, 5, 0] (RGB, UNSIGNED_SHORT_5_6_5, 2) true,
    RGBA4: Unorm [4, 4, 4, 4] (RGBA, UNSIGNED_SHORT_4_4_4_4, 2) true,
    RGB10_A2: Unorm [10, 10, 10, 2] (RGBA, UNSIGNED_INT_2_10_10_10_REV, 4) true,
    RGBA16: Unorm [16, 16, 16, 16] (RGBA, UNSIGNED_SHORT, 8) false,
    R16: Unorm [16, 0, 0, 0] (RED, UNSIGNED_SHORT, 2) false,
    SRGB8_ALPHA8: Srgb [8, 8, 8, 8] (RGBA, UNSIGNED_BYTE, 4) true,
    RGBA8_SNORM: Snorm [7, 7, 7, 7] (RGBA, BYTE, 4) false,
    RGBA16F: Float [10, 10, 10, 10] (RGBA, FLOAT, 16) true,
    RG16F: Float [10, 10, 0, 0] (RG, FLOAT, 8) true,
    RGBA32F: Float [23, 23, 23, 23] (RGBA, FLOAT, 16) true,
    R32F: Float [23, 0, 0, 0] (RED, FLOAT, 4) true,
    R11F_G11F_B10F: Float [6, 6, 5, 0] (RGB, FLOAT, 12) true,
    RGBA8UI: Uint [8, 8, 8, 8] (RGBA_INTEGER, UNSIGNED_BYTE, 4) true,
    RG16UI: Uint [16, 16, 0, 0] (RG_INTEGER, UNSIGNED_SHORT, 4) true,
    R32UI: Uint [32, 0, 0, 0] (RED_INTEGER, UNSIGNED_INT, 4) true,
    RGBA32UI: Uint [32, 32, 32, 32] (RGBA_INTEGER, UNSIGNED_INT, 16) true,
    RGB10_A2UI: Uint [10, 10, 10, 2] (RGBA_INTEGER, UNSIGNED_INT_2_10_10_10_REV, 4) true,
    R8I: Int [8, 0, 0, 0] (RED_INTEGER, BYTE, 1) true,
    RGBA16I: Int [16, 16, 16, 16] (RGBA_INTEGER, SHORT, 8) true,
    RG32I: Int [32, 32, 0, 0] (RG_INTEGER, INT, 8) true,
    DEPTH_COMPONENT16: Depth [16, 0, 0, 0] (DEPTH_COMPONENT, UNSIGNED_SHORT, 2) true,
    DEPTH_COMPONENT24: Depth [24, 0, 0, 0] (DEPTH_COMPONENT, UNSIGNED_INT, 4) true,
    DEPTH_COMPONENT32F: Depth [32, 0, 0, 0] (DEPTH_COMPONENT, FLOAT, 4) true,
    DEPTH24_STENCIL8: Depth [24, 8, 0, 0] (DEPTH_STENCIL, UNSIGNED_INT_24_8, 4) true,
    DEPTH32F_STENCIL8: Depth [32, 8, 0, 0] (DEPTH_STENCIL, FLOAT_32_UNSIGNED_INT_24_8_REV, 8) true,
    STENCIL_INDEX8: Depth [0, 8, 0, 0] (STENCIL_INDEX, UNSIGNED_BYTE, 1) true,
}

formats! {
    /// The other sized formats. OpenGL requires that those of OpenGL ES can be drawn to, and leaves most others to the stack.
    MORE;
    RGB5_A1: Unorm [5, 5, 5, 1] (RGBA, UNSIGNED_SHORT_5_5_5_1, 2) true,
    R3_G3_B2: Unorm [3, 3, 2, 0] (RGBA, UNSIGNED_BYTE, 4) false,
    RGB4: Unorm [4, 4, 4, 0] (RGBA, UNSIGNED_BYTE, 4) false,
    RGB5: Unorm [5, 5, 5, 0] (RGBA, UNSIGNED_BYTE, 4) false,
    RGBA2: Unorm [2, 2, 2, 2] (RGBA, UNSIGNED_BYTE, 4) false,
    RGB10: Unorm [10, 10, 10, 0] (RGBA, UNSIGNED_SHORT, 8) false,
    RGB12: Unorm [12, 12, 12, 0] (RGBA, UNSIGNED_SHORT, 8) false,
    RGBA12: Unorm [12, 12, 12, 12] (RGBA, UNSIGNED_SHORT, 8) false,
    RG16: Unorm [16, 16, 0, 0] (RG, UNSIGNED_SHORT, 4) false,
    RGB16: Unorm [16, 16, 16, 0] (RGB, UNSIGNED_SHORT, 6) false,
    SRGB8: Srgb [8, 8, 8, 0] (RGB, UNSIGNED_BYTE, 3) false,
    R8_SNORM: Snorm [7, 0, 0, 0] (RED, BYTE, 1) false,
    RG8_SNORM: Snorm [7, 7, 0, 0] (RG, BYTE, 2) false,
    RGB8_SNORM: Snorm [7, 7, 7, 0] (RGB, BYTE, 3) false,
    R16_SNORM: Snorm [15, 0, 0, 0] (RED, SHORT, 2) false,
    RG16_SNORM: Snorm [15, 15, 0, 0] (RG, SHORT, 4) false,
    RGB16_SNORM: Snorm [15, 15, 15, 0] (RGB, SHORT, 6) false,
    RGBA16_SNORM: Snorm [15, 15, 15, 15] (RGBA, SHORT, 8) false,
    R16F: Float [10, 0, 0, 0] (RED, FLOAT, 4) true,
    RGB16F: Float [10, 10, 10, 0] (RGB, FLOAT, 12) false,
    RG32F: Float [23, 23, 0, 0] (RG, FLOAT, 8) true,
    RGB32F: Float [23, 23, 23, 0] (RGB, FLOAT, 12) false,
    RGB9_E5: Float [8, 8, 8, 0] (RGB, FLOAT, 12) false,
    R8UI: Uint [8, 0, 0, 0] (RED_INTEGER, UNSIGNED_BYTE, 1) true,
    RG8UI: Uint [8, 8, 0, 0] (RG_INTEGER, UNSIGNED_BYTE, 2) true,
    RGB8UI: Uint [8, 8, 8, 0] (RGB_INTEGER, UNSIGNED_BYTE, 3) false,
    R16UI: Uint [16, 0, 0, 0] (RED_INTEGER, UNSIGNED_SHORT, 2) true,
    RGB16UI: Uint [16, 16, 16, 0] (RGB_INTEGER, UNSIGNED_SHORT, 6) false,
    RGBA16UI: Uint [16, 16, 16, 16] (RGBA_INTEGER, UNSIGNED_SHORT, 8) true,
    RG32UI: Uint [32, 32, 0, 0] (RG_INTEGER, UNSIGNED_INT, 8) true,
    RGB32UI: Uint [32, 32, 32, 0] (RGB_INTEGER, UNSIGNED_INT, 12) false,
    RG8I: Int [8, 8, 0, 0] (RG_INTEGER, BYTE, 2) true,
    RGB8I: Int [8, 8, 8, 0] (RGB_INTEGER, BYTE, 3) false,
    RGBA8I: Int [8, 8, 8, 8] (RGBA_INTEGER, BYTE, 4) true,
    R16I: Int [16, 0, 0, 0] (RED_INTEGER, SHORT, 2) true,
    RG16I: Int [16, 16, 0, 0] (RG_INTEGER, SHORT, 4) true,
    RGB16I: Int [16, 16, 16, 0] (RGB_INTEGER, SHORT, 6) false,
    R32I: Int [32, 0, 0, 0] (RED_INTEGER, INT, 4) true,
    RGB32I: Int [32, 32, 32, 0] (RGB_INTEGER, INT, 12) false,
    RGBA32I: Int [32, 32, 32, 32] (RGBA_INTEGER, INT, 16) true,
    ALPHA8: Unorm [0, 0, 0, 8] (RGBA, UNSIGNED_BYTE, 4) false,
    LUMINANCE8: Unorm [8, 8, 8, 0] (RGBA, UNSIGNED_BYTE, 4) false,
    LUMINANCE8_ALPHA8: Unorm [8, 8, 8, 8] (RGBA, UNSIGNED_BYTE, 4) false,
    INTENSITY8: Unorm [8, 8, 8, 8] (RGBA, UNSIGNED_BYTE, 4) false,
    DEPTH_COMPONENT32: Depth [32, 0, 0, 0] (DEPTH_COMPONENT, FLOAT, 4) false,
}

impl Format {
    /// The bits of a blit's mask that concern it.
    pub fn mask(self) -> u32 {
        let bit = |channel: usize, bit| if self.bits[channel] > 0 { bit } else { 0 };
        if self.class == Class::Depth {
            bit(0, DEPTH_BUFFER_BIT) | bit(1, STENCIL_BUFFER_BIT)
        } else {
            COLOR_BUFFER_BIT
        }
    }

    /// Where it goes in a framebuffer, if it is the first of its kind.
    pub fn attachment(self) -> u32 {
        match self.mask() {
            COLOR_BUFFER_BIT => COLOR_ATTACHMENT0,
            DEPTH_BUFFER_BIT => DEPTH_ATTACHMENT,
            STENCIL_BUFFER_BIT => STENCIL_ATTACHMENT,
            _ => DEPTH_STENCIL_ATTACHMENT,
        }
    }

    /// Floating-point colours lie between -0.5 and 1.5, so that conversions have to clamp.
    pub fn random_texels(self, random: &mut Random, count: usize) -> Vec<u8> {
        let (_, kind, size) = self.upload;
        let mut bytes = random.bytes(count * size);
        let stride = match kind {
            FLOAT => 4,
            FLOAT_32_UNSIGNED_INT_24_8_REV => 8,
            // -128 and -127 are one value, and a copy may turn either into the other.
            BYTE | SHORT if self.class == Class::Snorm => {
                return bytes.into_iter().map(|byte| if byte == 0x80 { 0x81 } else { byte }).collect();
            }
            _ => return bytes,
        };
        for texel in bytes.chunks_mut(stride) {
            let unit = (random.bits() >> 40) as f32 / (1 << 24) as f32;
            let value = if self.class == Class::Depth { unit } else { unit * 2.0 - 0.5 };
            texel[..4].copy_from_slice(&value.to_ne_bytes());
        }
        bytes
    }
}
