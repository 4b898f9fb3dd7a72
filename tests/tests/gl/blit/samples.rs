//! Between multisample images GL copies "the samples without modification", and so does NV_copy_image.

use tandem_tests::{
    gl::{self, Blit, Context, CopyEnd, Format, Framebuffer, ImageSpec, Program, Setup},
    on_each_setup,
};

use super::SIZE;

const SAMPLES: i32 = 4;

/// What a sample's red, depth and stencil are, out of 255.
fn value([x, y]: [i32; 2], sample: i32) -> u8 {
    (x + 3 * y + 50 * sample) as u8
}

fn multisample(color: Format, depth: Format) -> Framebuffer {
    let spec =
        |format| ImageSpec { target: gl::TEXTURE_2D_MULTISAMPLE, samples: SAMPLES, ..ImageSpec::texture(format, SIZE) };
    Framebuffer::new(&[spec(color), spec(depth)])
}

/// Stencil is the same in all pixels.
fn paint() {
    let program = Program::new(
        "float value = float(int(gl_FragCoord.x) + 3 * int(gl_FragCoord.y) + 50 * gl_SampleID) / 255.0;
        color = vec4(value); gl_FragDepth = value;",
    );
    let tests = [gl::DEPTH_TEST, gl::STENCIL_TEST, gl::SAMPLE_MASK];
    gl::depth_func(gl::ALWAYS);
    for test in tests {
        gl::enable(test);
    }
    for sample in 0..SAMPLES {
        gl::sample_mask(0, 1 << sample);
        // SAFETY: neither takes a pointer.
        unsafe {
            gl::StencilFunc(gl::ALWAYS, value([7, 0], sample).into(), !0);
            gl::StencilOp(gl::KEEP, gl::KEEP, gl::REPLACE);
        }
        program.draw(SIZE);
    }
    for test in tests {
        gl::disable(test);
    }
}

/// The red, the depth and the stencil of one sample in each pixel.
fn fetch(framebuffer: &Framebuffer, sample: i32) -> [Vec<u8>; 3] {
    let shown = Framebuffer::solid(SIZE, [0; 4]);
    let aspects = [(0, gl::DEPTH_COMPONENT, "", 1), (1, gl::DEPTH_COMPONENT, "", 1), (1, gl::STENCIL_INDEX, "u", 255)];
    aspects.map(|(image, mode, prefix, one)| {
        framebuffer.images[image].bind();
        gl::tex_parameter(gl::TEXTURE_2D_MULTISAMPLE, gl::DEPTH_STENCIL_TEXTURE_MODE, mode as i32);
        let declarations = format!("uniform {prefix}sampler2DMS image; uniform int which;");
        let body = format!("color = vec4(texelFetch(image, ivec2(gl_FragCoord), which).r) / {one}.0;");
        let program = Program::with_declarations(&declarations, &body);
        // SAFETY: the name is a C string.
        unsafe { gl::ProgramUniform1i(program.0, gl::GetUniformLocation(program.0, c"which".as_ptr()), sample) };
        program.draw(SIZE);
        shown.pixels().iter().map(|pixel| pixel[0]).collect()
    })
}

/// `from` gives the source's pixel for each of the destination's.
#[track_caller]
fn assert_samples(destination: &Context, target: &Framebuffer, from: impl Fn([i32; 2]) -> [i32; 2]) {
    gl::assert_no_error();
    gl::finish();
    destination.make_current();
    for sample in 0..SAMPLES {
        let pixels = (0..SIZE[1]).flat_map(|y| (0..SIZE[0]).map(move |x| [x, y]));
        let values: Vec<u8> = pixels.map(|pixel| value(from(pixel), sample)).collect();
        let stencils = vec![value([7, 0], sample); values.len()];
        assert_eq!(fetch(target, sample), [values.clone(), values, stencils], "sample {sample} of {target:?}");
    }
    gl::assert_no_error();
}

fn every_sample_arrives(setup: Setup) {
    setup.rig().env("GALLIVM_PERF", "nopt").run(|| {
        let [source, destination] = setup.contexts();
        for (color, depth) in [(Format::RGBA8, Format::DEPTH24_STENCIL8), (Format::RGBA16F, Format::DEPTH32F_STENCIL8)]
        {
            let origin = source.with(|| multisample(color, depth));
            paint();

            let target = destination.with(|| multisample(color, depth));
            source.with(|| Blit::whole(SIZE).mask(gl::ALL_BUFFERS).to(&destination));
            assert_samples(&destination, &target, |pixel| pixel);

            let target = multisample(color, depth);
            let upside_down = Blit { dst: [0, SIZE[1], SIZE[0], 0], ..Blit::whole(SIZE) };
            source.with(|| upside_down.mask(gl::ALL_BUFFERS).to(&destination));
            assert_samples(&destination, &target, |[x, y]| [x, SIZE[1] - 1 - y]);

            let target = multisample(color, depth);
            source.make_current();
            for (&from, &to) in origin.images.iter().zip(&target.images) {
                let to = CopyEnd::new(&destination, to, [0, 0]);
                CopyEnd::new(&source, from, [0, 0]).copy_to(to, [SIZE[0], SIZE[1], 1]);
            }
            assert_samples(&destination, &target, |pixel| pixel);
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl] every_sample_arrives);
