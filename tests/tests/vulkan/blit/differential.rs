//! Seeded random blits against the oracle. Conversions and resolves are compared with the driver's own.

use std::collections::BTreeMap;

use ash::vk::{self, Format, FormatFeatureFlags as Features, ImageAspectFlags as Aspect};
use tandem_api::BlitInfo;
use tandem_tests::{
    Driver, Profile, Random, Rig, Validation,
    vulkan::{Device, Image, ImageSpec, Instance},
};

use super::{
    COLOR, MINUTE, corners, fenced, forcing, native, new_point, noise,
    oracle::{self, FILTERED, Geometry, Picture},
    submit, wait, whole,
};

const REAL: [Format; 10] = [
    Format::R8G8B8A8_UNORM,
    Format::B8G8R8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::R8_UNORM,
    Format::R8G8_UNORM,
    Format::R5G6B5_UNORM_PACK16,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::R16G16B16A16_UNORM,
    Format::R16G16B16A16_SFLOAT,
    Format::R32G32B32A32_SFLOAT,
];
const UNSIGNED: [Format; 3] = [Format::R8_UINT, Format::R16G16B16A16_UINT, Format::R32G32B32A32_UINT];
const SIGNED: [Format; 2] = [Format::R16_SINT, Format::R32G32B32A32_SINT];
const DEPTH_STENCIL: [Format; 6] = [
    Format::D16_UNORM,
    Format::X8_D24_UNORM_PACK32,
    Format::D32_SFLOAT,
    Format::S8_UINT,
    Format::D24_UNORM_S8_UINT,
    Format::D32_SFLOAT_S8_UINT,
];

#[derive(Debug)]
struct Case {
    src: ImageSpec,
    dst: ImageSpec,
    aspects: Aspect,
    filter: vk::Filter,
    /// The source's edges and then the destination's.
    x: [[i32; 2]; 2],
    y: [[i32; 2]; 2],
    scissor: Option<vk::Rect2D>,
    shareable: bool,
}

fn random_spec(random: &mut Random, format: Format) -> ImageSpec {
    use vk::ImageLayout as Layout;
    let spec = ImageSpec::new(format, random.range(1..=40) as u32, random.range(1..=24) as u32);
    let layout = random.pick(&[Layout::GENERAL, Layout::TRANSFER_SRC_OPTIMAL, Layout::TRANSFER_DST_OPTIMAL]);
    let (level, layer) = (random.pick(&[0, 0, 1, 2]), random.pick(&[0, 0, 1, 2]));
    ImageSpec { layout, level, layer, three_dimensional: spec.aspects() == COLOR && random.one_in(5), ..spec }
}

fn random_edges(random: &mut Random, size: u32) -> [i32; 2] {
    let size = size as i32;
    let (low, high) = match random.range(0..=9) {
        0..=1 => (0, size),
        2..=5 => (random.range(0..=size / 2), random.range(size / 2 + 1..=size)),
        6..=8 => (random.range(-size..=size / 2), random.range(size / 2..=2 * size)),
        _ => (random.range(-900..=0), random.range(0..=900)),
    };
    if random.one_in(4) { [high, low] } else { [low, high] }
}

fn random_axis(random: &mut Random, [src_size, dst_size]: [u32; 2], is_copy: bool) -> [[i32; 2]; 2] {
    let (src, dst) = (random_edges(random, src_size), random_edges(random, dst_size));
    let huge = |random: &mut Random| [i32::MIN + random.range(0..=9), i32::MAX - random.range(0..=9)];
    match random.range(0..=19) {
        0 if is_copy => [[i32::MIN, i32::MAX - 2], [i32::MIN + 2, i32::MAX]],
        _ if is_copy => [src, src.map(|edge| edge - src[0].min(src[1]) + dst[0].min(dst[1]).max(-9))],
        0 => [huge(random), huge(random)],
        1 => [src, huge(random)],
        2 => [[0, i32::MAX], [1, i32::MAX / random.range(1..=3)]],
        _ => [src, dst],
    }
}

/// Whether the driver's own `vkCmdBlitImage` can serve. Lavapipe widens five and six bits in one way if it scales and in
/// another if it does not, and SwiftShader filters sRGB into nonsense in any wider format.
fn converts_reliably(device: &Device, from: Format, filter: vk::Filter) -> bool {
    let is_swiftshader = device.instance.properties(device.physical).vendor_id == 0x1AE0;
    let filters_srgb = from == Format::R8G8B8A8_SRGB && filter == vk::Filter::LINEAR;
    from != Format::R5G6B5_UNORM_PACK16 && !(is_swiftshader && filters_srgb)
}

