//! Random blits that are no error.

use tandem_tests::{
    Random, Stack,
    gl::{self, Blit, Class, Format, Framebuffer, ImageSpec, Setup},
};

#[derive(Clone, Debug)]
pub struct Case {
    pub seed: u64,
    pub blit: Blit,
    pub source: Vec<ImageSpec>,
    /// An index into `source`.
    pub read_buffer: Option<usize>,
    pub destination: Vec<ImageSpec>,
    /// Whether each colour image of the destination is a draw buffer.
    pub draw_buffers: Vec<bool>,
    /// The destination's.
    pub scissor: Option<[i32; 4]>,
    /// `GL_FRAMEBUFFER_SRGB` of both contexts. OpenGL ES always converts.
    pub srgb: Option<bool>,
    pub stack: Stack,
}

impl Case {
    pub fn new(seed: u64, setup: Setup) -> Self {
        let mut case = Self::any(seed, setup);
        case.avoid_faults_of(setup.stack);
        case
    }

    /// From one given image to another of its format.
    pub fn between(seed: u64, setup: Setup, source: ImageSpec, destination: ImageSpec) -> Self {
        let (random, format) = (&mut Random::new(seed), source.format);
        let shape = Shape { scaled: source.samples == 0 && random.one_in(2), huge: false, overhang: 0 };
        let [src, dst] = shape.rectangles(random, [source.size, destination.size]);
        let dst = if setup.is_es() && source.samples > 0 { src } else { dst };
        let is_color = format.class != Class::Depth;
        let mut case = Self {
            seed,
            blit: Blit { src, dst, mask: format.mask(), filter: gl::NEAREST },
            source: vec![source],
            read_buffer: is_color.then_some(0),
            destination: vec![destination],
            draw_buffers: if is_color { vec![true] } else { Vec::new() },
            scissor: None,
            srgb: (!setup.is_es()).then(|| random.one_in(2)),
            stack: setup.stack,
        };
        case.avoid_faults_of(setup.stack);
        case
    }

    /// The same texels in arrays, for an oracle: lavapipe and ANGLE blit into the wrong slice of a 3D texture.
    pub fn without_volumes(&self) -> Self {
        let mut case = self.clone();
        for image in case.source.iter_mut().chain(&mut case.destination) {
            if image.target == gl::TEXTURE_3D {
                image.target = gl::TEXTURE_2D_ARRAY;
            }
        }
        case
    }

    /// Leaves out what the stacks get wrong within one context, so that they can be no oracle for it.
    fn avoid_faults_of(&mut self, stack: Stack) {
        let length = |edges: [i32; 4], axis: usize| i64::from(edges[axis + 2]) - i64::from(edges[axis]);
        let keeps_shape = [0, 1].iter().all(|&axis| length(self.blit.src, axis) == length(self.blit.dst, axis));
        let size = self.source_size();
        if !keeps_shape && (0..4).any(|at| !(0..=size[at % 2]).contains(&self.blit.src[at])) {
            // Outside the framebuffer, where GL defines nothing, Zink goes on reading an image that is larger than it.
            for image in self.source.iter_mut().filter(|image| image.size != size) {
                *image = ImageSpec::texture(image.format, size);
            }
        }
        if self.source[0].samples > 0 && self.destination[0].samples > 0 {
            // lavapipe lets single samples through the scissor.
            self.scissor = None;
        }
        if stack == Stack::Angle {
            // It overwrites an attachment that is not a draw buffer, or crashes.
            self.draw_buffers.fill(true);
            // It scales stencil with a compute shader that reads the wrong texels.
            if [0, 1].iter().any(|&axis| length(self.blit.src, axis).abs() != length(self.blit.dst, axis).abs()) {
                self.blit.mask &= !gl::STENCIL_BUFFER_BIT;
            }
        }
        let lacks_channels = |image: &ImageSpec| image.format.class != Class::Depth && image.format.bits[3] == 0;
        if matches!(stack, Stack::Zink25 | Stack::Zink26) {
            // It fills the channels that one draw buffer lacks in all later ones too.
            let first = self
                .destination
                .iter()
                .zip(&self.draw_buffers)
                .position(|(image, &drawn)| drawn && lacks_channels(image));
            if let Some(first) = first {
                self.draw_buffers[first + 1..].fill(false);
            }
        }
    }

