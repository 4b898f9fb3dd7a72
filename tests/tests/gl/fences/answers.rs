//! Calls that return something, between a wait and a signal that their own thread is yet to give.

use std::ffi::CStr;

use tandem_tests::{
    gl::{self, Format, Framebuffer, Image, ImageSpec, Program, Setup},
    on_each_setup,
};

use super::scene::Scene;
use crate::blit::{BLUE, GREEN, RED, SIZE};

fn floats<const N: usize>(name: u32) -> [f32; N] {
    let mut values = [0.0; 16];
    // SAFETY: no state that the tests ask for is longer than a matrix.
    unsafe { gl::GetFloatv(name, values.as_mut_ptr()) };
    *values.first_chunk().unwrap()
}

/// From a getter such as `gl::GetTexParameteriv`.
fn parameter(get: unsafe fn(u32, u32, *mut i32), object: u32, name: u32) -> i32 {
    let mut value = -7;
    // SAFETY: each parameter that the tests ask for is one value.
    unsafe { get(object, name, &mut value) };
    value
}

pub fn location(program: &Program, name: &CStr) -> i32 {
    // SAFETY: the name is a C string.
    unsafe { gl::GetUniformLocation(program.0, name.as_ptr()) }
}

fn state_is_that_of_the_commands_so_far(setup: Setup) {
    Scene::each(setup, |scene| {
        let (program, other) = (Program::noise(), Framebuffer::solid(SIZE, RED));
        let constants = || (gl::integer(gl::MAX_TEXTURE_SIZE), gl::string(gl::VERSION), gl::extensions());
        let (before, buffer) = (constants(), gl::generate(gl::GenBuffers));
        gl::depth_func(gl::GREATER);
        let check = || {
            assert_eq!([gl::SCISSOR_TEST, gl::DITHER, gl::BLEND].map(gl::is_enabled), [1, 0, 0]);
            assert_eq!([gl::VIEWPORT, gl::SCISSOR_BOX].map(gl::integers), [[0, 0, SIZE[0], SIZE[1]], [1, 0, 2, 3]]);
            assert_eq!(floats(gl::COLOR_CLEAR_VALUE), [0.0, 1.0, 0.0, 1.0]);
            let state = [
                (gl::DEPTH_FUNC, gl::GREATER),
                (gl::BLEND_SRC_RGB, gl::SRC_ALPHA),
                (gl::UNPACK_ALIGNMENT, 2),
                (gl::CURRENT_PROGRAM, program.0),
                (gl::ARRAY_BUFFER_BINDING, buffer),
                (gl::DRAW_FRAMEBUFFER_BINDING, scene.target.name),
                (gl::ACTIVE_TEXTURE, gl::TEXTURE3),
                (gl::TEXTURE_BINDING_2D, other.images[0].name),
            ];
            assert_eq!(state.map(|(name, _)| (name, gl::integer(name) as u32)), state);
            assert_eq!(constants(), before);
            gl::assert_no_error();
        };
        scene.behind_a_wait(|| {
            program.draw(SIZE);
            gl::assert_no_error();
            scene.target.bind();
            gl::enable(gl::SCISSOR_TEST);
            gl::scissor(1, 0, 2, 3);
            // SAFETY: the call takes no pointer.
            unsafe { gl::ClearColor(0.0, 1.0, 0.0, 1.0) };
            gl::clear(gl::COLOR_BUFFER_BIT);
            gl::disable(gl::DITHER);
            gl::blend_func(gl::SRC_ALPHA, gl::ONE);
            gl::pixel_store(gl::UNPACK_ALIGNMENT, 2);
            gl::use_program(program.0);
            gl::bind_buffer(gl::ARRAY_BUFFER, buffer);
            gl::active_texture(gl::TEXTURE3);
            other.images[0].bind();
            check();
            gl::flush();
            check();
        });
        check();
        assert_eq!(gl::read_rgba8([4, 1]), [BLUE, GREEN, GREEN, BLUE]);
    });
}

/// As a library does that borrows the program's context.
fn state_may_be_saved_and_restored(setup: Setup) {
    Scene::each(setup, |scene| {
        let (program, other) = (Program::new("color = vec4(0, 1, 0, 1);"), Framebuffer::solid(SIZE, RED));
        scene.target.bind();
        scene.behind_a_wait(|| {
            for _ in 0..2 {
                let ([x, y, width, height], bound) = (gl::integers(gl::VIEWPORT), gl::integer(gl::FRAMEBUFFER_BINDING));
                other.bind();
                program.draw(SIZE);
                gl::viewport(x, y, width, height);
                gl::bind_framebuffer(gl::FRAMEBUFFER, bound as u32);
            }
        });
        assert_eq!(scene.target.color(), BLUE);
        other.bind();
        assert_eq!(other.color(), GREEN);
    });
}

fn an_error_is_reported_once(setup: Setup) {
    Scene::each(setup, |scene| {
        gl::clear(!0);
        let mut errors = scene.behind_a_wait(|| {
            gl::clear_to(GREEN);
            gl::assert_error(gl::INVALID_VALUE);
            gl::depth_func(gl::TEXTURE_2D);
            vec![gl::error()]
        });
        // A command that has yet to run may report its error later.
        gl::finish();
        errors.extend([gl::error(), gl::error()]);
        errors.retain(|&error| error != gl::NO_ERROR);
        assert_eq!((errors, scene.target.color()), (vec![gl::INVALID_ENUM], GREEN));
    });
}