impl Case {
    fn random(random: &mut Random, [src, dst]: [&Device; 2]) -> Self {
        let (formats, filter) = match random.range(0..=9) {
            0..=2 => (&REAL[..], vk::Filter::NEAREST),
            3..=5 => (&FILTERED[..], vk::Filter::LINEAR),
            6 => (random.pick(&[&UNSIGNED[..], &SIGNED[..]]), vk::Filter::NEAREST),
            _ => (&DEPTH_STENCIL[..], vk::Filter::NEAREST),
        };
        let exists = |&format: &Format| [src, dst].iter().all(|end| native::features(end, format) != Features::empty());
        let formats: Vec<Format> = formats.iter().copied().filter(exists).collect();
        let from = random.pick(&formats);
        let converts = random.one_in(3) && converts_reliably(dst, from, filter);
        let mut src = random_spec(random, from);
        let is_color = src.aspects() == COLOR;
        let to = if is_color && converts { random.pick(&formats) } else { from };
        let dst = random_spec(random, to);
        let shareable = is_color && random.one_in(4);
        if shareable {
            src = ImageSpec { level: 0, layer: 0, three_dimensional: false, ..src };
        } else if REAL[..2].contains(&from) && random.one_in(2) {
            src = ImageSpec { level: 0, three_dimensional: false, samples: vk::SampleCountFlags::TYPE_4, ..src };
        }
        let both = Aspect::DEPTH | Aspect::STENCIL;
        let aspects =
            if src.aspects() == both { random.pick(&[both, Aspect::DEPTH, Aspect::STENCIL]) } else { src.aspects() };
        let copies = random.pick(&[[true, true], [true, false], [false, true], [false, false], [false, false]]);
        let x = random_axis(random, [src.width, dst.width], copies[0]);
        let y = random_axis(random, [src.height, dst.height], copies[1]);
        let scissor = random.one_in(3).then(|| {
            let offset = vk::Offset2D {
                x: random.range(-3..=dst.width as i32 / 2),
                y: random.range(-3..=dst.height as i32 / 2),
            };
            let mut length = || if random.one_in(5) { u32::MAX } else { random.range(0..=20) as u32 };
            vk::Rect2D { offset, extent: vk::Extent2D { width: length(), height: length() } }
        });
        Self { src, dst, aspects, filter, x, y, scissor, shareable }
    }

    /// Returns what the blit covered.
    fn run(&self, random: &mut Random, [src, dst]: [&Device; 2]) -> Vec<&'static str> {
        let shared = self.shareable.then(|| Image::shareable(src, dst, self.src));
        let shared = shared.filter(|image| !matches!(image, Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)));
        let is_shared = shared.is_some();
        let (from, to) = (shared.map_or_else(|| Image::new(src, self.src), Result::unwrap), Image::new(dst, self.dst));
        let mut fill = |image: &Image, aspect| {
            if image.spec.samples != vk::SampleCountFlags::TYPE_1 {
                return native::paint(image, random);
            }
            let bytes = oracle::random_texels(random, image.spec.format, aspect, image.spec.byte_count(aspect));
            image.upload(aspect, &bytes);
            bytes
        };
        let aspects = [COLOR, Aspect::DEPTH, Aspect::STENCIL].into_iter().filter(|&a| self.src.aspects().contains(a));
        let contents: Vec<_> = aspects.map(|aspect| (aspect, fill(&from, aspect), fill(&to, aspect))).collect();

        let p_scissor = self.scissor.as_ref().map_or(std::ptr::null(), std::ptr::from_ref);
        let mut info = BlitInfo { aspect_mask: self.aspects, filter: self.filter, p_scissor, ..whole(&from, &to) };
        [info.src.corners, info.dst.corners] = [0, 1].map(|end| corners(self.x[end], self.y[end]));
        // Debian's validation layer stalls if the program waits for a queue that is still behind a gate.
        let done = new_point(src);
        fenced(src, info, &[], &[done]).unwrap_or_else(|code| panic!("{code:?} for {self:#?}"));
        wait(src, done, MINUTE).unwrap();

        let geometry = Geometry { src: info.src, dst: info.dst, scissor: self.scissor };
        let (converts, mut written) = (self.src.format != self.dst.format, 0);
        for (aspect, source, before) in contents {
            let after = oracle::without_padding(self.dst.format, aspect, to.read(aspect));
            if !self.aspects.contains(aspect) {
                assert!(after == before, "{aspect:?} should not have changed: {self:#?}");
                continue;
            }
            let (format, source) = match converts && self.filter == vk::Filter::NEAREST {
                true => (self.dst.format, native::converted(dst, self.src, &source, self.dst.format)),
                false => (self.src.format, source),
            };
            let source = Picture { format, aspect, extent: info.src.extent, bytes: &source };
            let picture = |bytes| Picture { format: self.dst.format, aspect, extent: info.dst.extent, bytes };
            let verdict = geometry.check(self.filter, &source, &picture(&before), &picture(&after));
            written += verdict.unwrap_or_else(|fault| panic!("{aspect:?}: {fault}: {self:?}"));
        }

        let edges = self.x.as_flattened().as_ref().iter().chain(self.y.as_flattened());
        let covered = [
            ("anything", true),
            ("conversion", converts),
            ("depth", self.aspects.contains(Aspect::DEPTH)),
            ("stencil", self.aspects.contains(Aspect::STENCIL)),
            ("LINEAR", self.filter == vk::Filter::LINEAR),
            ("resolve", self.src.samples != vk::SampleCountFlags::TYPE_1),
            ("scissor", self.scissor.is_some()),
            ("slices", self.src.z() > 0 || self.dst.z() > 0),
            ("huge corners", edges.into_iter().any(|edge| edge.unsigned_abs() > 1 << 30)),
            ("shareable", is_shared),
        ];
        covered.into_iter().filter(|kind| kind.1 && written > 0).map(|kind| kind.0).collect()
    }
}

