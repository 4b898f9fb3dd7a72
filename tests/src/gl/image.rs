//! Textures and renderbuffers.

use gl::*;

use super::{
    Blit, Class, Format, Framebuffer, Program,
    calls::*,
    names::{delete_name, new_name},
};
use crate::Random;

/// One two-dimensional image: a renderbuffer, or one level and layer of a texture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ImageSpec {
    pub format: Format,
    /// Of that level. A cube map's is square, and a 1D texture's is one texel high.
    pub size: [i32; 2],
    pub target: u32,
    pub level: i32,
    /// A layer, slice or face, below [`LAYERS`].
    pub layer: i32,
    pub samples: i32,
}

impl std::fmt::Debug for ImageSpec {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { format, size: [width, height], target, level, layer, samples } = self;
        let kind = match *target {
            RENDERBUFFER => "renderbuffer",
            TEXTURE_2D_ARRAY => "array",
            TEXTURE_3D => "3D",
            TEXTURE_CUBE_MAP => "cube",
            TEXTURE_CUBE_MAP_ARRAY => "cube array",
            TEXTURE_2D_MULTISAMPLE_ARRAY => "multisample array",
            TEXTURE_RECTANGLE => "rectangle",
            TEXTURE_1D => "1D",
            TEXTURE_1D_ARRAY => "1D array",
            _ => "texture",
        };
        write!(formatter, "{format:?} {width}x{height} {kind}")?;
        let details = [("level", level), ("layer", layer), ("samples", samples)];
        details
            .iter()
            .filter(|(_, value)| **value != 0)
            .try_for_each(|(name, value)| write!(formatter, " {name} {value}"))
    }
}

/// How many layers, slices or faces a texture has, if it has any.
pub const LAYERS: i32 = 6;

impl ImageSpec {
    pub fn texture(format: Format, size: [i32; 2]) -> Self {
        Self { format, size, target: TEXTURE_2D, level: 0, layer: 0, samples: 0 }
    }

    pub fn renderbuffer(format: Format, size: [i32; 2], samples: i32) -> Self {
        Self { target: RENDERBUFFER, samples, ..Self::texture(format, size) }
    }

    pub fn is_layered(self) -> bool {
        self.target == TEXTURE_CUBE_MAP || self.is_attached_by_layer()
    }

    fn is_attached_by_layer(self) -> bool {
        [TEXTURE_1D_ARRAY, TEXTURE_2D_ARRAY, TEXTURE_3D, TEXTURE_CUBE_MAP_ARRAY, TEXTURE_2D_MULTISAMPLE_ARRAY]
            .contains(&self.target)
    }
}

/// It belongs to the context that was current at its creation, and goes with it unless it is deleted before.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub name: u32,
    pub spec: ImageSpec,
}

impl Image {
    pub fn new(spec: ImageSpec) -> Self {
        Self::named(new_name(if spec.target == RENDERBUFFER { GenRenderbuffers } else { GenTextures }), spec)
    }

    /// The name need not have been generated, except in the core profile.
    pub fn named(name: u32, spec: ImageSpec) -> Self {
        let ImageSpec { target, level, samples, .. } = spec;
        let (format, [width, height], levels) = (spec.format.internal, spec.size.map(|side| side << level), level + 1);
        let image = Self { name, spec };
        image.settle();
        image.bind();
        // SAFETY: the calls take no pointer.
        unsafe {
            match target {
                RENDERBUFFER => RenderbufferStorageMultisample(target, samples, format, width, height),
                TEXTURE_2D_MULTISAMPLE => TexStorage2DMultisample(target, samples, format, width, height, TRUE),
                TEXTURE_2D_MULTISAMPLE_ARRAY => {
                    TexStorage3DMultisample(target, samples, format, width, height, LAYERS, TRUE)
                }
                TEXTURE_1D => TexStorage1D(target, levels, format, width),
                TEXTURE_1D_ARRAY => TexStorage2D(target, levels, format, width, LAYERS),
                TEXTURE_2D_ARRAY | TEXTURE_CUBE_MAP_ARRAY => {
                    TexStorage3D(target, levels, format, width, height, LAYERS)
                }
                TEXTURE_3D => TexStorage3D(target, levels, format, width, height, LAYERS << level),
                _ => TexStorage2D(target, levels, format, width, height),
            }
        }
        if target != RENDERBUFFER && samples == 0 {
            // Integer textures are incomplete with any other filter.
            tex_parameter(target, TEXTURE_MIN_FILTER, NEAREST as i32);
            tex_parameter(target, TEXTURE_MAG_FILTER, NEAREST as i32);
        }
        image
    }

