//! Carries every sample between multisample framebuffers.
//!
//! No two GPUs agree on how samples lie in memory, so each travels as a tile of an ordinary image. Only a draw can pick a
//! sample, and draws obey much state, so they run in a companion.

use std::{collections::BTreeMap, ops::Range};

use parking_lot::Mutex;
use tandem_core::blit::{Blit, COLOR_BUFFER_BIT, Numeric, Surface};

use super::{
    calls::{Layer, blit_framebuffer, checked, copy_area, temporary_framebuffer, use_no_color},
    formats,
    images::bind_texture,
    renderbuffer::Renderbuffer,
    scissor, shaders, srgb,
};
use crate::{
    Error, Result,
    context::{Context, gl_errors::take_error},
    gl, stream,
};

/// Multisample texture storage and stencil texturing came with OpenGL 4.3. OpenGL ES blits to no multisample image.
pub(super) fn are_supported(context: &Context) -> bool {
    !context.version().is_es && context.version().number >= (4, 3)
}

/// How the samples of a rectangle lie in the staging. The first is at its origin.
#[derive(Clone, Copy)]
pub(super) struct Tiles {
    samples: i32,
    tile: [i32; 2],
    /// The prefix of GLSL's types for the colours.
    prefix: &'static str,
}

impl Tiles {
    /// For a rectangle at the origin.
    pub fn new(read: &Surface, [columns, rows]: [Range<i32>; 2]) -> Self {
        let prefix = match read.colors.first().map(|color| color.numeric) {
            Some(Numeric::Int) => "i",
            Some(Numeric::Uint) => "u",
            _ => "",
        };
        Self { samples: read.samples as i32, tile: [columns.end, rows.end], prefix }
    }

    fn corner(self, sample: i32) -> [i32; 2] {
        let columns = self.samples.isqrt();
        [sample % columns * self.tile[0], sample / columns * self.tile[1]]
    }

    pub fn first(self) -> [Range<i32>; 2] {
        self.tile.map(|side| 0..side)
    }

    pub fn area(self) -> [Range<i32>; 2] {
        let rows = self.corner(self.samples - 1)[1] + self.tile[1];
        [0..self.samples.isqrt() * self.tile[0], 0..rows]
    }

    /// Runs `first` on the read framebuffer, with each sample going to its tile of `staging`. Call it quietly.
    pub fn spread(self, context: &Context, first: Blit, staging: &Renderbuffer) -> Result<()> {
        let samples = Texture::new(staging.format, self.tile, self.samples)?;
        {
            let _bound = samples.attach(gl::DRAW_FRAMEBUFFER);
            blit_framebuffer(first, formats::mask(staging.format));
        }
        in_companion(context, |companion| self.draw(companion, &samples.private_copy()?, staging.layer()))
    }

    /// Puts the tiles of the read framebuffer together, and makes that the read framebuffer for a while.
    pub fn gather(self, context: &Context, format: u32) -> Result<impl Sized + use<>> {
        let tiles = Texture::new(format, self.area().map(|texels| texels.end), 0)?;
        {
            let _state = (scissor::replaced(context, None), tiles.attach(gl::DRAW_FRAMEBUFFER));
            copy_area(&self.area(), formats::mask(format));
        }
        let samples = Texture::new(format, self.tile, self.samples)?;
        in_companion(context, |companion| {
            let drawn = Texture::new(format, self.tile, self.samples)?;
            self.draw(companion, &tiles.private_copy()?, drawn.layer)?;
            drawn.copy_to(&samples)
        })?;
        Ok((samples.attach(gl::READ_FRAMEBUFFER), samples))
    }

