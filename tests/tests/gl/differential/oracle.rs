//! What a blit must leave in its destination.
//!
//! The answer is the stack's own `glBlitFramebuffer` in one context. GL lets stacks differ where a pixel's centre falls
//! on the edge between texels or outside the source, and the stacks overflow on huge rectangles. So a pixel may also
//! hold what the spec's own arithmetic gives, in the stack's own conversion of that texel.

use tandem_tests::{
    Stack,
    gl::{self, Blit, Class, Format, Framebuffer, Image, ImageSpec, Texel},
};

use super::case::Case;

/// The contents of each image of a destination.
pub type Contents = Vec<Vec<Texel>>;

pub fn read(case: &Case, framebuffer: &Framebuffer) -> Contents {
    case.reset_state();
    framebuffer.images.iter().map(|image| image.read()).collect()
}

fn is_huge(blit: Blit) -> bool {
    blit.src.iter().chain(&blit.dst).any(|edge| edge.unsigned_abs() > 1000)
}

/// The stack's own result in the current context, unless the stack cannot be trusted with the rectangles.
pub fn stacks_own(case: &Case) -> Option<Contents> {
    if is_huge(case.blit) {
        return None;
    }
    let case = &case.without_volumes();
    let (destination, source) = (case.make_destination(), case.make_source());
    gl::bind_framebuffer(gl::DRAW_FRAMEBUFFER, destination.name);
    case.set_state(case.scissor);
    case.blit.locally();
    let contents = read(case, &destination);
    source.delete();
    destination.delete();
    Some(contents)
}

/// The spec's arithmetic.
pub struct Model<'a> {
    case: &'a Case,
    before: Contents,
    /// For each image of the destination, the whole source in that format, if the blit writes to it.
    converted: Vec<Option<Image2d>>,
}

struct Image2d {
    texels: Vec<Texel>,
    /// Which channels the blit writes.
    channels: [bool; 4],
}

impl<'a> Model<'a> {
    pub fn new(case: &'a Case) -> Self {
        let in_arrays = case.without_volumes();
        let destination = in_arrays.make_destination();
        let before = read(case, &destination);
        destination.delete();

        let (source, size) = (in_arrays.make_source(), case.source_size());
        let source_mask = case.source.iter().fold(0, |mask, image| mask | image.format.mask());
        let convert = |(index, image): (usize, &ImageSpec)| {
            let mask = case.blit.mask & source_mask & image.format.mask();
            if mask == 0 || case.draw_buffers.get(index).is_some_and(|drawn| !drawn || case.read_buffer.is_none()) {
                return None;
            }
            let copy = Framebuffer::of(&[Image::new(ImageSpec::texture(image.format, size))]);
            gl::bind_framebuffer(gl::READ_FRAMEBUFFER, source.name);
            case.set_state(None);
            Blit::whole(size).mask(mask).locally();
            let texels = read(case, &copy).remove(0);
            copy.delete();
            let has = |bit| mask & (bit | gl::COLOR_BUFFER_BIT) != 0;
            Some(Image2d { texels, channels: [gl::DEPTH_BUFFER_BIT, gl::STENCIL_BUFFER_BIT, 0, 0].map(has) })
        };
        let converted = case.destination.iter().enumerate().map(convert).collect();
        source.delete();
        Self { case, before, converted }
    }

