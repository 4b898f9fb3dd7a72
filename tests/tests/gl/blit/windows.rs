//! A default framebuffer at either end. It is upside down in the stacks, and in another channel order.

use tandem_tests::{
    Stack,
    gl::{self, Api, Blit, Context, Format, Framebuffer, ImageSpec, Setup, desktop, egl},
    on_each_setup,
};

use super::{BLUE, RED, SIZE, delivery::blit_from_another_thread};

const FORMATS: [Format; 2] = [Format::RGBA8, Format::DEPTH24_STENCIL8];

/// A context on the first GPU with a window, or with a pbuffer where the stack has no windows.
fn with_default_framebuffer(setup: Setup, size: [i32; 2]) -> Context {
    match (setup.api, setup.stack) {
        (Api::Glx, _) => Context::glx_window(size),
        (_, Stack::Angle) => Context::egl_pbuffer(egl::Device::all()[0].display().unwrap(), true, size),
        #[cfg(unix)]
        _ => Context::egl_window(setup.is_es(), size),
        #[cfg(windows)]
        _ => unreachable!("Zink has no EGL on Windows"),
    }
}

/// The same, for a test that leaves the drawable and comes back.
pub fn with_drawable(setup: Setup, size: [i32; 2]) -> Context {
    with_default_framebuffer(setup, size).with_lasting_buffers()
}

/// Colour and stencil. Depth is cut to the 16 bits that every path of the stacks keeps.
fn contents() -> [Vec<gl::Texel>; 2] {
    let [colors, depths] = FORMATS.map(|format| gl::read_texels(format, SIZE));
    [colors, depths.into_iter().map(|[depth, stencil, ..]| [(depth * 65535.0).round(), stencil, 0.0, 0.0]).collect()]
}

fn a_back_buffer_may_be_either_end(setup: Setup) {
    setup.rig().x11().run(|| {
        let (window, other) = (with_default_framebuffer(setup, SIZE), setup.context(1));
        let specs = FORMATS.map(|format| ImageSpec::texture(format, SIZE));
        let whole = Blit::whole(SIZE).mask(gl::ALL_BUFFERS);
        // ANGLE scales stencil wrongly even within one context.
        let scalable =
            if setup.stack == Stack::Angle { whole.mask(whole.mask ^ gl::STENCIL_BUFFER_BIT) } else { whole };
        let blits = [
            whole,
            Blit { src: [1, 2, 9, 7], dst: [5, 6, 13, 11], ..whole },
            Blit { src: [0, 5, 4, 1], dst: [3, 0, 15, 12], ..scalable },
        ];
        for blit in blits {
            // Leaves the default framebuffer bound, with random contents.
            let reset_window = || {
                let background = Framebuffer::random(&specs, 10);
                gl::bind_framebuffer(gl::DRAW_FRAMEBUFFER, 0);
                whole.locally();
                background.delete();
            };
            let local = |read: &dyn Fn() -> u32, draw: &dyn Fn() -> u32| {
                window.with(reset_window);
                let [read, draw] = [read(), draw()];
                gl::bind_framebuffer(gl::READ_FRAMEBUFFER, read);
                gl::bind_framebuffer(gl::DRAW_FRAMEBUFFER, draw);
                blit.locally();
                gl::bind_framebuffer(gl::FRAMEBUFFER, draw);
                let expected = contents();
                reset_window();
                expected
            };
            let object = || Framebuffer::random(&specs, 20).name;

            let expected = local(&object, &|| 0);
            other.with(object);
            blit.to(&window);
            gl::assert_no_error();
            gl::finish();
            assert!(window.with(contents) == expected, "{blit:?} into the window");

            let expected = local(&|| 0, &object);
            window.with(|| blit.to(&other));
            gl::assert_no_error();
            gl::finish();
            assert!(other.with(contents) == expected, "{blit:?} out of the window");
        }
    });
}
on_each_setup!(a_back_buffer_may_be_either_end);

fn a_swap_shows_the_blit(setup: Setup) {
    setup.rig().x11().run(|| {
        let (window, source) = (with_default_framebuffer(setup, SIZE), setup.context(1));
        source.with(|| Framebuffer::solid(SIZE, BLUE));
        gl::enable(gl::SCISSOR_TEST);
        gl::scissor(0, 0, SIZE[0], 1);
        for _ in 0..5 {
            source.with(|| gl::clear_to(RED));
            window.with(|| gl::clear_to([0; 4]));
            blit_from_another_thread(&source, &window);
            window.swap_buffers();
        }
        let shown = || [0, SIZE[1] - 1].map(|y| desktop::shown(window.window().unwrap(), [0, y]));
        // Zink presents from a thread of its own.
        while shown() != [[0, 0, 255], [255, 0, 0]] {
            crate::fences::pause();
        }
    });
}
on_each_setup!([zink22_glx, zink22_egl, zink25_egl, zink26_glx] a_swap_shows_the_blit);
