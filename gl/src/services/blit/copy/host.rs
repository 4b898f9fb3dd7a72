//! Moves a slice through the host, in contexts whose pixel transfer state is the initial one.

use super::Image;
use crate::{
    Error, ErrorKind, Result,
    context::Context,
    context::gl_errors::take_error,
    gl,
    services::blit::calls::{answer, checked},
};

const TEXTURE_LUMINANCE_TYPE: u32 = 0x8C14;
const TEXTURE_INTENSITY_TYPE: u32 = 0x8C15;

/// How texels lie in host memory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Texels {
    /// Four channels of four bytes, which hold any value.
    Wide {
        layout: u32,
        kind: u32,
    },
    Blocks {
        format: u32,
        block: [i32; 2],
        bytes: i32,
    },
}

impl Texels {
    /// `None` if the context cannot read part of a texture.
    pub fn of(context: &Context, image: Image, format: u32, block: [i32; 2]) -> Option<Self> {
        let version = context.version();
        if version.is_es || version.number < (4, 5) {
            return None;
        }
        if block != [1, 1] {
            let size = gl::TEXTURE_COMPRESSED_BLOCK_SIZE;
            // SAFETY: there is room for one value.
            let bytes = answer(|out| unsafe { gl::GetInternalformativ(gl::TEXTURE_2D, format, size, 1, out) });
            return (bytes > 0).then_some(Self::Blocks { format, block, bytes });
        }
        // Only the compatibility profile knows the last two channels, and only depth and stencil lack all four.
        if image.get(gl::TEXTURE_DEPTH_SIZE) > 0 || image.get(gl::TEXTURE_STENCIL_SIZE) > 0 {
            return None;
        }
        let channels = [gl::TEXTURE_RED_TYPE, gl::TEXTURE_ALPHA_TYPE, TEXTURE_LUMINANCE_TYPE, TEXTURE_INTENSITY_TYPE];
        Some(match channels.into_iter().map(|channel| image.get(channel) as u32).find(|&kind| kind != gl::NONE)? {
            kind @ (gl::INT | gl::UNSIGNED_INT) => Self::Wide { layout: gl::RGBA_INTEGER, kind },
            _ => Self::Wide { layout: gl::RGBA, kind: gl::FLOAT },
        })
    }

    fn length(self, size: [i32; 2]) -> Option<i32> {
        let (block, bytes) = match self {
            Self::Wide { .. } => ([1, 1], 16),
            Self::Blocks { block, bytes, .. } => (block, bytes),
        };
        (0..2).try_fold(bytes, |length, axis| length.checked_mul((size[axis] + block[axis] - 1) / block[axis]))
    }
}

/// These functions take the layer of a 1D array for its row.
fn corner(image: Image) -> [i32; 3] {
    let [x, y, z] = image.origin;
    if image.target == gl::TEXTURE_1D_ARRAY { [x, z, 0] } else { [x, y, z] }
}

fn outcome() -> Result<()> {
    take_error().map_or(Ok(()), |code| Err(Error::gl(code, "the GL stack refused to transfer a texture's texels")))
}

pub(super) fn read(image: Image, [width, height]: [i32; 2], texels: Texels) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let length = texels.length([width, height]).filter(|&length| bytes.try_reserve_exact(length as usize).is_ok());
    let length = length.ok_or(Error::new(ErrorKind::BadAlloc, "the region is too large for this format"))?;
    bytes.resize(length as usize, 0);
    let (Image { name, level, .. }, [x, y, z], out) = (image, corner(image), bytes.as_mut_ptr().cast());
    take_error();
    // SAFETY: both functions keep within the length.
    unsafe {
        match texels {
            Texels::Wide { layout, kind } => {
                gl::GetTextureSubImage(name, level, x, y, z, width, height, 1, layout, kind, length, out)
            }
            Texels::Blocks { .. } => {
                gl::GetCompressedTextureSubImage(name, level, x, y, z, width, height, 1, length, out)
            }
        }
    }
    outcome().map(|()| bytes)
}

/// `bytes` come from [`read`], with the same size and texels.
pub(super) fn write(image: Image, [width, height]: [i32; 2], texels: Texels, bytes: &[u8]) -> Result<()> {
    assert_eq!(texels.length([width, height]), Some(bytes.len() as i32));
    let (Image { name, level, .. }, [x, y, z]) = (image, corner(image));
    let (length, data) = (bytes.len() as i32, bytes.as_ptr().cast());
    let is_flat = matches!(image.target, gl::TEXTURE_2D | gl::TEXTURE_RECTANGLE | gl::TEXTURE_1D_ARRAY);
    take_error();
    // SAFETY: the bytes fill the region, and their rows have no padding.
    unsafe {
        match texels {
            Texels::Wide { layout, kind } if image.target == gl::TEXTURE_1D => {
                gl::TextureSubImage1D(name, level, x, width, layout, kind, data)
            }
            Texels::Wide { layout, kind } if is_flat => {
                gl::TextureSubImage2D(name, level, x, y, width, height, layout, kind, data)
            }
            Texels::Wide { layout, kind } => {
                gl::TextureSubImage3D(name, level, x, y, z, width, height, 1, layout, kind, data)
            }
            Texels::Blocks { format, .. } if is_flat => {
                gl::CompressedTextureSubImage2D(name, level, x, y, width, height, format, length, data)
            }
            Texels::Blocks { format, .. } => {
                gl::CompressedTextureSubImage3D(name, level, x, y, z, width, height, 1, format, length, data)
            }
        }
    }
    outcome()?;
    checked(gl::submit)
}
