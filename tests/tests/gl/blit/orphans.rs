//! Images that a framebuffer keeps alive after their names are deleted.

use tandem_tests::{
    gl::{self, Blit, Fence, Format, Framebuffer, ImageSpec, Setup},
    on_each_setup,
};

use super::{BLUE, GREEN, Pair, RED, SIZE};

const SPECS: [fn() -> ImageSpec; 2] =
    [|| ImageSpec::texture(Format::RGBA8, SIZE), || ImageSpec::renderbuffer(Format::RGBA8, SIZE, 0)];

/// Leaves it bound.
fn orphaned(spec: ImageSpec, color: [u8; 4]) -> Framebuffer {
    let framebuffer = Framebuffer::new(&[spec]);
    gl::clear_to(color);
    gl::finish();
    // A bound framebuffer would lose the image.
    gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
    framebuffer.images[0].delete();
    framebuffer.bind();
    framebuffer
}

fn the_source_needs_no_names(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        for spec in SPECS {
            for blit in [Blit::whole(SIZE), Blit { src: [9, 7, 2, 1], ..Blit::whole(SIZE) }] {
                pair.destination.with(|| gl::clear_to(BLUE));
                pair.source.with(|| orphaned(spec(), GREEN));
                blit.to(&pair.destination);
                gl::assert_no_error();
                gl::finish();
                assert_eq!(pair.destination.with(|| pair.target.color()), GREEN, "{:?} {blit:?}", spec());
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

on_each_setup!([zink22_glx, zink25_egl, angle] the_source_needs_no_names, a_destination_that_moves_on_needs_no_names);