    /// One of the images is multisample, and the other has the tiles.
    fn draw(self, companion: &Context, from: &Texture, to: Layer) -> Result<()> {
        let (gathers, point) = (from.layer.target == gl::TEXTURE_2D, formats::attachment(from.format));
        let _state = (
            attach(to, gl::DRAW_FRAMEBUFFER, point),
            bind_texture(from.layer.target, from.layer.name),
            scissor::replaced(companion, None),
            srgb::converting(companion, true),
            gl::switched(gl::DITHER, false),
            gl::switched(gl::SAMPLE_MASK, gathers),
        );
        // The uniforms belong to the whole share group too.
        let mut programs = companion.share_group().get::<Programs>().0.lock();
        let array = gl::generate(gl::GenVertexArrays);
        for aspect in Aspect::ALL.into_iter().filter(|aspect| formats::mask(from.format) & aspect.bit() != 0) {
            let source = aspect.fragment_shader(self.prefix, gathers);
            let program = *programs.entry(source).or_insert_with_key(|source| shaders::link("430", source));
            let _test = aspect.enable(from.layer.target);
            for sample in 0..self.samples {
                let ([x, y], [width, height]) = (self.corner(sample), self.tile);
                // SAFETY: no call takes a pointer, and the vertex array has no attribute.
                unsafe {
                    gl::BindVertexArray(array);
                    gl::UseProgram(program);
                    gl::SampleMaski(0, 1 << sample);
                    if gathers {
                        gl::Viewport(0, 0, width, height);
                        gl::Uniform3i(PLACE, x, y, 0);
                    } else {
                        gl::Viewport(x, y, width, height);
                        gl::Uniform3i(PLACE, -x, -y, sample);
                    }
                }
                aspect.cover_viewport();
            }
        }
        // SAFETY: the only pointer is to one name.
        unsafe {
            gl::UseProgram(0);
            gl::DeleteVertexArrays(1, &array);
        }
        outcome()
    }
}

/// Runs `work` in order with the current context's, in one that has none of the program's state.
fn in_companion(context: &Context, work: impl FnOnce(&Context) -> Result<()> + Send) -> Result<()> {
    outcome()?;
    if context.is_hidden {
        return work(context);
    }
    checked(gl::submit)?;
    stream::in_companion(context, 0, |companion| work(companion).and_then(|()| checked(gl::submit)))?
}

fn outcome() -> Result<()> {
    let reason = |code| format!("the GL stack could not move the samples: GL error {code:#x}");
    take_error().map_or(Ok(()), |code| Err(Error::gl(code, reason(code))))
}

/// Binds a framebuffer with that image for a while.
#[must_use]
fn attach(image: Layer, target: u32, point: u32) -> impl Sized {
    let framebuffer = temporary_framebuffer(target);
    image.attach(target, point);
    if point != gl::COLOR_ATTACHMENT0 {
        use_no_color(target);
    }
    framebuffer
}

struct Texture {
    layer: Layer,
    format: u32,
    size: [i32; 2],
    samples: i32,
}

impl Texture {
    fn new(format: u32, [width, height]: [i32; 2], samples: i32) -> Result<Self> {
        let target = if samples > 0 { gl::TEXTURE_2D_MULTISAMPLE } else { gl::TEXTURE_2D };
        let texture = Self {
            layer: Layer { name: gl::generate(gl::GenTextures), target, level: 0, index: 0 },
            format,
            size: [width, height],
            samples,
        };
        let _bound = bind_texture(target, texture.layer.name);
        // SAFETY: no call takes a pointer.
        unsafe {
            if samples > 0 {
                gl::TexStorage2DMultisample(target, samples, format, width, height, 1);
            } else {
                gl::TexStorage2D(target, 1, format, width, height);
                // Integers and stencil are incomplete with any other filter.
                gl::TexParameteri(target, gl::TEXTURE_MIN_FILTER, gl::NEAREST as i32);
                gl::TexParameteri(target, gl::TEXTURE_MAG_FILTER, gl::NEAREST as i32);
            }
        }
        outcome().map(|()| texture)
    }

    /// Zink 25.0 counts a texture's bindings over all contexts. If one samples what another has drawn to, it keeps a note
    /// of a barrier, and reads that after the texture is freed. A copy binds nothing.
    fn private_copy(&self) -> Result<Self> {
        let copy = Self::new(self.format, self.size, self.samples)?;
        self.copy_to(&copy).map(|()| copy)
    }

