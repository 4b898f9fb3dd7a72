//! Images that a framebuffer keeps alive after their names are deleted.

use tandem_tests::{
    gl::{self, Blit, Fence, Format, Framebuffer, Image, ImageSpec, Setup},
    on_each_setup,
};

use super::{BLUE, GREEN, Pair, RED, SIZE};

const SPECS: [fn() -> ImageSpec; 3] = [
    || ImageSpec::texture(Format::RGBA8, SIZE),
    || ImageSpec::renderbuffer(Format::RGBA8, SIZE, 0),
    || ImageSpec { target: gl::TEXTURE_3D, level: 1, layer: 2, ..ImageSpec::texture(Format::RGBA8, SIZE) },
];

/// Leaves it bound. Its image's name has passed to a smaller image.
fn orphaned(spec: ImageSpec, color: [u8; 4]) -> Framebuffer {
    let framebuffer = Framebuffer::new(&[spec]);
    gl::clear_to(color);
    gl::finish();
    // A bound framebuffer would lose the image.
    gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
    framebuffer.images[0].delete();
    Image::named(framebuffer.images[0].name, ImageSpec { size: [2, 2], ..spec });
    framebuffer.bind();
    framebuffer
}

fn the_source_needs_no_names(setup: Setup) {
    let [width, height] = SIZE;
    // Each with the number of pixels that it writes: none outside the source.
    let blits = [
        (Blit::whole(SIZE), width * height),
        (Blit { src: [9, 7, 2, 1], ..Blit::whole(SIZE) }, width * height),
        (Blit { src: [0, 0, 2 * width, 2 * height], ..Blit::whole(SIZE) }, width * height / 4),
        (Blit { src: [4, 0, width + 4, height], ..Blit::whole(SIZE) }, (width - 4) * height),
    ];
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        for spec in SPECS {
            for (blit, written) in blits {
                pair.destination.with(|| gl::clear_to(BLUE));
                pair.source.with(|| orphaned(spec(), GREEN));
                blit.to(&pair.destination);
                gl::assert_no_error();
                gl::finish();
                let pixels = pair.destination.with(|| pair.target.pixels());
                let counts = [GREEN, BLUE].map(|color| pixels.iter().filter(|&&pixel| pixel == color).count() as i32);
                assert_eq!(counts, [written, width * height - written], "{:?} {blit:?}", spec());
            }
        }
    });
}

/// The source waits for the destination, which has another framebuffer bound by the time that the pixels come.
fn a_destination_that_moves_on_needs_no_names(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        for spec in SPECS {
            let (target, fence) = pair.destination.with(|| (orphaned(spec(), BLUE), Fence::create()));
            pair.source.with(|| fence.server_wait(1));
            Blit::whole(SIZE).to(&pair.destination);
            fence.signal(2);
            pair.destination.with(|| pair.target.bind());
            fence.signal(1);
            fence.client_wait(2);
            assert_eq!([&pair.target, &target].map(|it| (it.bind(), it.color()).1), [BLUE, RED], "{:?}", spec());
        }
    });
}

on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle] the_source_needs_no_names, a_destination_that_moves_on_needs_no_names);
