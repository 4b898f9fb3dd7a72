//! Plain GL that makes a stack cause the validation messages which only a few tests meet.

use tandem_tests::{
    Profile, Rig, Stack,
    gl::{self, Blit, Context, Format, Framebuffer, Image, ImageSpec, Program, Setup, egl, x11},
    simulator,
};

use super::{case::Case, drivers};
use crate::{
    blit::{RED, SIZE},
    fences::scene::with_drawable,
};

/// ANGLE takes a slice for a layer, and so puts no barrier between the upload of a volume and a blit into it.
fn blit_into_slices() {
    for case in (0..100).map(|seed| Case::new(seed, Setup::ANGLE)) {
        if case.destination.iter().any(|image| image.target == gl::TEXTURE_3D) {
            let (destination, _source) = (case.make_destination(), case.make_source());
            gl::bind_framebuffer(gl::DRAW_FRAMEBUFFER, destination.name);
            case.set_state(case.scissor);
            case.blit.locally();
            gl::finish();
        }
    }
}

/// Zink 25 reads into a buffer with a shader, and uploads on the host to an image that it has just drawn to.
fn transfer_pixels() {
    let target = Framebuffer::solid(SIZE, RED);
    gl::bind_buffer(gl::PIXEL_PACK_BUFFER, gl::generate(gl::GenBuffers));
    // SAFETY: no data is given, and the pixel fits at its offset in the buffer.
    unsafe {
        gl::BufferData(gl::PIXEL_PACK_BUFFER, 12, std::ptr::null(), gl::STREAM_READ);
        gl::ReadPixels(0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, std::ptr::without_provenance_mut(8));
    }
    gl::bind_buffer(gl::PIXEL_PACK_BUFFER, 0);
    let (pixels, other) =
        (RED.repeat((SIZE[0] * SIZE[1]) as usize), Image::new(ImageSpec::texture(Format::RGBA8, SIZE)));
    gl::clear_to(RED);
    gl::finish();
    gl::bind_buffer(gl::PIXEL_UNPACK_BUFFER, gl::generate(gl::GenBuffers));
    other.bind();
    // SAFETY: the data is as long as the buffer, which holds more than the texel.
    unsafe {
        gl::BufferData(gl::PIXEL_UNPACK_BUFFER, pixels.len() as isize, pixels.as_ptr().cast(), gl::STREAM_DRAW);
        gl::TexSubImage2D(gl::TEXTURE_2D, 0, 0, 0, 1, 1, gl::RGBA, gl::UNSIGNED_BYTE, std::ptr::null());
    }
    gl::bind_buffer(gl::PIXEL_UNPACK_BUFFER, 0);
    target.images[0].upload(&pixels);
    target.color();
}

/// Two contexts of one share group take turns with a texture, and one shows it.
fn show_a_shared_texture(setup: Setup) {
    let [viewer, spare] = [(); 2].map(|()| with_drawable(setup, SIZE));
    let (painter, copy) = (viewer.sibling_on(&spare), viewer.with(Program::copy));
    let texture = painter.with(|| Framebuffer::solid(SIZE, RED)).images[0];
    for frame in 0..40 {
        painter.with(|| gl::clear_to(RED));
        gl::finish();
        viewer.with(|| texture.bind());
        copy.draw(SIZE);
        gl::read_rgba8([1, 1]);
        if frame % 2 == 0 {
            // SAFETY: the call takes no pointer.
            unsafe { gl::CopyTexSubImage2D(gl::TEXTURE_2D, 0, 0, 0, 0, 0, 1, 1) };
            viewer.swap_buffers();
        }
    }
}

/// Zink 26 keeps one note of the stages that read a texture, which the second context clears as it binds another.
fn sample_in_two_contexts(setup: Setup) {
    let first = with_drawable(setup, SIZE);
    let second = first.sibling_on(&first);
    let [shared, other] = first.with(|| [(); 2].map(|()| Framebuffer::solid(SIZE, RED).images[0]));
    let copy = Program::copy();
    for (context, images) in [(&first, &[shared][..]), (&second, &[shared, other])] {
        context.with(|| Framebuffer::solid(SIZE, RED));
        for image in images {
            image.bind();
            copy.draw(SIZE);
        }
        gl::finish();
    }
    first.make_current();
    // SAFETY: it takes no pointer.
    unsafe {
        gl::CopyImageSubData(other.name, gl::TEXTURE_2D, 0, 0, 0, 0, shared.name, gl::TEXTURE_2D, 0, 0, 0, 0, 1, 1, 1)
    };
    copy.draw(SIZE);
    gl::finish();
}

/// ANGLE reuses the descriptor set of a blit with stencil for one without, and leaves the old view in it.
fn resolve_depth_after_stencil() {
    let spec = |samples| ImageSpec::renderbuffer(Format::DEPTH32F_STENCIL8, SIZE, samples);
    for _ in 0..8 {
        let [old, new, target] = [4, 4, 0].map(|samples| Framebuffer::random(&[spec(samples)], 1));
        let resolve = |source: &Framebuffer, mask| {
            gl::bind_framebuffer(gl::READ_FRAMEBUFFER, source.name);
            for _ in 0..20 {
                Blit::in_place([1, 1, 5, 5]).mask(mask).locally();
            }
        };
        resolve(&old, gl::DEPTH_BUFFER_BIT | gl::STENCIL_BUFFER_BIT);
        gl::finish();
        let hold = simulator::hold(0);
        resolve(&new, gl::DEPTH_BUFFER_BIT);
        // SAFETY: the call takes no pointer.
        unsafe { gl::ClientWaitSync(gl::FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0), gl::SYNC_FLUSH_COMMANDS_BIT, 1) };
        old.delete();
        drop(hold);
        gl::assert_no_error();
        gl::finish();
        target.delete();
    }
}

fn show_frames_on_angle() -> Context {
    let display = egl::Display::plain_angle_on_x11().unwrap();
    let (config, window) = (display.config(true, egl::WINDOW_BIT), x11::plain_window(SIZE));
    // SAFETY: the window is live.
    let surface = unsafe { egl::eglCreateWindowSurface(display.0, config, window, std::ptr::null()) };
    let context = Context::with_surface(display, config, true, surface, Some(window));
    for _ in 0..4 {
        context.with(|| gl::clear_to(RED));
        gl::read_rgba8([1, 1]);
        context.swap_buffers();
    }
    context
}

pub fn rig(setup: Setup) -> Rig {
    // Zink inlines uniforms on a CPU alone.
    super::rig(setup).x11().drivers(&drivers(setup)[..1]).profile(Profile::Radv).env("ZINK_INLINE_UNIFORMS", "0")
}

pub fn provoke(setup: Setup) {
    if setup.stack == Stack::Angle {
        let _context = show_frames_on_angle();
        blit_into_slices();
        resolve_depth_after_stencil();
    } else {
        let context = setup.ordinary_context();
        context.with(transfer_pixels);
        show_a_shared_texture(setup);
        sample_in_two_contexts(setup);
    }
}