fn textures_and_framebuffers_may_be_made(setup: Setup) {
    Scene::each(setup, |scene| {
        let reader = Program::copy();
        let made = scene.behind_a_wait(|| {
            gl::clear_to(RED);
            let image = Image::new(ImageSpec::texture(Format::RGBA8, SIZE));
            image.upload(&[GREEN; (SIZE[0] * SIZE[1]) as usize].concat());
            assert_eq!(gl::is_texture(image.name), gl::TRUE);
            assert_eq!(parameter(gl::GetTexParameteriv, gl::TEXTURE_2D, gl::TEXTURE_MIN_FILTER) as u32, gl::NEAREST);
            // This checks that it is complete.
            let made = Framebuffer::new(&[ImageSpec::renderbuffer(Format::RGBA8, SIZE, 0)]);
            assert_eq!(parameter(gl::GetRenderbufferParameteriv, gl::RENDERBUFFER, gl::RENDERBUFFER_WIDTH), SIZE[0]);
            reader.draw(SIZE);
            image.delete();
            assert_eq!([gl::is_texture(image.name).into(), gl::integer(gl::TEXTURE_BINDING_2D)], [0; 2]);
            gl::assert_no_error();
            made
        });
        assert_eq!(made.color(), GREEN);
        scene.target.bind();
        assert_eq!(scene.target.color(), RED);
    });
}

fn programs_may_be_made(setup: Setup) {
    Scene::each(setup, |scene| {
        scene.behind_a_wait(|| {
            gl::clear_to(RED);
            // This checks that it links.
            let program = Program::with_declarations("uniform vec4 tint;", "color = tint;");
            assert_eq!(parameter(gl::GetProgramiv, program.0, gl::ACTIVE_UNIFORMS), 1);
            gl::use_program(program.0);
            // SAFETY: the call takes no pointer.
            unsafe { gl::Uniform4f(location(&program, c"tint"), 0.0, 1.0, 0.0, 1.0) };
            program.draw(SIZE);
            assert_eq!(location(&program, c"absent"), -1);
            program.delete();
        });
        assert_eq!(scene.target.color(), GREEN);
    });
}

/// The second write must not reach the first draw.
fn buffers_may_be_made_and_mapped_for_writing(setup: Setup) {
    Scene::each(setup, |scene| {
        let block = "layout(std140, binding = 0) uniform Block { vec4 tint; };";
        let (program, target) = (Program::with_declarations(block, "color = tint;"), gl::UNIFORM_BUFFER);
        scene.behind_a_wait(|| {
            gl::clear_to(BLUE);
            // SAFETY: the buffer and each mapping have room for one colour.
            unsafe {
                gl::BindBufferBase(target, 0, gl::generate(gl::GenBuffers));
                gl::BufferData(target, 16, std::ptr::null(), gl::STREAM_DRAW);
                assert_eq!(parameter(gl::GetBufferParameteriv, target, gl::BUFFER_SIZE), 16);
                for (width, tint) in [(2, [1.0, 0.0, 0.0, 1.0]), (1, [0.0, 1.0, 0.0, 1.0])] {
                    let access = gl::MAP_WRITE_BIT | gl::MAP_INVALIDATE_BUFFER_BIT;
                    *gl::MapBufferRange(target, 0, 16, access).cast::<[f32; 4]>().as_mut().unwrap() = tint;
                    assert_eq!(gl::UnmapBuffer(target), gl::TRUE);
                    program.draw([width, 1]);
                }
            }
        });
        assert_eq!(gl::read_rgba8([3, 1]), [GREEN, RED, BLUE]);
    });
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    state_is_that_of_the_commands_so_far,
    state_may_be_saved_and_restored,
    an_error_is_reported_once,
    textures_and_framebuffers_may_be_made,
    programs_may_be_made,
    buffers_may_be_made_and_mapped_for_writing,
);

/// The stack's own matrices, once the commands have run, are the oracle.
fn matrices_are_those_of_the_commands_so_far(setup: Setup) {
    use gl::legacy::*;
    let state = || {
        let numbers = [MATRIX_MODE, MODELVIEW_STACK_DEPTH].map(|name| gl::integer(name) as f32);
        [&floats::<16>(MODELVIEW_MATRIX)[..], &floats::<16>(PROJECTION_MATRIX), &numbers].concat()
    };
    // SAFETY: the only pointer is to a matrix.
    let steps: [&dyn Fn(); 7] = unsafe {
        [
            &|| glScalef(2.0, 3.0, 4.0),
            &|| glRotatef(40.0, 1.0, -2.0, 0.5),
            &|| glMultMatrixf(std::array::from_fn::<f32, 16, _>(|index| (index * index % 7) as f32).as_ptr()),
            &|| (0..2).for_each(|_| glPopMatrix()),
            &|| {
                glPushMatrix();
                glTranslatef(1.0, 2.0, 3.0);
                glMatrixMode(PROJECTION);
                glOrtho(1.0, 4.0, -2.0, 8.0, -1.0, 3.0);
            },
            &|| glFrustum(1.0, 4.0, -2.0, 8.0, 1.0, 3.0),
            &|| glLoadIdentity(),
        ]
    };
    Scene::each(setup, |scene| {
        for step in 1..=3 {
            // SAFETY: neither takes a pointer.
            unsafe {
                glPushMatrix();
                glTranslatef(step as f32, 0.0, 1.0);
            }
        }
        for step in steps {
            let foreseen = scene.behind_a_wait(|| {
                gl::clear_to(RED);
                step();
                state()
            });
            gl::finish();
            let is_close = |(first, second): (&f32, f32)| (first - second).abs() < 1e-4;
            assert!(foreseen.iter().zip(state()).all(is_close), "{foreseen:?} is not {:?}", state());
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl] matrices_are_those_of_the_commands_so_far);
