//! The pixels that the GL specification gives a blit, worked out one by one with no clipping of rectangles.

use std::ops::RangeInclusive;

use ash::vk::{self, Format};
use tandem_api::BlitImage;
use tandem_tests::{Random, vulkan::texel_size};

/// How far a LINEAR result may be from the exact one, in linear colour. Drivers weigh in 8 bits, twice, and then round.
const LINEAR_TOLERANCE: f64 = 3.0 / 255.0;
/// A pixel's centre this close to the edge between two texels may take either.
const TIE: f64 = 1.0 / 1024.0;

/// The formats that [`decode`] knows.
pub const FILTERED: [Format; 6] = [
    Format::R8G8B8A8_UNORM,
    Format::B8G8R8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::R8_UNORM,
    Format::R16G16B16A16_UNORM,
    Format::R32G32B32A32_SFLOAT,
];

fn decode(format: Format, bytes: &[u8]) -> [f64; 4] {
    let unorm = |index: usize| f64::from(bytes[index]) / 255.0;
    let linear = |value: f64| if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) };
    match format {
        Format::R8G8B8A8_UNORM => [0, 1, 2, 3].map(unorm),
        Format::B8G8R8A8_UNORM => [2, 1, 0, 3].map(unorm),
        Format::R8G8B8A8_SRGB => [linear(unorm(0)), linear(unorm(1)), linear(unorm(2)), unorm(3)],
        Format::R8_UNORM => [unorm(0), 0.0, 0.0, 1.0],
        Format::R16G16B16A16_UNORM => {
            std::array::from_fn(|index| f64::from(u16::from_ne_bytes(bytes.as_chunks().0[index])) / 65535.0)
        }
        Format::R32G32B32A32_SFLOAT => {
            std::array::from_fn(|index| f32::from_ne_bytes(bytes.as_chunks().0[index]).into())
        }
        _ => unreachable!("{format:?} is not among FILTERED"),
    }
}

/// Texels with no NaN or subnormal number, which a driver need not preserve, and no depth outside 0 to 1.
pub fn random_texels(random: &mut Random, format: Format, aspect: vk::ImageAspectFlags, length: usize) -> Vec<u8> {
    let mut bytes = random.bytes(length);
    match format {
        _ if aspect == vk::ImageAspectFlags::STENCIL => {}
        Format::R32G32B32A32_SFLOAT | Format::D32_SFLOAT | Format::D32_SFLOAT_S8_UINT => {
            bytes.as_chunks_mut().0.fill_with(|| (random.range(0..=1 << 24) as f32 / (1 << 24) as f32).to_ne_bytes());
        }
        Format::R16G16B16A16_SFLOAT => {
            bytes.as_chunks_mut().0.fill_with(|| (random.range(0x2000..=0x3C00) as u16).to_ne_bytes());
        }
        _ => {}
    }
    without_padding(format, aspect, bytes)
}

/// The top byte of 24-bit depth is undefined in a buffer.
pub fn without_padding(format: Format, aspect: vk::ImageAspectFlags, mut bytes: Vec<u8>) -> Vec<u8> {
    if aspect == vk::ImageAspectFlags::DEPTH
        && matches!(format, Format::X8_D24_UNORM_PACK32 | Format::D24_UNORM_S8_UINT)
    {
        bytes.as_chunks_mut::<4>().0.iter_mut().for_each(|texel| texel[3] = 0);
    }
    bytes
}

/// One aspect of an image.
pub struct Picture<'a> {
    pub format: Format,
    pub aspect: vk::ImageAspectFlags,
    pub extent: vk::Extent2D,
    pub bytes: &'a [u8],
}

impl Picture<'_> {
    /// Clamps to the edge.
    fn texel(&self, x: i64, y: i64) -> &[u8] {
        let (width, height, size) =
            (self.extent.width as i64, self.extent.height as i64, texel_size(self.format, self.aspect));
        &self.bytes[(y.clamp(0, height - 1) * width + x.clamp(0, width - 1)) as usize * size..][..size]
    }

    fn bilinear(&self, x: f64, y: f64) -> [f64; 4] {
        let taps = |at: f64| {
            let (first, weight) = ((at - 0.5).floor() as i64, (at - 0.5).rem_euclid(1.0));
            [(first, 1.0 - weight), (first + 1, weight)]
        };
        let mut sum = [0.0; 4];
        for ((x, across), (y, down)) in taps(x).into_iter().flat_map(|x| taps(y).map(|y| (x, y))) {
            let texel = decode(self.format, self.texel(x, y));
            sum = std::array::from_fn(|channel| sum[channel] + texel[channel] * across * down);
        }
        sum
    }
}

