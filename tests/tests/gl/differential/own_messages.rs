//! The validation messages that the rig passes over come without Tandem too.

use tandem_tests::{
    Driver, Stack, Validation,
    gl::{self, Api, Context, Format, Framebuffer, Image, ImageSpec, Program, Setup, glx, x11},
    on_each_setup,
};

use super::{case::Case, drivers, oracle, rig, validated::VALIDATED};
use crate::blit::{RED, SIZE};

fn use_windows(context: &Context) {
    let (other, origin) = (Context::glx_window(SIZE), Framebuffer::solid(SIZE, RED));
    gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
    for _ in 0..2 {
        context.swap_buffers();
        gl::clear_to(RED);
    }
    other.with(|| gl::clear_to(RED));
    gl::finish();
    context.make_current();
    // SAFETY: the context and the window are live.
    unsafe { glx::glXMakeCurrent(x11::display(), other.window().unwrap(), context.handle()) };
    gl::read_rgba8([1, 1]);
    context.make_current();
    origin.bind();
    gl::draw_immediately();
}

fn draw_and_sample() {
    let [first, second] = [(); 2].map(|()| Framebuffer::solid(SIZE, RED));
    for [from, to] in [[&first, &second], [&second, &first]].repeat(2) {
        to.bind();
        from.images[0].bind();
        Program::copy().draw(SIZE);
        gl::begin_query(gl::ANY_SAMPLES_PASSED, gl::generate(gl::GenQueries));
        Program::noise().draw(SIZE);
        gl::end_query(gl::ANY_SAMPLES_PASSED);
        gl::read_rgba8(SIZE);
    }
}

fn use_every_format(setup: Setup) {
    for &format in Format::ALL.iter().filter(|format| format.es || !setup.is_es()) {
        let volume = if format.mask() == gl::COLOR_BUFFER_BIT { gl::TEXTURE_3D } else { gl::TEXTURE_2D };
        for target in [gl::RENDERBUFFER, volume] {
            Image::random(ImageSpec { target, ..ImageSpec::texture(format, SIZE) }, 1).read();
        }
    }
}

fn provoke(setup: Setup) {
    let context = setup.ordinary_context();
    context.make_current();
    context.window().inspect(|_| use_windows(&context));
    draw_and_sample();
    use_every_format(setup);
    for case in VALIDATED.chain(0..200).map(|seed| Case::new(seed, setup)) {
        oracle::stacks_own(&case);
        oracle::Model::new(&case);
    }
}

fn come_without_tandem_too(setup: Setup) {
    for validation in Validation::ALL {
        let mut missing = validation.stacks_own(setup.stack).to_vec();
        // Zink's wrong layouts depend on timing, and come in some runs only.
        missing.retain(|id| !id.ends_with("None-09600") && !id.ends_with("InvalidImageLayout"));
        let second = if setup.stack == Stack::Angle { Driver::SwiftShader } else { Driver::Lavapipe22 };
        let headless = Setup { api: if setup.is_es() { Api::Gles } else { Api::Egl }, ..setup };
        for (setup, driver) in [(setup, drivers(setup)[0]), (headless, second)] {
            if !missing.is_empty() {
                let rig = rig(setup).drivers(&[driver]).without_tandem().validation(validation);
                let outcome = rig.try_run(|| provoke(setup));
                missing.retain(|id| !outcome.validation.iter().any(|message| message.text.contains(id)));
            }
        }
        assert!(missing.is_empty(), "{validation:?}: {missing:?}");
    }
}
on_each_setup!([zink22_glx, zink25_glx, angle] come_without_tandem_too);