    /// Equal seeds give equal contents. This changes the bindings and the scissor box, and needs the tests off.
    pub fn random(spec: ImageSpec, seed: u64) -> Self {
        let (image, mut random) = (Self::new(spec), Random::new(seed));
        let texels = |random: &mut Random| spec.format.random_texels(random, (spec.size[0] * spec.size[1]) as usize);
        if spec.samples > 0 {
            image.paint(&mut random);
        } else if spec.target == RENDERBUFFER {
            let texture = Self::new(ImageSpec::texture(spec.format, spec.size));
            texture.upload(&texels(&mut random));
            let [from, to] = [texture, image].map(|image| Framebuffer::of(&[image]));
            bind_framebuffer(READ_FRAMEBUFFER, from.name);
            Blit::whole(spec.size).mask(spec.format.mask()).locally();
            from.delete();
            delete_name(DeleteFramebuffers, to.name);
        } else {
            image.upload(&texels(&mut random));
        }
        image
    }

    /// Zink 22.3 races with its own thread when it first sees an sRGB image as linear, unless that thread is idle.
    fn settle(self) {
        if self.spec.format.class == Class::Srgb {
            finish();
        }
    }

    pub fn bind(self) {
        let bind = if self.spec.target == RENDERBUFFER { bind_renderbuffer } else { bind_texture };
        bind(self.spec.target, self.name);
    }

    /// Fills a texture's image with tightly packed texels.
    pub fn upload(self, texels: &[u8]) {
        let ImageSpec { format, size: [width, height], target, level, layer, .. } = self.spec;
        let ((layout, kind, texel_size), data) = (format.upload, texels.as_ptr().cast());
        assert_eq!(texels.len(), (width * height) as usize * texel_size);
        self.bind();
        pixel_store(UNPACK_ALIGNMENT, 1);
        // SAFETY: the length is checked, and tests put back any other unpack state.
        unsafe {
            match target {
                TEXTURE_1D => TexSubImage1D(target, level, 0, width, layout, kind, data),
                TEXTURE_1D_ARRAY => TexSubImage2D(target, level, 0, layer, width, 1, layout, kind, data),
                TEXTURE_2D_ARRAY | TEXTURE_3D | TEXTURE_CUBE_MAP_ARRAY => {
                    TexSubImage3D(target, level, 0, 0, layer, width, height, 1, layout, kind, data)
                }
                _ => TexSubImage2D(self.face_target(), level, 0, 0, width, height, layout, kind, data),
            }
        }
    }

    /// Nothing can be uploaded to a multisample image. Samples of a pixel differ only where GL defines their resolve.
    fn paint(self, random: &mut Random) {
        let ImageSpec { format, size: [width, height], .. } = self.spec;
        let framebuffer = Framebuffer::of(&[self]);
        for _ in 0..8 {
            let values: [i32; 4] = std::array::from_fn(|_| random.range(0..=3));
            let (fractions, stencil) = (values.map(|value| value as f32 / 3.0), random.range(0..=255));
            // SAFETY: each array has four values.
            unsafe {
                match format.class {
                    Class::Int => ClearBufferiv(COLOR, 0, values.as_ptr()),
                    Class::Uint => ClearBufferuiv(COLOR, 0, values.as_ptr().cast()),
                    Class::Depth => ClearBufferfi(DEPTH_STENCIL, 0, fractions[0], stencil),
                    _ => ClearBufferfv(COLOR, 0, fractions.as_ptr()),
                }
            }
            enable(SCISSOR_TEST);
            let [x, y] = [width, height].map(|side| random.range(0..=side - 1));
            scissor(x / 2, y / 2, random.range(1..=width - x / 2), random.range(1..=height - y / 2));
        }
        disable(SCISSOR_TEST);
        if matches!(format.class, Class::Unorm | Class::Srgb | Class::Float) {
            enable(SAMPLE_MASK);
            sample_mask(0, 0b0110);
            let program = Program::noise();
            program.draw(self.spec.size);
            program.delete();
            disable(SAMPLE_MASK);
        }
        // Zink puts scissored clears off, and may lose them or crash once their framebuffer is gone.
        flush();
        delete_name(DeleteFramebuffers, framebuffer.name);
    }

    fn face_target(self) -> u32 {
        let ImageSpec { target, layer, .. } = self.spec;
        if target == TEXTURE_CUBE_MAP { TEXTURE_CUBE_MAP_POSITIVE_X + layer as u32 } else { target }
    }

    /// To the draw framebuffer.
    pub fn attach(self, point: u32) {
        let (ImageSpec { target, level, layer, .. }, name) = (self.spec, self.name);
        self.settle();
        // SAFETY: the calls take no pointer.
        unsafe {
            match target {
                RENDERBUFFER => FramebufferRenderbuffer(DRAW_FRAMEBUFFER, point, target, name),
                TEXTURE_1D => FramebufferTexture1D(DRAW_FRAMEBUFFER, point, target, name, level),
                _ if self.spec.is_attached_by_layer() => {
                    FramebufferTextureLayer(DRAW_FRAMEBUFFER, point, name, level, layer)
                }
                _ => FramebufferTexture2D(DRAW_FRAMEBUFFER, point, self.face_target(), name, level),
            }
        }
    }