pub struct Geometry {
    pub src: BlitImage,
    pub dst: BlitImage,
    pub scissor: Option<vk::Rect2D>,
}

/// Where a pixel's centre falls in the source, along one axis.
struct Sample {
    position: f64,
    /// How far docs/transports.md lets LINEAR miss that position.
    slack: f64,
}

impl Sample {
    /// `None` if the pixel is outside the rectangle, or would show what the source does not have.
    fn new(pixel: i64, src: [i32; 2], dst: [i32; 2], [src_size, dst_size]: [u32; 2]) -> Option<Self> {
        let ([s0, s1], [d0, d1]) = (src.map(i128::from), dst.map(i128::from));
        if s0 == s1 || !(d0.min(d1)..d0.max(d1)).contains(&pixel.into()) {
            return None;
        }
        let (numerator, denominator) =
            (2 * s0 * (d1 - d0) + (2 * (i128::from(pixel) - d0) + 1) * (s1 - s0), 2 * (d1 - d0));
        let (numerator, denominator) = (numerator * denominator.signum(), denominator.abs());
        let is_modest = |length: i128, size: u32| length.abs() <= 2 * i128::from(size) + 256;
        let slack = if is_modest(s1 - s0, src_size) && is_modest(d1 - d0, dst_size) { 0.0 } else { 1.0 };
        let is_inside = (0..i128::from(src_size) * denominator).contains(&numerator);
        is_inside.then(|| Self { position: numerator as f64 / denominator as f64, slack })
    }

    fn nearest(&self) -> RangeInclusive<i64> {
        (self.position - TIE).floor() as i64..=(self.position + TIE).floor() as i64
    }

    /// The places within the slack at which an interpolated value can be largest or smallest.
    fn extremes(&self) -> Vec<f64> {
        let (low, high) = (self.position - self.slack, self.position + self.slack);
        let centres = (low.floor() as i64..=high.floor() as i64).map(|texel| texel as f64 + 0.5);
        centres.filter(|centre| (low..high).contains(centre)).chain([low, high]).collect()
    }
}

impl Geometry {
    fn samples(&self, x: i64, y: i64) -> Option<[Sample; 2]> {
        let (Self { src, dst, .. }, within) =
            (self, |at, start: i32, length: u32| (0..length.into()).contains(&(at - i64::from(start))));
        let is_cut = self.scissor.is_some_and(|vk::Rect2D { offset, extent }| {
            !within(x, offset.x, extent.width) || !within(y, offset.y, extent.height)
        });
        let across =
            Sample::new(x, src.corners.map(|c| c.x), dst.corners.map(|c| c.x), [src.extent.width, dst.extent.width]);
        let down =
            Sample::new(y, src.corners.map(|c| c.y), dst.corners.map(|c| c.y), [src.extent.height, dst.extent.height]);
        Some([across?, down?]).filter(|_| !is_cut)
    }

    /// Returns how many pixels the blit was to write. For NEAREST, `source` is in the destination's format.
    pub fn check(
        &self,
        filter: vk::Filter,
        source: &Picture,
        before: &Picture,
        after: &Picture,
    ) -> Result<usize, String> {
        let mut written = 0;
        for (x, y) in (0..after.extent.height.into()).flat_map(|y| (0..after.extent.width.into()).map(move |x| (x, y)))
        {
            let found = after.texel(x, y);
            let Some([across, down]) = self.samples(x, y) else {
                if found != before.texel(x, y) {
                    return Err(format!("pixel {x}, {y} should not have changed"));
                }
                continue;
            };
            written += 1;
            let is_right = match filter {
                vk::Filter::NEAREST => across.nearest().any(|u| down.nearest().any(|v| source.texel(u, v) == found)),
                _ => is_interpolated(source, [&across, &down], after.format, found),
            };
            if !is_right {
                let (u, v) = (across.position, down.position);
                let texel = source.texel(u as i64, v as i64);
                return Err(format!("pixel {x}, {y} is {found:?}, and the source has {texel:?} at {u}, {v}"));
            }
        }
        Ok(written)
    }
}

fn is_interpolated(source: &Picture, [across, down]: [&Sample; 2], format: Format, found: &[u8]) -> bool {
    let (columns, rows) = (across.extremes(), down.extremes());
    let exact: Vec<_> = columns.iter().flat_map(|&u| rows.iter().map(move |&v| source.bilinear(u, v))).collect();
    let channels = if format == Format::R8_UNORM { 1 } else { 4 };
    decode(format, found).into_iter().enumerate().take(channels).all(|(channel, value)| {
        exact.iter().any(|color| color[channel] - LINEAR_TOLERANCE <= value)
            && exact.iter().any(|color| value <= color[channel] + LINEAR_TOLERANCE)
    })
}