    /// The values that a pixel of an image may hold, or `None` if only the stack can tell.
    fn allowed(&self, image: usize, pixel: [i32; 2]) -> Option<Vec<Texel>> {
        let Case { blit, scissor, destination, .. } = self.case;
        let before = self.before[image][(pixel[1] * destination[image].size[0] + pixel[0]) as usize];
        let is_inside = |axis: usize| {
            let (ends, at) = ([blit.dst[axis], blit.dst[axis + 2]], pixel[axis]);
            let in_scissor =
                scissor.is_none_or(|scissor| (scissor[axis]..scissor[axis] + scissor[axis + 2]).contains(&at));
            in_scissor && (ends[0].min(ends[1])..ends[0].max(ends[1])).contains(&at)
        };
        let Some(converted) = self.converted[image].as_ref().filter(|_| is_inside(0) && is_inside(1)) else {
            return Some(vec![before]);
        };
        let [width, height] = self.case.source_size().map(i64::from);
        let [[left, right], [bottom, top]] = [0, 1].map(|axis| texels_under(*blit, axis, pixel[axis]));
        let texels = (bottom..=top).flat_map(|y| (left..=right).map(move |x| (x, y)));
        let mut allowed = Vec::new();
        for (x, y) in texels {
            if !(0..width).contains(&x) || !(0..height).contains(&y) {
                allowed.push(before);
            } else if !filters(*blit) {
                let texel = converted.texels[(y * width + x) as usize];
                allowed.push(std::array::from_fn(|at| if converted.channels[at] { texel[at] } else { before[at] }));
            }
        }
        (!allowed.is_empty()).then_some(allowed)
    }

    /// Whether a filtered pixel is so near the source's edge that the stack's rounded clipping may have left it out.
    fn is_at_clipped_edge(&self, pixel: [i32; 2]) -> bool {
        let (blit, size) = (self.case.blit, self.case.source_size());
        let near_edge = |axis: usize| {
            let overhangs = [blit.src[axis], blit.src[axis + 2]].iter().any(|edge| !(0..=size[axis]).contains(edge));
            let mut texels = [-1, 1].into_iter().flat_map(|step| texels_under(blit, axis, pixel[axis] + step));
            overhangs && texels.any(|texel| texel < 1 || texel >= i64::from(size[axis]) - 1)
        };
        filters(blit) && (near_edge(0) || near_edge(1))
    }
}

fn filters(blit: Blit) -> bool {
    blit.filter == gl::LINEAR && scales(blit)
}

fn scales(blit: Blit) -> bool {
    let length = |edges: [i32; 4], axis: usize| edges[axis].abs_diff(edges[axis + 2]);
    [0, 1].iter().any(|&axis| length(blit.src, axis) != length(blit.dst, axis))
}

/// The texels just before and just after the centre of a pixel. They differ only if it lies on their edge.
fn texels_under(blit: Blit, axis: usize, pixel: i32) -> [i64; 2] {
    let [src0, src1, dst0, dst1] =
        [blit.src[axis], blit.src[axis + 2], blit.dst[axis], blit.dst[axis + 2]].map(f64::from);
    let position = src0 + (f64::from(pixel) + 0.5 - dst0) * (src1 - src0) / (dst1 - dst0);
    // Tandem has to move the corners of a huge scaled blit to where a stack can take them.
    let slack = if is_huge(blit) && (src1 - src0).abs() != (dst1 - dst0).abs() { 1.0 } else { 1.0 / 256.0 };
    [-slack, slack].map(|offset| (position + offset).floor() as i64)
}

/// How far a channel may be from the stack's: 0 for NEAREST. Filtering and resolving may round at each end, so they get
/// two steps of each format, and filtering 1/128 of the texels' range for its 8-bit weights.
fn tolerance(case: &Case, format: Format, channel: usize) -> f64 {
    if format.class == Class::Depth && format.bits[channel] == 24 {
        // SwiftShader keeps it as a float, and ANGLE may move it with a shader: either can round by a step.
        return if case.stack == Stack::Angle { 2.5 / f64::from(1 << 24) } else { 0.0 };
    }
    let Some(from) = case.read_buffer.map(|index| case.source[index]) else { return 0.0 };
    // ANGLE's two GPUs keep the packed formats with different widths.
    let converts = from.format != format || case.stack == Stack::Angle && format.bits[0] < 8;
    let converts_resolved = from.samples > 0 && (converts || case.destination[0].samples > 0);
    if format.class == Class::Depth
        || format.class.is_integer()
        || !(case.blit.filter == gl::LINEAR || converts_resolved)
    {
        return 0.0;
    }
    let step =
        |format: Format| if format.bits[channel] == 0 { 0.0 } else { 1.0 / f64::from((1 << format.bits[channel]) - 1) };
    let weights = if filters(case.blit) { 2.0 / 128.0 } else { 0.0 };
    2.0 * (step(from.format) + step(format)) + weights
}

