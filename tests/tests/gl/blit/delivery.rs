//! When the pixels of a blit are taken from the source, and when the destination has them.

use std::{sync::mpsc, thread};

use tandem_tests::{
    Random,
    gl::{self, Blit, Context, Fence, Format, Framebuffer, ImageSpec, Odometer, Program, Setup},
    on_each_setup,
};

use super::{BLUE, GREEN, Pair, RED, SIZE};

/// As Equalizer does it: a worker blits colour and depth into the context of the main thread.
fn the_destination_may_be_current_on_another_thread(setup: Setup) {
    setup.rig().run(|| {
        let [source, destination] = setup.contexts();
        let specs = [Format::RGBA8, Format::DEPTH_COMPONENT32F].map(|format| ImageSpec::texture(format, SIZE));
        let (target, fence) = destination.with(|| (Framebuffer::new(&specs), Fence::create()));
        let ((request, requests), (report, reports)) = (mpsc::channel(), mpsc::channel());
        thread::spawn({
            let destination = destination.handle() as usize;
            move || {
                source.make_current();
                for round in requests {
                    let origin = Framebuffer::random(&specs, round * 2);
                    let sent = specs.map(|spec| gl::read_texels(spec.format, SIZE));
                    Blit::whole(SIZE).mask(gl::ALL_BUFFERS).to_handle(destination);
                    match round % 4 {
                        0 => gl::finish(),
                        1 => gl::wait_for_sync(),
                        _ => fence.signal(round),
                    }
                    origin.delete();
                    report.send((sent, gl::error())).unwrap();
                }
                drop(source);
                drop(report);
            }
        });
        for round in 0..40 {
            request.send(round).unwrap();
            let (sent, error) = reports.recv().unwrap();
            match round % 4 {
                2 => fence.server_wait(round),
                3 => fence.client_wait(round),
                _ => {}
            }
            assert!(
                error == 0 && specs.map(|spec| gl::read_texels(spec.format, target.size())) == sent,
                "round {round}"
            );
        }
        drop(request);
        assert!(reports.recv().is_err());
    });
}

/// Whichever command comes next finds the pixels there, in the framebuffer and scissor of the time of the blit.
fn every_kind_of_next_command_comes_after_the_blit(setup: Setup) {
    setup.rig().run(|| {
        let Pair { source, destination, target, .. } = Pair::new(setup);
        let (other, copy) = destination.with(|| (Framebuffer::solid(SIZE, BLUE), Program::copy()));
        let (texture, size) = (target.images[0], SIZE);
        type Command<'a> = &'a dyn Fn();
        let commands: [(&str, Command<'_>, _); 8] = [
            ("clear", &|| gl::clear_to(GREEN), [GREEN, BLUE]),
            ("upload", &|| texture.upload(&GREEN.repeat((size[0] * size[1]) as usize)), [GREEN, BLUE]),
            ("bind", &|| other.bind(), [RED, BLUE]),
            ("attach", &|| other.images[0].attach(gl::COLOR_ATTACHMENT0), [RED, BLUE]),
            ("draw buffers", &|| gl::draw_buffers(&[gl::NONE]), [RED, BLUE]),
            ("scissor", &|| gl::enable(gl::SCISSOR_TEST), [RED, BLUE]),
            ("sample", &|| (other.bind(), texture.bind(), copy.draw(size)).2, [RED, RED]),
            ("release", &|| (destination.release(), destination.make_current()).1, [RED, BLUE]),
        ];
        source.release();
        for (name, command, expected) in commands {
            destination.make_current();
            for framebuffer in [&other, &target] {
                framebuffer.bind();
                gl::clear_to(BLUE);
            }
            gl::scissor(0, 0, 1, 1);
            gl::finish();
            blit_from_another_thread(&source, &destination);
            command();

            gl::disable(gl::SCISSOR_TEST);
            target.bind();
            texture.attach(gl::COLOR_ATTACHMENT0);
            gl::draw_buffers(&[gl::COLOR_ATTACHMENT0]);
            assert_eq!(
                [&target, &other].map(|framebuffer| (framebuffer.bind(), framebuffer.color()).1),
                expected,
                "{name}"
            );
        }
    });
}

pub fn blit_from_another_thread(source: &Context, destination: &Context) {
    crate::common::on_threads(1, |_| {
        source.with(|| Blit::whole(SIZE).to(destination));
        gl::assert_no_error();
        gl::finish();
        source.release();
    });
}

/// The source is drawn over at once each time, and the destination does nothing until the end.
fn blits_queue_up_in_order(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let (mut expected, mut random) = (vec![BLUE; (SIZE[0] * SIZE[1]) as usize], Random::new(1));
        for _ in 0..300 {
            let [x, y] = SIZE.map(|side| random.range(0..=side - 3));
            let color = (random.bits() as u32).to_ne_bytes();
            gl::clear_to(color);
            Blit::in_place([x, y, x + 3, y + 3]).to(&pair.destination);
            (y..y + 3).for_each(|row| expected[(row * SIZE[0] + x) as usize..][..3].fill(color));
        }
        gl::assert_no_error();
        gl::finish();
        assert_eq!(pair.destination.with(|| pair.target.pixels()), expected);
    });
}

