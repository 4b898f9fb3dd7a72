//! The PNG: the joined frame, and beside it each split with every pixel in the colour of the GPU that drew it.

use std::{convert::Infallible, fs::File, io::BufWriter, path::Path};

use anyhow::Result;
use embedded_graphics::{
    mono_font::{MonoTextStyle, ascii::FONT_9X15_BOLD as FONT},
    pixelcolor::Rgb888,
    prelude::*,
    primitives::Rectangle,
    text::{Baseline, Text},
};

use super::Frame;

/// Frames are drawn this many times as wide as they are shown, for smooth edges.
const OVERSAMPLING: u32 = 2;
const INK: Rgb888 = Rgb888::new(240, 240, 240);
const PAPER: Rgb888 = Rgb888::new(20, 22, 28);
const GAP: u32 = 2;
const MARGIN: i32 = 8;
const LABEL_HEIGHT: i32 = 21;
const GPU_COLORS: [[u8; 3]; 8] = [
    [70, 150, 255],
    [255, 150, 40],
    [70, 215, 130],
    [240, 90, 170],
    [245, 225, 70],
    [160, 115, 255],
    [70, 220, 225],
    [245, 75, 65],
];

/// The size of the frames for a picture of about this width.
pub fn frame_size(width: u32) -> [u32; 2] {
    let map = [width / 3, width / 3 * 9 / 16];
    map.map(|side| side * 2 * OVERSAMPLING)
}

pub fn write(path: &Path, views: [(&str, &Frame); 2], gpus: &[u32]) -> Result<()> {
    let joined = views[1].1;
    let map = Size::from(joined.size) / (2 * OVERSAMPLING);
    let size = Size::new(3 * map.width, 2 * map.height);
    let mut canvas = Canvas { size, pixels: vec![[0; 3]; (size.width * size.height) as usize] };

    canvas.paste(joined, Point::zero(), OVERSAMPLING, |[red, green, blue, _]| [red, green, blue]);
    for ((title, frame), row) in views.into_iter().zip(0..) {
        let corner = Point::zero() + Size::new(2 * map.width, row * map.height);
        canvas.paste(frame, corner, 2 * OVERSAMPLING, tint);
        canvas.fill_solid(&Rectangle::new(corner, Size::new(GAP, map.height)), PAPER)?;
        canvas.fill_solid(&Rectangle::new(corner, Size::new(map.width, row * GAP)), PAPER)?;
        canvas.label(title, corner + Point::new_equal(MARGIN), INK);
    }
    canvas.label("Joined frame", Point::new_equal(MARGIN), INK);
    let mut corner = Point::new(2 * map.width as i32 + MARGIN, size.height as i32 - MARGIN - LABEL_HEIGHT);
    for &gpu in gpus {
        let [red, green, blue] = color_of(gpu as u8);
        corner.x += canvas.label(&format!("GPU {gpu}"), corner, Rgb888::new(red, green, blue));
    }

    let mut encoder = png::Encoder::new(BufWriter::new(File::create(path)?), size.width, size.height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(canvas.pixels.as_flattened())?;
    Ok(writer.finish()?)
}

/// Black for a pixel that no GPU drew.
fn color_of(gpu: u8) -> [u8; 3] {
    gpu.checked_sub(1).map_or([0; 3], |index| GPU_COLORS[usize::from(index) % GPU_COLORS.len()])
}

fn tint([red, green, blue, gpu]: [u8; 4]) -> [u8; 3] {
    let brightness = (2 * u32::from(red) + 5 * u32::from(green) + u32::from(blue)) / 8;
    color_of(gpu).map(|channel| (u32::from(channel) * (40 + brightness) / 255).min(255) as u8)
}

struct Canvas {
    size: Size,
    pixels: Vec<[u8; 3]>,
}

impl Canvas {
    /// Each pixel becomes the mean of `scale` by `scale` of the frame's.
    fn paste(&mut self, frame: &Frame, corner: Point, scale: u32, paint: fn([u8; 4]) -> [u8; 3]) {
        let (width, scale) = (frame.size[0] as usize, scale as usize);
        for (y, rows) in frame.pixels().rchunks(width * scale).enumerate() {
            let mut sums = vec![[0; 3]; width / scale];
            for (index, &pixel) in rows.iter().enumerate() {
                let (sum, color) = (&mut sums[index % width / scale], paint(pixel));
                (0..3).for_each(|channel| sum[channel] += usize::from(color[channel]));
            }
            let start = (corner.y as usize + y) * self.size.width as usize + corner.x as usize;
            for (pixel, sum) in self.pixels[start..].iter_mut().zip(sums) {
                *pixel = sum.map(|channel| (channel / (scale * scale)) as u8);
            }
        }
    }

    /// Returns the label's width.
    fn label(&mut self, text: &str, corner: Point, ink: Rgb888) -> i32 {
        let padding = Size::new(6, (LABEL_HEIGHT as u32 - FONT.character_size.height) / 2);
        let text = Text::with_baseline(text, corner + padding, MonoTextStyle::new(&FONT, ink), Baseline::Top);
        let plate = Rectangle::new(corner, text.bounding_box().size + padding * 2);
        let Ok(_) = self.fill_solid(&plate, PAPER).and_then(|()| text.draw(self));
        plate.size.width as i32
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        self.size
    }
}

impl DrawTarget for Canvas {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        let bounds = self.bounding_box();
        for Pixel(Point { x, y }, color) in pixels.into_iter().filter(|pixel| bounds.contains(pixel.0)) {
            self.pixels[y as usize * self.size.width as usize + x as usize] = [color.r(), color.g(), color.b()];
        }
        Ok(())
    }
}
