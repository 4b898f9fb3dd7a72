//! Each error goes to the source context, and leaves the destination as it was.

use tandem_tests::{
    gl::{self, Blit, Format, Framebuffer, ImageSpec, Setup},
    on_each_setup,
};

use super::{BLUE, Pair, RED, SIZE};

fn bad_contexts_are_invalid_operations(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let deleted = setup.context(1).handle() as usize;
        let zeros = [0_u64; 64];
        for handle in [pair.source.handle() as usize, deleted, 0, 0x1234, zeros.as_ptr() as usize] {
            Blit::whole(SIZE).to_handle(handle);
            gl::assert_error(gl::INVALID_OPERATION);
        }
        let never_current = setup.context(1);
        Blit::whole(SIZE).to(&never_current);
        gl::assert_error(gl::INVALID_FRAMEBUFFER_OPERATION);

        pair.source.release();
        Blit::whole(SIZE).to(&pair.destination);
        assert_eq!(pair.destination.with(|| pair.target.color()), BLUE);
        gl::assert_no_error();
        pair.send();
        assert_eq!(pair.target.color(), RED);
    });
}

fn errors_are_those_of_a_local_blit(setup: Setup) {
    let single = |format| ImageSpec::renderbuffer(format, SIZE, 0);
    let multi = |format| ImageSpec::renderbuffer(format, SIZE, 4);
    let [color, signed, unsigned] = [Format::RGBA8, Format::RGBA16I, Format::RGBA8UI].map(single);
    let [depth16, depth24, packed, packed_float] =
        [Format::DEPTH_COMPONENT16, Format::DEPTH_COMPONENT24, Format::DEPTH24_STENCIL8, Format::DEPTH32F_STENCIL8]
            .map(single);
    let whole = Blit::whole(SIZE);
    let [depth, stencil] = [gl::DEPTH_BUFFER_BIT, gl::STENCIL_BUFFER_BIT].map(|mask| whole.mask(mask));
    let linear = |blit| Blit { filter: gl::LINEAR, ..blit };
    let (invalid, on_es) = (gl::INVALID_OPERATION, if setup.is_es() { gl::INVALID_OPERATION } else { gl::NO_ERROR });
    let cases: &[(&[ImageSpec], &[ImageSpec], Blit, u32)] = &[
        (&[color], &[color], whole.mask(gl::COLOR_BUFFER_BIT | 1), gl::INVALID_VALUE),
        (&[color], &[color], Blit { filter: gl::LINEAR_MIPMAP_LINEAR, ..whole }, gl::INVALID_ENUM),
        (&[color], &[color], Blit { filter: 0, src: [0; 4], ..whole }, gl::INVALID_ENUM),
        (&[packed], &[packed], linear(depth), invalid),
        (&[packed], &[packed], linear(stencil), invalid),
        (&[signed], &[signed], linear(whole), invalid),
        (&[color], &[unsigned], whole, invalid),
        (&[unsigned], &[color], whole, invalid),
        (&[signed], &[unsigned], whole, invalid),
        (&[color], &[color, signed], whole, invalid),
        (&[depth16], &[depth24], depth, invalid),
        (&[packed], &[packed_float], depth, invalid),
        (&[color, packed], &[color, packed_float], whole.mask(gl::ALL_BUFFERS), invalid),
        (&[multi(Format::RGBA8)], &[color], Blit { dst: [0, 0, 8, 8], ..whole }, invalid),
        (&[color], &[multi(Format::RGBA8)], Blit { dst: [0, 0, 8, 8], ..whole }, invalid),
        (&[color], &[multi(Format::RGBA8)], whole, on_es),
        (&[multi(Format::RGBA8)], &[single(Format::RGB565)], whole, on_es),
        (&[multi(Format::RGBA8)], &[color], Blit { src: [0, 0, 4, 4], dst: [1, 1, 5, 5], ..whole }, on_es),
        (&[], &[color], whole, gl::INVALID_FRAMEBUFFER_OPERATION),
        (&[color], &[], whole, gl::INVALID_FRAMEBUFFER_OPERATION),
        (&[color], &[color], whole.mask(0), gl::NO_ERROR),
        (&[color], &[color], Blit { src: [3, 0, 3, 5], ..whole }, gl::NO_ERROR),
        (&[color, depth16], &[color, depth24], whole, gl::NO_ERROR),
        (&[signed, packed], &[color, packed], depth, gl::NO_ERROR),
        (&[color], &[color, packed], depth, gl::NO_ERROR),
    ];
    let make = |specs: &[ImageSpec]| {
        if specs.is_empty() {
            let incomplete = Framebuffer { name: gl::generate(gl::GenFramebuffers), images: Vec::new() };
            incomplete.bind();
            return incomplete;
        }
        let framebuffer = Framebuffer::random(specs, specs.len() as u64);
        let colors = specs.iter().filter(|spec| spec.format.mask() == gl::COLOR_BUFFER_BIT).count() as u32;
        gl::draw_buffers(&(0..colors).map(|index| gl::COLOR_ATTACHMENT0 + index).collect::<Vec<_>>());
        framebuffer
    };
    let read = |framebuffer: &Framebuffer| framebuffer.images.iter().map(|image| image.read()).collect::<Vec<_>>();
    setup.rig().run(|| {
        let [source, destination] = setup.contexts();
        for case @ &(from, to, blit, error) in cases {
            let target = destination.with(|| make(to));
            let before = read(&target);
            target.bind();

            let origin = source.with(|| make(from));
            if from.first().is_some_and(|spec| spec.format == Format::RGBA8) {
                gl::clear_to(RED);
            }
            make(to);
            gl::bind_framebuffer(gl::READ_FRAMEBUFFER, origin.name);
            blit.locally();
            assert_eq!(gl::error(), error, "the stack disagrees with the test on {case:?}");
            blit.to(&destination);
            assert_eq!([gl::error(), gl::error()], [error, 0], "{case:?}");
            gl::finish();

            assert_eq!(destination.with(gl::error), 0, "{case:?}");
            assert!(error == 0 || read(&target) == before, "{case:?}");
        }
    });
}

/// The destination changes behind a binding that stays the same.
fn the_destination_is_judged_as_it_is_now(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let try_blit = |expected| {
            pair.source.with(|| Blit::whole(SIZE).to(&pair.destination));
            gl::assert_error(expected);
            gl::finish();
            pair.destination.make_current();
        };
        try_blit(gl::NO_ERROR);
        let image = gl::Image::new(ImageSpec::renderbuffer(Format::RGBA8UI, SIZE, 0));
        image.attach(gl::COLOR_ATTACHMENT0);
        try_blit(gl::INVALID_OPERATION);
        // SAFETY: the call takes no pointer.
        unsafe { gl::RenderbufferStorage(gl::RENDERBUFFER, gl::RGBA8, SIZE[0], SIZE[1]) };
        try_blit(gl::NO_ERROR);
        assert_eq!(pair.target.color(), RED);
        image.delete();
        try_blit(gl::INVALID_FRAMEBUFFER_OPERATION);
    });
}

on_each_setup!(
    bad_contexts_are_invalid_operations,
    errors_are_those_of_a_local_blit,
    the_destination_is_judged_as_it_is_now
);