/// Staging is made for the conversion that the destination was last known to have.
fn the_destination_may_switch_srgb_conversion_unannounced(setup: Setup) {
    setup.rig().run(|| {
        let Pair { source, destination, target, .. } = Pair::new(setup);
        Framebuffer::new(&[ImageSpec::texture(Format::SRGB8_ALPHA8, SIZE)]);
        gl::clear_to([188, 0, 255, 188]);
        destination.make_current();
        for (converts, red) in [(true, 128), (true, 128), (false, 188), (false, 188)] {
            gl::clear_to(BLUE);
            gl::finish();
            gl::set(gl::FRAMEBUFFER_SRGB, converts);
            blit_from_another_thread(&source, &destination);
            assert_eq!(target.color(), [red, 0, 255, 188], "{converts}");
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl] the_destination_may_switch_srgb_conversion_unannounced);

/// The stacks put clears off.
fn scissored_clears_come_before_the_blit(setup: Setup) {
    setup.rig().run(|| {
        let [source, destination] = setup.contexts();
        for samples in [0, 4] {
            let formats = [Format::RGBA8, Format::DEPTH32F_STENCIL8];
            let target = destination.with(|| Framebuffer::new(&formats.map(|format| ImageSpec::texture(format, SIZE))));
            source.with(|| Framebuffer::new(&formats.map(|format| ImageSpec::renderbuffer(format, SIZE, samples))));
            gl::enable(gl::SCISSOR_TEST);
            for x in 0..SIZE[0] {
                gl::scissor(x, 0, 1, SIZE[1]);
                gl::clear_to([x as u8; 4]);
                // SAFETY: the call takes no pointer.
                unsafe { gl::ClearBufferfi(gl::DEPTH_STENCIL, 0, x as f32 / 16.0, x) };
            }
            Blit::whole(SIZE).mask(gl::ALL_BUFFERS).to(&destination);
            gl::finish();
            let (colors, depths) = destination.with(|| (target.pixels(), gl::read_texels(formats[1], SIZE)));
            for (x, (color, depth)) in (0..SIZE[0] as u8).cycle().zip(colors.into_iter().zip(depths)) {
                assert_eq!((color, depth), ([x; 4], [f64::from(x) / 16.0, x.into(), 0.0, 0.0]), "{samples} samples");
            }
        }
    });
}

fn a_blit_passes_on_what_has_just_arrived(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let third = setup.context(0);
        let last = third.with(|| Framebuffer::solid(SIZE, GREEN));
        pair.send();
        Blit::whole(SIZE).to(&third);
        gl::finish();
        assert_eq!(third.with(|| last.color()), RED);
    });
}

fn a_context_that_shares_the_target_sees_the_pixels(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let sharer = setup.context_sharing(1, Some(&pair.destination));
        pair.send();
        gl::finish();
        assert_eq!(sharer.with(|| Framebuffer::of(&pair.target.images).color()), RED);
    });
}

fn either_context_may_be_deleted_with_the_blit_in_flight(setup: Setup) {
    setup.rig().run(|| {
        for round in 0..6 {
            let [source, destination] = setup.contexts();
            let target = destination.with(|| Framebuffer::solid(Odometer::SIZE, BLUE));
            let fence = source.with(Fence::create);
            Framebuffer::solid(Odometer::SIZE, RED);
            Odometer::create().draw();
            Blit::whole(Odometer::SIZE).to(&destination);
            fence.signal(1);
            if round % 2 == 0 {
                drop(source);
                destination.with(|| fence.server_wait(1));
                assert_eq!(target.color(), Odometer::COLOR);
            } else {
                drop(destination);
                fence.client_wait(1);
            }
            gl::assert_no_error();
        }
    });
}

fn large_and_changing_sizes_arrive_whole(setup: Setup) {
    setup.rig().run(|| {
        let [source, destination] = setup.contexts();
        for size in [[1, 1], [1921, 1081], [4096, 3], [3, 4096], [333, 777]] {
            let spec = ImageSpec::texture(Format::RGBA8, size);
            let target = destination.with(|| Framebuffer::new(&[spec]));
            let origin = source.with(|| Framebuffer::new(&[spec]));
            let bytes = Random::new(1).bytes(4093).repeat(1 + (size[0] * size[1]) as usize / 1000);
            let bytes = &bytes[..(size[0] * size[1] * 4) as usize];
            origin.images[0].upload(bytes);
            Blit::whole(size).to(&destination);
            gl::finish();
            assert!(destination.with(|| target.pixels()).as_flattened() == bytes, "{size:?}");
        }
    });
}

on_each_setup!(
    the_destination_may_be_current_on_another_thread,
    every_kind_of_next_command_comes_after_the_blit,
    blits_queue_up_in_order,
    either_context_may_be_deleted_with_the_blit_in_flight,
);
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle]
    scissored_clears_come_before_the_blit,
    a_blit_passes_on_what_has_just_arrived,
    a_context_that_shares_the_target_sees_the_pixels,
    large_and_changing_sizes_arrive_whole,
);

// Zink has no EGL on Windows.
#[cfg(unix)]
fn opengl_and_opengl_es_exchange_pixels(setup: Setup) {
    setup.rig().run(|| {
        let es = Setup { api: gl::Api::Gles, ..setup };
        for [from, to] in [[setup, es], [es, setup]] {
            let pair = Pair::of(from.context(0), to.context(1));
            pair.send();
            assert_eq!(pair.target.color(), RED);
        }
    });
}
#[cfg(unix)]
on_each_setup!([zink22_egl, zink25_egl, zink26_egl] opengl_and_opengl_es_exchange_pixels);
