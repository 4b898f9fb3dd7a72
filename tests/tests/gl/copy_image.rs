//! `glXCopyImageSubDataNV` between GPUs. The oracle is a copy on the CPU.

use tandem_tests::{
    Random,
    gl::{
        self, Api, Blit, Class, Context, CopyEnd, Format, Image, ImageSpec, LAYERS, Setup,
        native::{self, CopyError},
    },
    on_each_setup,
};

use crate::blit::{BLUE, GREEN, Pair, RED, SIZE};

const WHOLE: [i32; 3] = [SIZE[0], SIZE[1], 1];

fn random_spec(random: &mut Random, format: Format) -> ImageSpec {
    let volume = if format.class == Class::Depth { gl::TEXTURE_2D } else { gl::TEXTURE_3D };
    let target = random.pick(&[gl::RENDERBUFFER, gl::TEXTURE_2D, gl::TEXTURE_2D_ARRAY, gl::TEXTURE_CUBE_MAP, volume]);
    let side = random.range(4..=24);
    let size = [side, if target == gl::TEXTURE_CUBE_MAP { side } else { random.range(4..=24) }];
    let level = if target == gl::RENDERBUFFER { 0 } else { random.range(0..=2) };
    ImageSpec { target, level, ..ImageSpec::texture(format, size) }
}

/// Each layer of a new image, with random contents.
fn layers(spec: ImageSpec, random: &mut Random) -> Vec<Image> {
    let first = Image::random(spec, random.bits());
    let fill = |layer| {
        let image = Image { spec: ImageSpec { layer, ..spec }, ..first };
        image.upload(&spec.format.random_texels(random, (spec.size[0] * spec.size[1]) as usize));
        image
    };
    if spec.is_layered() { (0..LAYERS).map(fill).collect() } else { vec![first] }
}

fn regions_of_every_format_and_target_are_copied(setup: Setup) {
    setup.rig().run(|| {
        let contexts = setup.contexts::<2>();
        for context in &contexts {
            context.with(gl::draw_once);
        }
        let formats = Format::ALL.iter().filter(|format| format.es || !setup.is_es());
        for (seed, &format) in formats.cycle().take(90).enumerate() {
            let random = &mut Random::new(seed as u64);
            let [source, destination] = [&contexts[seed % 2], &contexts[1 - seed % 2]];
            let [(from, sent), (to, mut expected)] = [source, destination].map(|context| {
                let spec = random_spec(random, format);
                let images = context.with(|| layers(spec, random));
                let texels: Vec<_> = images.iter().map(|image| image.read()).collect();
                (images, texels)
            });
            let extents =
                [&from, &to].map(|images| [images[0].spec.size[0], images[0].spec.size[1], images.len() as i32]);
            let size = [0, 1, 2].map(|axis| random.range(1..=extents[0][axis].min(extents[1][axis])));
            let [at, to_at] = extents.map(|extent| [0, 1, 2].map(|axis| random.range(0..=extent[axis] - size[axis])));
            for (z, y) in (0..size[2]).flat_map(|z| (0..size[1]).map(move |y| (z, y))) {
                let row =
                    &sent[(at[2] + z) as usize][((at[1] + y) * extents[0][0] + at[0]) as usize..][..size[0] as usize];
                expected[(to_at[2] + z) as usize][((to_at[1] + y) * extents[1][0] + to_at[0]) as usize..][..row.len()]
                    .copy_from_slice(row);
            }

            let [from_end, to_end] = [(source, &from, at), (destination, &to, to_at)]
                .map(|(context, images, origin)| CopyEnd { origin, ..CopyEnd::new(context, images[0], [0, 0]) });
            let case =
                format!("seed {seed}: {size:?} from {at:?} of {:?} to {to_at:?} of {:?}", from[0].spec, to[0].spec);
            random.pick(&[source, destination]).with(|| from_end.copy_to(to_end, size));
            assert_eq!(gl::error(), 0, "{case}");
            gl::finish();
            destination.make_current();
            let found = to.iter().flat_map(|image| image.read());
            // SwiftShader has no 24-bit depth, and ANGLE keeps it as a float there.
            let slack = if format.class == Class::Depth && format.bits[0] == 24 { 1e-7 } else { 0.0 };
            let is_equal = |(a, b): &(gl::Texel, gl::Texel)| (a[0] - b[0]).abs() <= slack && a[1..] == b[1..];
            assert_eq!(found.zip(expected.concat()).enumerate().find(|(_, pair)| !is_equal(pair)), None, "{case}");
        }
    });
}