    fn any(seed: u64, setup: Setup) -> Self {
        let (random, es) = (&mut Random::new(seed), setup.is_es());
        let samples = match random.range(0..=15) {
            0 | 1 => [4, 0],
            2 if !es => random.pick(&[[0, 4], [4, 4]]),
            _ => [0, 0],
        };
        let es_resolve = es && samples[0] > 0;
        let formats = |keep: &dyn Fn(Class) -> bool| -> Vec<Format> {
            Format::ALL.iter().copied().filter(|format| keep(format.class) && (format.es || !es)).collect()
        };
        let any_color = formats(&|class| class != Class::Depth && !(es_resolve && class.is_integer()));
        let common = [Format::RGBA8, Format::SRGB8_ALPHA8];
        let read = if random.one_in(3) { random.pick(&common) } else { random.pick(&any_color) };
        let like_read = formats(&|class| match read.class {
            Class::Int | Class::Uint => class == read.class,
            _ => !class.is_integer() && class != Class::Depth,
        });
        let depth = random.one_in(3).then(|| random.pick(&formats(&|class| class == Class::Depth)));

        let mut source = vec![read];
        let read_index = usize::from(random.one_in(5));
        source.splice(0..0, (read_index > 0).then(|| random.pick(&any_color)));
        let count = random.pick(&[1, 1, 1, 1, 2, 3]);
        let drawn = |random: &mut Random| if es_resolve || random.one_in(2) { read } else { random.pick(&like_read) };
        let mut destination: Vec<Format> = (0..count).map(|_| drawn(random)).collect();
        // A buffer that one side lacks is left out in silence.
        source.extend(depth.filter(|_| !random.one_in(12)));
        destination.extend(depth.filter(|_| !random.one_in(12)));

        let [source, destination] = [(source, samples[0]), (destination, samples[1])].map(|(formats, samples)| {
            let size = [random.range(1..=48), random.range(1..=40)];
            formats.into_iter().map(|format| image(random, format, size, samples)).collect::<Vec<_>>()
        });
        let masks =
            [gl::ALL_BUFFERS, gl::DEPTH_BUFFER_BIT, gl::STENCIL_BUFFER_BIT, gl::ALL_BUFFERS ^ gl::COLOR_BUFFER_BIT];
        let mask = if depth.is_some() && !random.one_in(8) { random.pick(&masks) } else { gl::COLOR_BUFFER_BIT };
        let filters = mask == gl::COLOR_BUFFER_BIT && !read.class.is_integer() && (!es || read.bits[0] != 23);
        let filter = if filters && random.one_in(3) { gl::LINEAR } else { gl::NEAREST };

        let sizes = [&source, &destination].map(|images| size_of(images));
        let shape = Shape {
            scaled: samples == [0, 0] && random.one_in(2),
            huge: samples == [0, 0] && filter == gl::NEAREST && random.one_in(10),
            overhang: if random.one_in(3) { 12 } else { 0 },
        };
        let [src, dst] = shape.rectangles(random, sizes);
        let [width, height] = sizes[1];
        Self {
            seed,
            blit: Blit { src, dst: if es_resolve { src } else { dst }, mask, filter },
            source,
            read_buffer: (!random.one_in(40)).then_some(read_index),
            destination,
            draw_buffers: (0..count).map(|_| !random.one_in(if count > 1 { 4 } else { 40 })).collect(),
            scissor: random.one_in(4).then(|| {
                let [x, y] = [width, height].map(|side| random.range(-2..=side / 2));
                [x, y, random.range(width / 4..=width), random.range(height / 4..=height)]
            }),
            srgb: (!es).then(|| random.one_in(2)),
            stack: setup.stack,
        }
    }

    pub fn source_size(&self) -> [i32; 2] {
        size_of(&self.source)
    }

    pub fn destination_size(&self) -> [i32; 2] {
        size_of(&self.destination)
    }

    pub fn make_source(&self) -> Framebuffer {
        self.reset_state();
        let framebuffer = Framebuffer::random(&self.source, self.seed << 8);
        gl::read_buffer(self.read_buffer.map_or(gl::NONE, |index| gl::COLOR_ATTACHMENT0 + index as u32));
        framebuffer
    }