    pub fn delete(self) {
        delete_name(if self.spec.target == RENDERBUFFER { DeleteRenderbuffers } else { DeleteTextures }, self.name);
    }

    /// Its colours, or its depth and stencil values as the first two channels. This changes the bindings.
    pub fn read(self) -> Vec<Texel> {
        let ImageSpec { format, size, samples, .. } = self.spec;
        let framebuffer = Framebuffer::of(&[self]);
        let texels = if samples > 0 {
            let resolved = Framebuffer::new(&[ImageSpec::texture(format, size)]);
            bind_framebuffer(READ_FRAMEBUFFER, framebuffer.name);
            Blit::whole(size).mask(format.mask()).locally();
            resolved.bind();
            let texels = read_texels(format, size);
            resolved.delete();
            texels
        } else {
            read_texels(format, size)
        };
        delete_name(DeleteFramebuffers, framebuffer.name);
        texels
    }
}

/// Normalised values lie between 0 and 1. No bit of the texel is lost.
pub type Texel = [f64; 4];

/// Reads the read framebuffer, in a way that OpenGL ES allows too.
pub fn read_texels(format: Format, size: [i32; 2]) -> Vec<Texel> {
    fn quads<T: Copy + Default + Into<f64>>(size: [i32; 2], layout: u32, kind: u32, one: f64) -> Vec<Texel> {
        read_pixels::<[T; 4]>(size, layout, kind).iter().map(|texel| texel.map(|value| value.into() / one)).collect()
    }
    fn singles<T: Copy + Default + Into<f64>>(size: [i32; 2], layout: u32, kind: u32, one: f64) -> Vec<f64> {
        read_pixels::<T>(size, layout, kind).into_iter().map(|value| value.into() / one).collect()
    }
    match (format.class, format.bits[0]) {
        (Class::Int, _) => quads::<i32>(size, RGBA_INTEGER, INT, 1.0),
        (Class::Uint, _) => quads::<u32>(size, RGBA_INTEGER, UNSIGNED_INT, 1.0),
        (Class::Float, _) => quads::<f32>(size, RGBA, FLOAT, 1.0),
        (Class::Snorm, _) => {
            // SAFETY: the call takes no pointer.
            unsafe { ClampColor(CLAMP_READ_COLOR, FALSE.into()) };
            quads::<f32>(size, RGBA, FLOAT, 1.0)
        }
        (Class::Depth, 32) if format.bits[1] > 0 => {
            let unpack = |[depth, stencil]: [u32; 2]| [f32::from_bits(depth).into(), (stencil & 255).into(), 0.0, 0.0];
            read_pixels(size, DEPTH_STENCIL, FLOAT_32_UNSIGNED_INT_24_8_REV).into_iter().map(unpack).collect()
        }
        (Class::Depth, bits) => {
            let none = || vec![0.0; (size[0] * size[1]) as usize];
            let depths = match bits {
                0 => none(),
                16 => singles::<u16>(size, DEPTH_COMPONENT, UNSIGNED_SHORT, u16::MAX.into()),
                24 => singles::<u32>(size, DEPTH_COMPONENT, UNSIGNED_INT, u32::MAX.into()),
                _ => singles::<f32>(size, DEPTH_COMPONENT, FLOAT, 1.0),
            };
            let stencils =
                if format.bits[1] > 0 { singles::<u8>(size, STENCIL_INDEX, UNSIGNED_BYTE, 1.0) } else { none() };
            depths.into_iter().zip(stencils).map(|(depth, stencil)| [depth, stencil, 0.0, 0.0]).collect()
        }
        (_, 12 | 16) => quads::<u16>(size, RGBA, UNSIGNED_SHORT, u16::MAX.into()),
        (_, 10) if format.bits[3] == 0 => quads::<u16>(size, RGBA, UNSIGNED_SHORT, u16::MAX.into()),
        (_, 10) => {
            let fields = [(0, 1023), (10, 1023), (20, 1023), (30, 3)];
            let unpack = |word: u32| fields.map(|(shift, one)| f64::from(word >> shift & one) / f64::from(one));
            read_pixels(size, RGBA, UNSIGNED_INT_2_10_10_10_REV).into_iter().map(unpack).collect()
        }
        _ => quads::<u8>(size, RGBA, UNSIGNED_BYTE, u8::MAX.into()),
    }
}

/// `T` is one pixel of `layout` and `kind`.
pub(super) fn read_pixels<T: Copy + Default>([width, height]: [i32; 2], layout: u32, kind: u32) -> Vec<T> {
    let mut pixels = vec![T::default(); (width * height) as usize];
    if !size_of::<T>().is_multiple_of(4) {
        pixel_store(PACK_ALIGNMENT, 1);
    }
    // SAFETY: each caller's `T` is one pixel, and tests put back any other pack state.
    unsafe { ReadPixels(0, 0, width, height, layout, kind, pixels.as_mut_ptr().cast()) };
    pixels
}
