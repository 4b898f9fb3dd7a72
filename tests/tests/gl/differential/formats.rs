//! Every format that the stack can draw to, on every target.

use tandem_tests::{
    Random,
    gl::{self, Class, Context, Format, Framebuffer, ImageSpec, Setup},
    on_each_setup,
};

use super::{case::Case, compare_cases, conclude, rig};

/// Each with its samples, and whether OpenGL ES 3.1 has it.
const TARGETS: [(u32, i32, bool); 12] = [
    (gl::RENDERBUFFER, 0, true),
    (gl::RENDERBUFFER, 4, true),
    (gl::TEXTURE_1D, 0, false),
    (gl::TEXTURE_1D_ARRAY, 0, false),
    (gl::TEXTURE_2D, 0, true),
    (gl::TEXTURE_2D_ARRAY, 0, true),
    (gl::TEXTURE_2D_MULTISAMPLE, 4, true),
    (gl::TEXTURE_2D_MULTISAMPLE_ARRAY, 4, false),
    (gl::TEXTURE_3D, 0, true),
    (gl::TEXTURE_CUBE_MAP, 0, true),
    (gl::TEXTURE_CUBE_MAP_ARRAY, 0, false),
    (gl::TEXTURE_RECTANGLE, 0, false),
];

/// Never the first layer, which a lost index would find too.
fn image(random: &mut Random, format: Format, target: u32, samples: i32) -> ImageSpec {
    let width = random.range(3..=20);
    let height = match target {
        gl::TEXTURE_1D | gl::TEXTURE_1D_ARRAY => 1,
        gl::TEXTURE_CUBE_MAP | gl::TEXTURE_CUBE_MAP_ARRAY => width,
        _ => random.range(3..=20),
    };
    let has_levels = samples == 0 && ![gl::RENDERBUFFER, gl::TEXTURE_RECTANGLE].contains(&target);
    let level = if has_levels { random.range(0..=1) } else { 0 };
    let spec = ImageSpec { format, size: [width, height], target, level, layer: 0, samples };
    ImageSpec { layer: if spec.is_layered() { random.range(1..=gl::LAYERS - 1) } else { 0 }, ..spec }
}

fn can_hold(contexts: [&Context; 2], spec: ImageSpec) -> bool {
    let can_hold = contexts.iter().all(|context| context.with(|| Framebuffer::can_hold(spec)));
    // OpenGL ES 3.1 need not multisample integers, and no volume holds depth.
    let is_required =
        spec.format.es && spec.samples == 0 && (spec.format.class, spec.target) != (Class::Depth, gl::TEXTURE_3D);
    assert!(can_hold || !is_required, "{spec:?}");
    can_hold
}

fn every_format_on_every_target(setup: Setup) {
    let outcome = rig(setup).run(|| {
        let [first, second] = setup.contexts();
        let formats = Format::ALL.iter().chain(Format::MORE).filter(|format| format.es || !setup.is_es());
        let targets = || TARGETS.into_iter().filter(|&(.., es)| es || !setup.is_es());
        let mut cases = Vec::new();
        for ((&format, (target, samples, _)), seed) in formats.flat_map(|it| targets().map(move |to| (it, to))).zip(1..)
        {
            let random = &mut Random::new(seed);
            let source = image(random, format, target, samples);
            let destination = match samples {
                1.. if setup.is_es() || random.one_in(2) => image(random, format, gl::TEXTURE_2D, 0),
                _ => image(random, format, target, samples),
            };
            // The test fills a renderbuffer from a texture.
            let needed = [source, destination, ImageSpec::texture(format, [1, 1])];
            if needed.into_iter().all(|spec| can_hold([&first, &second], spec)) {
                cases.push(Case::between(seed, setup, source, destination));
            }
        }
        // The drivers may differ, and each must meet every target at both ends.
        let (there, back): (Vec<_>, Vec<_>) = cases.into_iter().partition(|case| Random::new(!case.seed).one_in(2));
        conclude([compare_cases([&first, &second], there), compare_cases([&second, &first], back)].concat());
    });
    crate::common::report(&outcome.stdout);
}
on_each_setup!([angle] every_format_on_every_target);

#[test]
#[cfg(unix)]
#[ignore = "compiles shaders for most of a minute"]
fn every_format_on_every_target_of_zink22() {
    every_format_on_every_target(Setup::ZINK22_GLX);
}

#[test]
#[cfg(unix)]
#[ignore = "compiles shaders for most of a minute"]
fn every_format_on_every_target_of_zink25() {
    every_format_on_every_target(Setup::ZINK25_EGL);
}
