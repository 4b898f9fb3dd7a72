//! Framebuffer objects.

use gl::*;

use super::{
    Format, Image, ImageSpec,
    calls::*,
    image::read_pixels,
    names::{delete_name, new_name},
};

/// It belongs to the context that was current at its creation, and goes with it unless it is deleted before.
#[derive(Clone, Debug)]
pub struct Framebuffer {
    pub name: u32,
    pub images: Vec<Image>,
}

impl Framebuffer {
    /// Attaches colour images in their order, and leaves the framebuffer bound for reading and drawing.
    #[track_caller]
    pub fn of(images: &[Image]) -> Self {
        let framebuffer = Self::maybe_incomplete(images);
        assert_eq!(framebuffer_status(FRAMEBUFFER), FRAMEBUFFER_COMPLETE, "{images:?}");
        framebuffer
    }

    /// Whether the current context can draw to such an image. The context must report errors.
    pub fn can_hold(spec: ImageSpec) -> bool {
        let framebuffer = Self::maybe_incomplete(&[Image::new(spec)]);
        let is_complete = error() == NO_ERROR && framebuffer_status(FRAMEBUFFER) == FRAMEBUFFER_COMPLETE;
        framebuffer.delete();
        is_complete
    }

    fn maybe_incomplete(images: &[Image]) -> Self {
        let framebuffer = Self { name: new_name(GenFramebuffers), images: images.to_vec() };
        framebuffer.bind();
        let mut colors = 0;
        for image in images {
            let point = image.spec.format.attachment();
            image.attach(if point == COLOR_ATTACHMENT0 { point + colors } else { point });
            colors += u32::from(point == COLOR_ATTACHMENT0);
        }
        framebuffer
    }

    #[track_caller]
    pub fn new(specs: &[ImageSpec]) -> Self {
        Self::of(&specs.iter().copied().map(Image::new).collect::<Vec<_>>())
    }

    #[track_caller]
    pub fn random(specs: &[ImageSpec], seed: u64) -> Self {
        Self::of(&specs.iter().zip(seed..).map(|(spec, seed)| Image::random(*spec, seed)).collect::<Vec<_>>())
    }

    /// One RGBA8 texture of one colour.
    #[track_caller]
    pub fn solid(size: [i32; 2], color: [u8; 4]) -> Self {
        let framebuffer = Self::new(&[ImageSpec::texture(Format::RGBA8, size)]);
        clear_to(color);
        framebuffer
    }

    pub fn bind(&self) {
        bind_framebuffer(FRAMEBUFFER, self.name);
    }

    pub fn size(&self) -> [i32; 2] {
        [0, 1].map(|axis| self.images.iter().map(|image| image.spec.size[axis]).min().unwrap())
    }

    /// It must be bound for reading: `glReadPixels` is the only command that this makes.
    pub fn pixels(&self) -> Vec<[u8; 4]> {
        read_rgba8(self.size())
    }

    /// Like [`Self::pixels`], which must all be equal.
    #[track_caller]
    pub fn color(&self) -> [u8; 4] {
        let pixels = self.pixels();
        let odd = pixels.iter().position(|pixel| *pixel != pixels[0]);
        assert!(odd.is_none(), "pixel 0 is {:?}, but {odd:?} is {:?}", pixels[0], odd.map(|index| pixels[index]));
        pixels[0]
    }

    /// With its images.
    pub fn delete(self) {
        delete_name(DeleteFramebuffers, self.name);
        for image in self.images {
            image.delete();
        }
    }
}

/// From the read framebuffer, bottom row first.
pub fn read_rgba8(size: [i32; 2]) -> Vec<[u8; 4]> {
    read_pixels(size, RGBA, UNSIGNED_BYTE)
}