    fn copy_to(&self, other: &Self) -> Result<()> {
        let (from, to, [width, height]) = (self.layer, other.layer, self.size);
        // SAFETY: it takes no pointer.
        unsafe {
            gl::CopyImageSubData(from.name, from.target, 0, 0, 0, 0, to.name, to.target, 0, 0, 0, 0, width, height, 1)
        };
        outcome()
    }

    #[must_use]
    fn attach(&self, target: u32) -> impl Sized + use<> {
        attach(self.layer, target, formats::attachment(self.format))
    }
}

impl Drop for Texture {
    fn drop(&mut self) {
        // SAFETY: it reads one name.
        unsafe { gl::DeleteTextures(1, &self.layer.name) };
    }
}

/// The programs of a share group, by their fragment shader. They go with the group.
#[derive(Default)]
pub(super) struct Programs(Mutex<BTreeMap<String, u32>>);

/// The location of the offset to the texel, with its sample or level.
const PLACE: i32 = 0;
/// The location of the stencil bit that a draw sets.
const BIT: i32 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Aspect {
    Color,
    Depth,
    Stencil,
}

impl Aspect {
    const ALL: [Self; 3] = [Self::Color, Self::Depth, Self::Stencil];

    fn bit(self) -> u32 {
        match self {
            Self::Color => COLOR_BUFFER_BIT,
            Self::Depth => gl::DEPTH_BUFFER_BIT,
            Self::Stencil => gl::STENCIL_BUFFER_BIT,
        }
    }

    fn fragment_shader(self, color_prefix: &str, gathers: bool) -> String {
        let (prefix, write) = match self {
            Self::Color => (color_prefix, "color = texel;"),
            Self::Depth => ("", "gl_FragDepth = texel.r;"),
            Self::Stencil => ("u", "if ((texel.r & bit) == 0u) discard;"),
        };
        let sampler = if gathers { "sampler2D" } else { "sampler2DMS" };
        format!(
            "uniform {prefix}{sampler} image;
            layout(location = {PLACE}) uniform ivec3 place;
            layout(location = {BIT}) uniform uint bit;
            out {prefix}vec4 color;
            void main() {{
                {prefix}vec4 texel = texelFetch(image, ivec2(gl_FragCoord.xy) + place.xy, place.z);
                {write}
            }}"
        )
    }

    /// Makes draws read this aspect of the texture that is bound to `target`, and write it, for a while.
    #[must_use]
    fn enable(self, target: u32) -> impl Sized {
        // SAFETY: the only pointer is to one value.
        unsafe {
            match self {
                Self::Color => None,
                Self::Depth => {
                    gl::DepthFunc(gl::ALWAYS);
                    gl::switched(gl::DEPTH_TEST, true)
                }
                Self::Stencil => {
                    gl::TexParameteri(target, gl::DEPTH_STENCIL_TEXTURE_MODE, gl::STENCIL_INDEX as i32);
                    gl::StencilMask(!0);
                    gl::ClearBufferiv(gl::STENCIL, 0, &0);
                    gl::StencilFunc(gl::ALWAYS, 0xFF, !0);
                    gl::StencilOp(gl::KEEP, gl::KEEP, gl::REPLACE);
                    gl::switched(gl::STENCIL_TEST, true)
                }
            }
        }
    }

    fn cover_viewport(self) {
        // SAFETY: no call takes a pointer, and the vertex array has no attribute.
        unsafe {
            if self != Self::Stencil {
                return gl::DrawArrays(gl::TRIANGLES, 0, 3);
            }
            // Not every GPU lets a shader write stencil.
            for bit in (0..8).map(|index| 1 << index) {
                gl::StencilMask(bit);
                gl::Uniform1ui(BIT, bit);
                gl::DrawArrays(gl::TRIANGLES, 0, 3);
            }
        }
    }
}
