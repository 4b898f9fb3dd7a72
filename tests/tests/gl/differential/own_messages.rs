//! The validation messages that the rig passes over come without Tandem too.

use std::{sync::Mutex, thread};

use tandem_tests::{
    Driver, Profile, Stack, Validation,
    gl::{self, Api, Context, Format, Framebuffer, Image, ImageSpec, Program, Setup, glx, x11},
    on_each_setup, simulator,
};

use super::{case::Case, drivers, oracle, rare_messages, rig, validated::VALIDATED};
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

/// Zink 22.3 moves the copy, and with it the texture's change of layout, ahead of the draw that samples it.
fn sample_and_copy() {
    let [sampled, copy, _target] = [(); 3].map(|()| Framebuffer::solid(SIZE, RED).images[0]);
    let program = Program::copy();
    sampled.bind();
    gl::finish();
    program.draw(SIZE);
    let (from, to) = (sampled.name, copy.name);
    // SAFETY: it takes no pointer.
    unsafe { gl::CopyImageSubData(from, gl::TEXTURE_2D, 0, 0, 0, 0, to, gl::TEXTURE_2D, 0, 0, 0, 0, 1, 1, 1) };
    gl::finish();
}

/// Zink 26 sets a new volume's layout on the host, which the layer counts for its first slice alone. The oracle keeps clear of volumes.
fn use_slices() {
    let slice = ImageSpec { target: gl::TEXTURE_3D, layer: 2, ..ImageSpec::texture(Format::RGBA8, SIZE) };
    let volume = Framebuffer::random(&[slice], 1);
    gl::clear_to(RED);
    volume.pixels();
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
    if setup.stack == Stack::Zink22 {
        sample_and_copy();
    }
    use_every_format(setup);
    if setup.stack == Stack::Zink26 {
        use_slices();
    }
    for case in
        VALIDATED.chain(0..if setup.stack == Stack::Zink26 { 0 } else { 200 }).map(|seed| Case::new(seed, setup))
    {
        oracle::stacks_own(&case);
        oracle::Model::new(&case);
    }
}

fn come_without_tandem_too(setup: Setup) {
    for validation in Validation::ALL {
        let mut missing = validation.stacks_own(setup.stack).to_vec();
        let second = if setup.stack == Stack::Angle { Driver::SwiftShader } else { Driver::Lavapipe22 };
        let headless = Setup { api: if setup.is_es() { Api::Gles } else { Api::Egl }, ..setup };
        for (setup, driver) in [(setup, drivers(setup)[0]), (headless, second)] {
            if !missing.is_empty() {
                let rig = rig(setup).drivers(&[driver]).without_tandem().validation(validation);
                let outcome = rig.try_run(|| provoke(setup));
                missing.retain(|id| !outcome.validation.iter().any(|message| message.text.contains(id)));
            }
        }
        if !missing.is_empty() {
            let rig = rare_messages::rig(setup).without_tandem().validation(validation);
            let outcome = rig.try_run(|| rare_messages::provoke(setup));
            missing.retain(|id| !outcome.validation.iter().any(|message| message.text.contains(id)));
        }
        assert!(missing.is_empty(), "{validation:?}: {missing:?}");
    }
}
on_each_setup!([zink22_glx, zink25_glx, zink26_glx, angle] come_without_tandem_too);

#[test]
fn those_of_shader_objects_come_without_tandem_too() {
    let setup = Setup::ZINK25_EGL;
    // Plain Zink takes only a CPU device here, on which it would inline uniforms and so make no shader objects.
    let rig = rig(setup).profile(Profile::Radv).env("ZINK_INLINE_UNIFORMS", "0");
    let outcome = rig.without_tandem().validation(Validation::Recent).try_run(|| {
        let context = setup.ordinary_context();
        context.with(draw_and_sample);
        for case in VALIDATED.map(|seed| Case::new(seed, setup)) {
            oracle::stacks_own(&case);
        }
    });
    for id in Validation::SHADER_OBJECTS {
        assert!(outcome.validation.iter().any(|message| message.id == id), "{id}");
    }
}

/// The second context makes a buffer while the first is inside `vkMapMemory` for one of the same size.
fn that_of_shared_memory_comes_without_tandem_too(setup: Setup) {
    const BYTES: isize = 40_000;
    static SECOND: Mutex<Option<Context>> = Mutex::new(None);
    fn make_buffer() {
        gl::bind_buffer(gl::PIXEL_PACK_BUFFER, gl::generate(gl::GenBuffers));
        // SAFETY: no data is given.
        unsafe { gl::BufferData(gl::PIXEL_PACK_BUFFER, BYTES, std::ptr::null(), gl::STREAM_READ) };
        gl::assert_no_error();
    }
    extern "C" fn meanwhile() {
        let Some(second) = SECOND.lock().unwrap().take() else { return };
        thread::spawn(move || second.with(make_buffer)).join().unwrap();
    }
    let outcome = rig(setup).profile(Profile::Anv).without_tandem().validation(Validation::Recent).try_run(|| {
        let [first, second] = [(); 2].map(|()| setup.ordinary_context());
        first.with(make_buffer);
        gl::finish();
        *SECOND.lock().unwrap() = Some(second);
        simulator::watch_mappings(meanwhile);
        // SAFETY: the range is the buffer.
        assert!(!unsafe { gl::MapBufferRange(gl::PIXEL_PACK_BUFFER, 0, BYTES, gl::MAP_READ_BIT) }.is_null());
    });
    assert!(outcome.validation.iter().any(|message| message.is_about_zinks_shared_memory()), "{outcome}");
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl] that_of_shared_memory_comes_without_tandem_too);