    pub fn make_destination(&self) -> Framebuffer {
        self.reset_state();
        let framebuffer = Framebuffer::random(&self.destination, self.seed << 8 | 128);
        let buffers = self.draw_buffers.iter().zip(gl::COLOR_ATTACHMENT0..);
        gl::draw_buffers(&buffers.map(|(&drawn, point)| if drawn { point } else { gl::NONE }).collect::<Vec<_>>());
        framebuffer
    }

    pub fn set_state(&self, scissor: Option<[i32; 4]>) {
        if let Some(srgb) = self.srgb {
            gl::set(gl::FRAMEBUFFER_SRGB, srgb);
        }
        gl::set(gl::SCISSOR_TEST, scissor.is_some());
        if let Some([x, y, width, height]) = scissor {
            gl::scissor(x, y, width, height);
        }
    }

    pub fn reset_state(&self) {
        if self.srgb.is_some() {
            gl::disable(gl::FRAMEBUFFER_SRGB);
        }
        gl::disable(gl::SCISSOR_TEST);
    }
}

fn size_of(images: &[ImageSpec]) -> [i32; 2] {
    [0, 1].map(|axis| images.iter().map(|image| image.size[axis]).min().unwrap())
}

fn image(random: &mut Random, format: Format, size: [i32; 2], samples: i32) -> ImageSpec {
    let renderbuffer = ImageSpec::renderbuffer(format, size, samples);
    if random.one_in(3) {
        return renderbuffer;
    }
    if samples > 0 {
        return ImageSpec { target: gl::TEXTURE_2D_MULTISAMPLE, ..renderbuffer };
    }
    let volume = if format.class == Class::Depth { gl::TEXTURE_2D_ARRAY } else { gl::TEXTURE_3D };
    let target = random.pick(&[gl::TEXTURE_2D, gl::TEXTURE_2D, gl::TEXTURE_2D_ARRAY, gl::TEXTURE_CUBE_MAP, volume]);
    let size = if target == gl::TEXTURE_CUBE_MAP { [size[0].max(size[1]); 2] } else { size };
    let texture = ImageSpec { target, level: random.pick(&[0, 0, 1, 2]), ..ImageSpec::texture(format, size) };
    ImageSpec { layer: if texture.is_layered() { random.range(0..=gl::LAYERS - 1) } else { 0 }, ..texture }
}

#[derive(Clone, Copy)]
struct Shape {
    scaled: bool,
    /// With corners near the limits of a 32-bit integer.
    huge: bool,
    /// How far a corner may lie outside its framebuffer.
    overhang: i32,
}

impl Shape {
    /// The source's and the destination's, for framebuffers of these sizes.
    fn rectangles(self, random: &mut Random, sizes: [[i32; 2]; 2]) -> [[i32; 4]; 2] {
        let [x, y] = [0, 1].map(|axis| self.axis(random, sizes.map(|size| size[axis])));
        [0, 1].map(|side| [x[side][0], y[side][0], x[side][1], y[side][1]])
    }

    /// The two edges of the source and of the destination, for framebuffers of these lengths.
    fn axis(self, random: &mut Random, lengths: [i32; 2]) -> [[i32; 2]; 2] {
        let room = lengths.map(|length| length + 2 * self.overhang);
        let mut spans = room.map(|room| random.range((room + 2) / 3..=room));
        if !self.scaled {
            spans = [spans[0].min(spans[1]); 2];
        }
        let mut edges = [0, 1].map(|side| {
            let start = random.range(0..=room[side] - spans[side]) - self.overhang;
            [start, start + spans[side]]
        });
        if self.huge {
            let [[src0, src1], [dst0, dst1]] = edges;
            let (down, up) = (i32::MIN + 100, i32::MAX - 100);
            edges = match random.range(0..=5) {
                0 => [[i32::MIN, i32::MAX]; 2],
                1 => [[src0, i32::MAX], [dst0, i32::MAX]],
                2 => [[src0 + down, src0 + up], [dst0 + down, dst0 + up]],
                3 if self.scaled => [[src0, src1], [dst0, i32::MAX]],
                4 if self.scaled => [[src0 + down / 2, src0 + up / 2 + 1], [dst0 + down, dst0 + up + 1]],
                5 if self.scaled => [[src0, i32::MAX], [dst0, dst1]],
                _ => edges,
            };
        }
        edges.map(|[low, high]| if random.one_in(5) { [high, low] } else { [low, high] })
    }
}