/// Zink's shader for scaling can round 24-bit depth by a step. The model's texels have been copied, not scaled.
fn scaling_error(case: &Case, format: Format) -> f64 {
    let is_rounded = format.class == Class::Depth && format.bits[0] == 24 && (scales(case.blit) || is_huge(case.blit));
    if is_rounded { 1.5 / f64::from(1 << 24) } else { 0.0 }
}

/// GL does not define an integer that its channel cannot hold. ANGLE's GPUs clamp or wrap it, in a scaled blit not always
/// as in the model's copy.
fn may_overflow(case: &Case, format: Format, channel: usize) -> bool {
    let is_narrower = |from: usize| (1..case.source[from].format.bits[channel]).contains(&format.bits[channel]);
    case.stack == Stack::Angle
        && format.class.is_integer()
        && scales(case.blit)
        && case.read_buffer.is_some_and(is_narrower)
}

/// Encoding stretches the darkest values thirteen-fold, so the tolerance applies to the linear ones.
fn linear(case: &Case, format: Format, channel: usize, value: f64) -> f64 {
    match (format.class, channel, case.srgb) {
        (Class::Srgb, 0..3, None | Some(true)) if value > 0.04045 => ((value + 0.055) / 1.055).powf(2.4),
        (Class::Srgb, 0..3, None | Some(true)) => value / 12.92,
        _ => value,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every pixel is the stack's own, within the tolerance.
    AsTheStack,
    /// The others are what the spec says.
    AsTheSpec,
}

/// Compares with `own` first, and then with what the current context makes of the spec.
pub fn judge(case: &Case, actual: &Contents, own: &[Contents]) -> Result<Verdict, String> {
    let mut model = None;
    let [width, height] = case.destination_size();
    for (image, spec) in case.destination.iter().enumerate() {
        let tolerances = [0, 1, 2, 3].map(|channel| tolerance(case, spec.format, channel));
        for pixel in (0..height).flat_map(|y| (0..width).map(move |x| [x, y])) {
            let index = (pixel[1] * spec.size[0] + pixel[0]) as usize;
            let found = actual[image][index];
            let is_within = |wanted: &Texel, tolerances: [f64; 4]| {
                let value = |texel: &Texel, at: usize| linear(case, spec.format, at, texel[at]);
                *wanted == found || (0..4).all(|at| (value(wanted, at) - value(&found, at)).abs() <= tolerances[at])
            };
            if own.iter().any(|own| is_within(&own[image][index], tolerances)) {
                continue;
            }
            let model = model.get_or_insert_with(|| Model::new(case));
            let allowed = model.allowed(image, pixel);
            let is_free = model.is_at_clipped_edge(pixel) || (allowed.is_none() && own.is_empty());
            let mut tolerances = tolerances;
            tolerances[0] = tolerances[0].max(scaling_error(case, spec.format));
            for channel in (0..4).filter(|&channel| may_overflow(case, spec.format, channel)) {
                tolerances[channel] = f64::INFINITY;
            }
            let is_near = |wanted| is_within(wanted, tolerances);
            if !is_free && !allowed.iter().flatten().any(is_near) {
                let own: Vec<Texel> = own.iter().map(|own| own[image][index]).collect();
                let before = model.before[image][index];
                return Err(format!(
                    "image {image} has {found:?} at {pixel:?}; the stack has {own:?}, the spec allows {allowed:?}, and it was {before:?}"
                ));
            }
        }
    }
    Ok(if model.is_none() { Verdict::AsTheStack } else { Verdict::AsTheSpec })
}