fn either_context_may_be_current_null_or_elsewhere(setup: Setup) {
    setup.rig().run(|| {
        let (pair, third) = (Pair::new(setup), setup.context(0));
        let from = CopyEnd::new(&pair.source, pair.origin.images[0], [0, 0]);
        let to = CopyEnd::new(&pair.destination, pair.target.images[0], [0, 0]);
        let null = |end| CopyEnd { context: 0, ..end };
        gl::finish();
        let check = |copy: &dyn Fn()| {
            pair.destination.with(|| gl::clear_to(BLUE));
            gl::finish();
            copy();
            pair.source.with(gl::finish);
            assert_eq!(pair.destination.with(|| pair.target.color()), RED);
        };
        check(&|| pair.source.with(|| null(from).copy_to(to, WHOLE)));
        check(&|| from.copy_to(null(to), WHOLE));
        check(&|| {
            third.with(|| from.copy_to(to, WHOLE));
            assert!(third.is_current());
        });
        check(&|| {
            pair.destination.release();
            from.copy_to(to, WHOLE);
        });
        check(&|| {
            crate::common::on_threads(1, |_| (pair.source.with(|| from.copy_to(to, WHOLE)), pair.source.release()).1)
        });
        // The source is current on this thread while another copies out of it.
        check(&|| {
            pair.source.make_current();
            crate::common::on_threads(1, |_| {
                (pair.destination.with(|| from.copy_to(to, WHOLE)), pair.destination.release()).1
            });
        });

        let sibling = gl::Framebuffer::solid(SIZE, BLUE);
        null(to).copy_to(CopyEnd::new(&pair.destination, sibling.images[0], [0, 0]), WHOLE);
        assert_eq!(sibling.color(), RED);
    });
}

fn bad_copies_are_errors(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let good = [(&pair.source, &pair.origin), (&pair.destination, &pair.target)];
        let good = good.map(|(context, framebuffer)| CopyEnd::new(context, framebuffer.images[0], [0, 0]));
        let check = |[from, to]: [CopyEnd; 2], size, gl_error, native_error| {
            if setup.api == Api::Glx {
                assert_eq!(
                    native::copy_error(|| from.copy_to(to, size)),
                    Some(native_error),
                    "{from:?} {to:?} {size:?}"
                );
            } else {
                from.copy_to(to, size);
            }
            let found = gl::error();
            assert!(found == gl_error || gl_error == gl::DONT_CARE, "{found:#x} for {from:?} {to:?} {size:?}");
        };
        for (side, context) in [&pair.source, &pair.destination].into_iter().enumerate() {
            let end = good[side];
            let new = |spec| CopyEnd::new(context, context.with(|| Image::new(spec)), [0, 0]);
            let renderbuffer = new(ImageSpec::renderbuffer(Format::RGBA8, SIZE, 0));
            let cases = [
                (CopyEnd { target: gl::TEXTURE_BUFFER, ..end }, gl::INVALID_ENUM),
                (CopyEnd { target: gl::TEXTURE_CUBE_MAP_POSITIVE_X, ..end }, gl::INVALID_ENUM),
                (CopyEnd { target: gl::PROXY_TEXTURE_2D, ..end }, gl::INVALID_ENUM),
                (CopyEnd { target: gl::TEXTURE_3D, ..end }, gl::INVALID_ENUM),
                (CopyEnd { name: 777, ..end }, gl::INVALID_VALUE),
                (CopyEnd { name: 0, ..end }, gl::INVALID_VALUE),
                (CopyEnd { name: 777, ..renderbuffer }, gl::INVALID_VALUE),
                (CopyEnd { level: 1, ..end }, gl::INVALID_VALUE),
                (CopyEnd { level: -1, ..end }, gl::INVALID_VALUE),
                (CopyEnd { level: 1, ..renderbuffer }, gl::INVALID_VALUE),
                (CopyEnd { origin: [1, 0, 0], ..end }, gl::INVALID_VALUE),
                (CopyEnd { origin: [0, -1, 0], ..end }, gl::INVALID_VALUE),
                (CopyEnd { origin: [0, 0, 1], ..end }, gl::INVALID_VALUE),
                (CopyEnd { origin: [i32::MAX, 0, 0], ..end }, gl::INVALID_VALUE),
                (new(ImageSpec::texture(Format::R32F, SIZE)), gl::INVALID_OPERATION),
                (new(ImageSpec::renderbuffer(Format::RGBA8, SIZE, 4)), gl::INVALID_OPERATION),
                (context.with(|| inconsistent_texture(context)), gl::INVALID_OPERATION),
            ];
            let with = |end| if side == 0 { [end, good[1]] } else { [good[0], end] };
            for current in [&pair.source, &pair.destination] {
                current.make_current();
                for &(end, error) in &cases {
                    check(with(end), WHOLE, error, CopyError::Mismatch);
                }
                check(with(CopyEnd { context: 0x1234, ..end }), WHOLE, gl::DONT_CARE, CopyError::BadContext);
                check(good, [-1, 1, 1], gl::INVALID_VALUE, CopyError::Mismatch);
            }
        }
        let third = setup.context(0);
        third.with(|| check(good, [99, 1, 1], gl::NO_ERROR, CopyError::Mismatch));
        third.release();
        check([CopyEnd { context: 0, ..good[0] }, good[1]], WHOLE, gl::DONT_CARE, CopyError::BadContext);
        pair.source.with(gl::finish);
        assert_eq!(pair.destination.with(|| pair.target.color()), BLUE);
        gl::assert_no_error();
    });
}

