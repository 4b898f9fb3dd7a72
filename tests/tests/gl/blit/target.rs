//! A blit goes to the framebuffer as the destination's thread has left it, whoever writes it and whenever.

use tandem_tests::{
    gl::{self, Blit, Fence, Format, Framebuffer, Image, ImageSpec, Setup},
    on_each_setup,
};

use super::{BLUE, GREEN, Pair, RED, SIZE, idle::Rest};

/// The draw behind the wait keeps the change from running before the blit lands.
fn a_change_behind_a_wait_counts(setup: Setup) {
    let flat = ImageSpec::texture(Format::RGBA8, SIZE);
    let specs = [
        flat,
        ImageSpec::renderbuffer(Format::RGBA8, SIZE, 0),
        ImageSpec { target: gl::TEXTURE_2D_ARRAY, level: 1, layer: 2, ..flat },
        ImageSpec { target: gl::TEXTURE_CUBE_MAP, size: [SIZE[1]; 2], layer: 3, ..flat },
    ];
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        for (spec, second_point) in specs.into_iter().zip([true, false].into_iter().cycle()) {
            let (old, fence) = pair.destination.with(|| (Framebuffer::solid(SIZE, BLUE), Fence::create()));
            let new = Framebuffer::of(&[Image::new(spec)]);
            gl::clear_to(BLUE);
            old.bind();
            fence.server_wait(1);
            gl::clear(gl::DEPTH_BUFFER_BIT);
            new.images[0].attach(gl::COLOR_ATTACHMENT0 + u32::from(second_point));
            if second_point {
                gl::draw_buffers(&[gl::NONE, gl::COLOR_ATTACHMENT1]);
            }
            pair.source.with(|| Blit::whole(SIZE).to(&pair.destination));
            fence.signal(1);
            gl::assert_no_error();
            pair.destination.make_current();
            let colors = [new.images[0], old.images[0]].map(|image| Framebuffer::of(&[image]).color());
            assert_eq!(colors, [RED, BLUE], "{spec:?}");
        }
    });
}

fn a_flipped_framebuffer_stays_flipped(setup: Setup) {
    const FLIP_Y_MESA: u32 = 0x8BBB;
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let reader = setup.context_sharing(1, Some(&pair.destination));
        // SAFETY: the call takes no pointer.
        pair.destination.with(|| unsafe { gl::FramebufferParameteri(gl::DRAW_FRAMEBUFFER, FLIP_Y_MESA, 1) });
        gl::assert_no_error();
        Rest::OnAnotherThread.during(&pair.destination, || {
            pair.source.with(|| gl::clear_to(GREEN));
            Blit::whole([SIZE[0], 1]).to(&pair.destination);
            gl::finish();
            let pixels = reader.with(|| Framebuffer::of(&pair.target.images).pixels());
            assert_eq!([pixels[0], pixels[pixels.len() - 1]], [BLUE, GREEN]);
        });
    });
}

on_each_setup!([zink22_glx, zink25_egl, angle] a_change_behind_a_wait_counts);
on_each_setup!([zink22_glx, zink25_egl] a_flipped_framebuffer_stays_flipped);

/// Tandem remembers what it has seen of a few framebuffers. The image here grows while its framebuffer is not bound.
fn a_framebuffer_that_is_bound_again_has_its_present_images(setup: Setup) {
    const SMALL: [i32; 2] = [2, 2];
    let resize = |image: Image, size: [i32; 2]| {
        // SAFETY: neither call takes a pointer.
        unsafe {
            gl::BindRenderbuffer(gl::RENDERBUFFER, image.name);
            gl::RenderbufferStorage(gl::RENDERBUFFER, gl::RGBA8, size[0], size[1]);
        }
        gl::finish();
    };
    setup.rig().run(|| {
        for is_by_another_context in [false, true] {
            let pair = Pair::new(setup);
            let image = Image::new(ImageSpec::renderbuffer(Format::RGBA8, SMALL, 0));
            let growing = Framebuffer::of(&[image]);
            pair.send();
            pair.source.with(|| pair.origin.bind());
            pair.send();
            match is_by_another_context {
                true => setup.context_sharing(0, Some(&pair.source)).with(|| resize(image, SIZE)),
                false => pair.source.with(|| resize(image, SIZE)),
            }
            pair.source.with(|| growing.bind());
            gl::clear_to(GREEN);
            pair.send();
            assert!(pair.target.pixels().iter().all(|&pixel| pixel == GREEN), "{is_by_another_context}");
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl, angle] a_framebuffer_that_is_bound_again_has_its_present_images);

fn a_framebuffer_may_become_complete_by_its_textures_levels(setup: Setup) {
    for flushes in [false, true] {
        setup.rig().run(|| become_complete(setup, flushes));
    }
}

fn become_complete(setup: Setup, flushes: bool) {
    let pair = Pair::new(setup);
    pair.send();
    let texture = pair.destination.with(|| gl::generate(gl::GenTextures));
    gl::bind_texture(gl::TEXTURE_2D, texture);
    // SAFETY: no pixels are given.
    unsafe {
        let (format, [width, height], kind) = (gl::RGBA8 as i32, SIZE, gl::UNSIGNED_BYTE);
        gl::TexImage2D(gl::TEXTURE_2D, 1, format, width, height, 0, gl::RGBA, kind, std::ptr::null());
        gl::FramebufferTexture2D(gl::FRAMEBUFFER, gl::COLOR_ATTACHMENT0, gl::TEXTURE_2D, texture, 1);
        assert_ne!(gl::CheckFramebufferStatus(gl::FRAMEBUFFER), gl::FRAMEBUFFER_COMPLETE);
    }
    gl::flush();
    gl::tex_parameter(gl::TEXTURE_2D, gl::TEXTURE_BASE_LEVEL, 1);
    if flushes {
        gl::flush();
    }
    pair.send();
    assert_eq!(gl::read_rgba8([1, 1]), [RED]);
}
on_each_setup!([angle] a_framebuffer_may_become_complete_by_its_textures_levels);
