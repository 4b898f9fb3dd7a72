//! Framebuffers to draw into, blit between and read.

use anyhow::{Error, Result, ensure};
use glow::{HasContext, PixelPackData};

use super::Gl;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rectangle {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl Rectangle {
    pub fn sized([width, height]: [u32; 2]) -> Self {
        Self { x: 0, y: 0, width: width as i32, height: height as i32 }
    }

    pub fn corners(self) -> [i32; 4] {
        [self.x, self.y, self.x + self.width, self.y + self.height]
    }

    /// In RGBA8.
    pub fn bytes(self) -> usize {
        self.width as usize * self.height as usize * 4
    }
}

/// A framebuffer of textures.
#[derive(Clone, Copy)]
pub struct Target {
    pub framebuffer: glow::Framebuffer,
    pub color: Option<glow::Texture>,
    pub depth: Option<glow::Texture>,
    pub area: Rectangle,
}

impl Gl {
    /// Makes and binds a target. `buffers` holds the bits of colour, which is RGBA8, and of depth, which is a float.
    pub fn target(&self, size: [u32; 2], buffers: u32) -> Result<Target> {
        let area = Rectangle::sized(size);
        // SAFETY: no call is given a pointer.
        unsafe {
            let framebuffer = self.create_framebuffer().map_err(Error::msg)?;
            self.bind_framebuffer(glow::FRAMEBUFFER, Some(framebuffer));
            let attach = |bit, attachment, format| -> Result<_> {
                if buffers & bit == 0 {
                    return Ok(None);
                }
                let texture = Some(self.create_texture().map_err(Error::msg)?);
                self.bind_texture(glow::TEXTURE_2D, texture);
                self.tex_storage_2d(glow::TEXTURE_2D, 1, format, area.width, area.height);
                for filter in [glow::TEXTURE_MIN_FILTER, glow::TEXTURE_MAG_FILTER] {
                    self.tex_parameter_i32(glow::TEXTURE_2D, filter, glow::NEAREST as i32);
                }
                self.bind_texture(glow::TEXTURE_2D, None);
                self.framebuffer_texture_2d(glow::FRAMEBUFFER, attachment, glow::TEXTURE_2D, texture, 0);
                Ok(texture)
            };
            let color = attach(glow::COLOR_BUFFER_BIT, glow::COLOR_ATTACHMENT0, glow::RGBA8)?;
            let depth = attach(glow::DEPTH_BUFFER_BIT, glow::DEPTH_ATTACHMENT, glow::DEPTH_COMPONENT32F)?;
            if color.is_none() {
                self.draw_buffers(&[glow::NONE]);
                self.read_buffer(glow::NONE);
            }
            let complete = self.check_framebuffer_status(glow::FRAMEBUFFER) == glow::FRAMEBUFFER_COMPLETE;
            ensure!(complete, "the GPU cannot draw {}x{} pixels", area.width, area.height);
            let target = Target { framebuffer, color, depth, area };
            self.bind(&target);
            Ok(target)
        }
    }

    /// Binds a target for drawing and reading, with the viewport on all of it.
    pub fn bind(&self, target: &Target) {
        // SAFETY: no call is given a pointer.
        unsafe {
            self.bind_framebuffer(glow::FRAMEBUFFER, Some(target.framebuffer));
            self.viewport(0, 0, target.area.width, target.area.height);
        }
    }

    /// Draws the colours of `layer` at its depths. `merge` is a program of [`super::MERGE_SHADER`].
    pub fn draw_layer(&self, merge: glow::Program, layer: &Target) {
        // SAFETY: no call is given a pointer but to a name.
        unsafe {
            let bind_textures = |color, depth| {
                for (unit, texture) in [(glow::TEXTURE1, depth), (glow::TEXTURE0, color)] {
                    self.active_texture(unit);
                    self.bind_texture(glow::TEXTURE_2D, texture);
                }
            };
            self.use_program(Some(merge));
            self.uniform_1_i32(self.get_uniform_location(merge, "depths").as_ref(), 1);
            bind_textures(layer.color, layer.depth);
            self.cover();
            bind_textures(None, None);
        }
    }

    /// The read framebuffer's pixels, from the bottom row up.
    pub fn read(&self, area: Rectangle) -> Vec<u8> {
        let mut pixels = vec![0; area.bytes()];
        self.read_into(area, &mut pixels);
        pixels
    }

    pub fn read_into(&self, area: Rectangle, pixels: &mut [u8]) {
        assert_eq!(pixels.len(), area.bytes());
        let (Rectangle { x, y, width, height }, pixels) = (area, PixelPackData::Slice(Some(pixels)));
        // SAFETY: the slice has the size of the area, and nothing here changes how pixels are packed.
        unsafe { self.read_pixels(x, y, width, height, glow::RGBA, glow::UNSIGNED_BYTE, pixels) };
    }
}