/// Runs blits both ways between two GPUs, and within each, until `count` have written pixels. Returns how many of each
/// kind did.
fn compare(seed: u64, count: usize) -> BTreeMap<&'static str, usize> {
    let ([a, b], mut random, mut tally) = (Instance::new().devices(), Random::new(seed), BTreeMap::new());
    while tally.get("anything") != Some(&count) {
        let ends = random.pick(&[[&a, &b], [&a, &b], [&a, &b], [&b, &a], [&b, &a], [&b, &a], [&a, &a], [&b, &b]]);
        for kind in Case::random(&mut random, ends).run(&mut random, ends) {
            *tally.entry(kind).or_default() += 1;
        }
    }
    tally
}

fn compare_thoroughly(rig: Rig, seed: u64) {
    rig.run(|| {
        // The rules that the rarer kinds of case test are the same code on both systems.
        if cfg!(windows) {
            return drop(compare(seed, 60));
        }
        let tally = compare(seed, 500);
        assert!(tally.len() == 10 && tally.values().all(|&count| count >= 5), "{tally:?}");
    });
}

#[test]
fn through_an_opaque_fd() {
    compare_thoroughly(forcing("opaque-fd"), 1);
}

#[test]
fn through_host_memory_between_two_vendors() {
    compare_thoroughly(forcing("host").drivers(&[Driver::Lavapipe22, Driver::SwiftShader]), 2);
}

#[test]
fn through_staging_between_two_releases() {
    compare_thoroughly(forcing("staging").drivers(&[Driver::Lavapipe22, Driver::Lavapipe25]), 3);
}

#[cfg(unix)]
#[test]
fn through_a_simulated_dma_buf() {
    forcing("dma-buf").profile(Profile::DmaBuf).run(|| drop(compare(4, 150)));
}

#[cfg(unix)]
#[test]
#[cfg(unix)]
#[ignore = "boots a kernel"]
fn through_a_real_dma_buf() {
    let rig = forcing("dma-buf").drivers(&[Driver::Lavapipe25; 2]).without_validation().on_real_kernel();
    rig.env("GALLIVM_PERF", "nopt").run(|| assert!(compare(5, 60).contains_key("shareable")));
}

#[test]
fn under_both_validation_layers() {
    for (validation, seed) in Validation::ALL.into_iter().zip([10, 20]) {
        for (transport, seed) in ["opaque-fd", "host", "staging"].into_iter().zip(seed..) {
            forcing(transport).validation(validation).run(|| drop(compare(seed, 25)));
        }
        Rig::new()
            .drivers(&[Driver::Lavapipe22, Driver::SwiftShader])
            .validation(validation)
            .run(|| drop(compare(seed + 5, 25)));
    }
}

#[test]
fn on_simulated_hardware() {
    use Profile::*;
    let profiles = [Discrete, DmaBuf, StrictAlignment, QueueFamilies, Vulkan10, NoExternalMemory, Radv, Anv, Nvidia];
    for (profile, seed) in profiles.into_iter().zip(30..) {
        Rig::new().profile(profile).validated().run(|| drop(compare(seed, 20)));
    }
}

/// At 2:1 every pixel's centre is on a texel's edge, where the oracle allows either neighbour.
#[test]
fn a_whole_frame_has_the_very_bits_of_a_local_blit() {
    Rig::new().drivers(&[Driver::Lavapipe22, Driver::SwiftShader]).run(|| {
        let [a, b] = Instance::new().devices();
        for [src, dst] in [[&a, &b], [&b, &a]] {
            let ((remote, _), (local, _)) = (noise(src, [640, 360], 1), noise(dst, [640, 360], 1));
            for [width, height] in [[320, 180], [1001, 77], [640, 720]] {
                let [ours, theirs] = [(); 2].map(|()| Image::new(dst, ImageSpec::rgba8(width, height)));
                for filter in [vk::Filter::NEAREST, vk::Filter::LINEAR] {
                    submit(src, &BlitInfo { filter, ..whole(&remote, &ours) }).unwrap();
                    native::blit(&local, &theirs, filter);
                    assert!(ours.colors() == theirs.colors(), "{filter:?} to {width}x{height}");
                }
            }
        }
    });
}