/// Its filter needs mipmaps that it lacks.
fn inconsistent_texture(context: &Context) -> CopyEnd {
    let image = Image { name: gl::generate(gl::GenTextures), spec: ImageSpec::texture(Format::RGBA8, SIZE) };
    image.bind();
    let (format, no_data) = (gl::RGBA8 as i32, std::ptr::null());
    // SAFETY: NULL means no data.
    unsafe { gl::TexImage2D(gl::TEXTURE_2D, 0, format, SIZE[0], SIZE[1], 0, gl::RGBA, gl::UNSIGNED_BYTE, no_data) };
    CopyEnd::new(context, image, [0, 0])
}

on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle]
    regions_of_every_format_and_target_are_copied,
    either_context_may_be_current_null_or_elsewhere,
    bad_copies_are_errors,
);

fn formats_that_cannot_be_rendered_to_are_copied(setup: Setup) {
    const TARGET: u32 = gl::TEXTURE_2D;
    const LUMINANCE: u32 = 0x1909;
    const LUMINANCE8: u32 = 0x8040;
    const LUMINANCE_ALPHA: u32 = 0x190A;
    const LUMINANCE16_ALPHA16: u32 = 0x8048;
    /// Each with its layout, its type, the width of 48 bytes, and the side of a block.
    const FORMATS: [(u32, u32, u32, i32, i32); 6] = [
        (gl::COMPRESSED_RG_RGTC2, 0, 0, 12, 4),
        (gl::RGB9_E5, gl::RGB, gl::UNSIGNED_INT_5_9_9_9_REV, 12, 1),
        (gl::RGB8UI, gl::RGB_INTEGER, gl::UNSIGNED_BYTE, 16, 1),
        (gl::RGB16, gl::RGB, gl::UNSIGNED_SHORT, 8, 1),
        (LUMINANCE8, LUMINANCE, gl::UNSIGNED_BYTE, 48, 1),
        (LUMINANCE16_ALPHA16, LUMINANCE_ALPHA, gl::UNSIGNED_SHORT, 12, 1),
    ];
    // Mesa also prints the errors that Tandem would keep from the program. A context without errors could not bear them.
    let outcome = setup.rig().env("MESA_DEBUG", "1").run(|| {
        let contexts = setup.contexts::<2>();
        for (format, layout, kind, width, block) in FORMATS {
            let (height, bytes) = (4 * block, [1, 2].map(|seed| Random::new(seed).bytes(192)));
            let [from, to] = [0, 1].map(|side| {
                let (name, data) = (contexts[side].with(|| gl::generate(gl::GenTextures)), bytes[side].as_ptr().cast());
                gl::bind_texture(TARGET, name);
                // SAFETY: the image is 192 bytes.
                unsafe {
                    gl::TexStorage2D(TARGET, 1, format, width, height);
                    match block {
                        1 => gl::TexSubImage2D(TARGET, 0, 0, 0, width, height, layout, kind, data),
                        _ => gl::CompressedTexSubImage2D(TARGET, 0, 0, 0, width, height, format, 192, data),
                    }
                }
                CopyEnd {
                    context: contexts[side].handle() as usize,
                    name,
                    target: TARGET,
                    level: 0,
                    origin: [0, block * side as i32, 0],
                }
            });
            contexts[0].with(|| from.copy_to(to, [width, 2 * block, 1]));
            gl::assert_no_error();
            if block > 1 {
                CopyEnd { origin: [1, 0, 0], ..from }.copy_to(to, [block, block, 1]);
                gl::assert_error(gl::INVALID_VALUE);
            }
            gl::finish();
            let mut found = [0_u8; 192];
            // SAFETY: the image is 192 bytes.
            contexts[1].with(|| unsafe {
                match block {
                    1 => gl::GetTexImage(TARGET, 0, layout, kind, found.as_mut_ptr().cast()),
                    _ => gl::GetCompressedTexImage(TARGET, 0, found.as_mut_ptr().cast()),
                }
            });
            assert_eq!(found[..], [&bytes[1][..48], &bytes[0][..96], &bytes[1][144..]].concat(), "{format:#x}");
        }
    });
    assert!(!outcome.stderr.contains("User error"), "{outcome}");
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl] formats_that_cannot_be_rendered_to_are_copied);

fn a_copy_comes_after_an_earlier_blit(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::of(setup.context(1), Context::glx_window(SIZE));
        Blit::whole(SIZE).to(&pair.destination);
        gl::finish();
        gl::clear_to(GREEN);
        let [from, to] = pair.ends();
        from.copy_to(to, WHOLE);
        gl::finish();
        assert_eq!(pair.destination.with(|| pair.target.color()), GREEN);
    });
}
on_each_setup!([zink22_glx] a_copy_comes_after_an_earlier_blit);
