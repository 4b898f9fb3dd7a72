//! A wait holds its own context, and a blit its own two. The GPU's other contexts go on.

use std::sync::atomic::Ordering::SeqCst;

use tandem_tests::{
    gl::{self, Blit, Context, CopyEnd, Fence, Format, Framebuffer, Image, ImageSpec, Odometer, Program, Setup},
    on_each_setup,
};

use super::{
    pause,
    scene::{await_shown, desktop_rig, elsewhere, rig, with_drawable},
    syncs::{Sync, counted_draw, query_value},
};
use crate::blit::{BLUE, GREEN, RED, SIZE};

/// Runs `work` in `neighbour` while a draw of `waiting` is behind a wait, which the neighbour then ends.
fn check_beside_a_wait(waiting: &Context, neighbour: &Context, work: impl FnOnce()) {
    let (_, odometer) = waiting.with(|| (Framebuffer::solid(Odometer::SIZE, BLUE), Odometer::create()));
    let fence = Fence::create();
    fence.server_wait(1);
    odometer.draw();
    gl::flush();
    neighbour.with(work);
    neighbour.with(gl::finish);
    gl::assert_no_error();
    pause();
    assert_eq!(odometer.draws(), 0.0, "the neighbour has ended the wait");
    fence.signal(1);
    waiting.with(gl::finish);
    assert_eq!(odometer.draws(), 1.0);
}

fn read_a_buffer() {
    gl::bind_buffer(gl::COPY_READ_BUFFER, gl::generate(gl::GenBuffers));
    // SAFETY: the data is as long as the buffer, and the byte is in it.
    let byte = unsafe {
        gl::BufferData(gl::COPY_READ_BUFFER, 2, [5_u8, 0].as_ptr().cast(), gl::STREAM_READ);
        gl::CopyBufferSubData(gl::COPY_READ_BUFFER, gl::COPY_READ_BUFFER, 0, 1, 1);
        gl::MapBufferRange(gl::COPY_READ_BUFFER, 1, 1, gl::MAP_READ_BIT).cast::<u8>().as_ref()
    };
    assert_eq!(byte, Some(&5));
}

fn a_neighbour_reads_polls_and_finishes(setup: Setup) {
    rig(setup).run(|| {
        let waiting = setup.context(0);
        for neighbour in [setup.context(0), setup.context_sharing(0, Some(&waiting))] {
            check_beside_a_wait(&waiting, &neighbour, || {
                assert_eq!(Framebuffer::solid(SIZE, GREEN).color(), GREEN);
                let (program, query) = (Program::noise(), gl::generate(gl::GenQueries));
                counted_draw(&program, query);
                gl::flush();
                tandem_tests::eventually("the query ends", || query_value(query, gl::QUERY_RESULT_AVAILABLE) == 1);
                // Zink 25.0 gives the count of samples here.
                assert_ne!(query_value(query, gl::QUERY_RESULT), 0);
                program.draw(SIZE);
                let sync = Sync::insert();
                tandem_tests::eventually("the sync object is signalled", || sync.wait(0));
                program.draw(SIZE);
                gl::wait_for_sync();
                read_a_buffer();
            });
        }
    });
}

fn a_neighbour_swaps(setup: Setup) {
    desktop_rig(setup).run(|| {
        let (waiting, neighbour) = (with_drawable(setup, SIZE), with_drawable(setup, SIZE));
        check_beside_a_wait(&waiting, &neighbour, || {
            // More frames than a swapchain has images.
            for color in [RED; 7].into_iter().chain([GREEN]) {
                gl::clear_to(color);
                neighbour.swap_buffers();
            }
            if let Some(window) = neighbour.window() {
                await_shown(window, [1, 1], GREEN);
            }
        });
    });
}

on_each_setup!(a_neighbour_reads_polls_and_finishes, a_neighbour_swaps);

fn a_neighbour_blits_and_copies(setup: Setup) {
    rig(setup).run(|| {
        let [waiting, neighbour, other] = [0, 0, 1].map(|gpu| setup.context(gpu));
        check_beside_a_wait(&waiting, &neighbour, || {
            let near = Framebuffer::solid(SIZE, RED);
            let far = other.with(|| Framebuffer::solid(SIZE, GREEN));
            Blit::in_place([0, 0, 1, 1]).to(&neighbour);
            gl::finish();
            let [from, to] = [(&neighbour, near), (&other, far)]
                .map(|(context, framebuffer)| CopyEnd::new(context, framebuffer.images[0], [0, 0]));
            neighbour.with(|| from.copy_to(to, [2, 1, 1]));
            gl::finish();
            assert_eq!(other.with(|| gl::read_rgba8([3, 1])), [GREEN, RED, GREEN]);
            if !setup.is_es() {
                // No framebuffer holds this format.
                let mut format = Format::RGBA8;
                format.internal = gl::RGB8UI;
                let end = |context| {
                    CopyEnd::new(context, context.with(|| Image::new(ImageSpec::texture(format, SIZE))), [0, 0])
                };
                let [to, from] = [&other, &neighbour].map(end);
                from.copy_to(to, [SIZE[0], SIZE[1], 1]);
            }
        });
    });
}

fn contexts_come_and_go_beside_a_wait(setup: Setup) {
    rig(setup).run(|| {
        let (waiting, neighbour) = (setup.context(0), setup.context(0));
        check_beside_a_wait(&waiting, &neighbour, || {
            for share in [None, Some(&waiting)] {
                setup.context_sharing(0, share).with(|| Framebuffer::solid(SIZE, RED));
            }
        });
    });
}

/// The source's frame lasts until the test lets it end, which it does only once the neighbour has finished its own.
fn a_neighbour_finishes_while_a_blit_waits_for_its_source(setup: Setup) {
    rig(setup).run(|| {
        let display = setup.context(0);
        let (receiver, source) = (setup.context_sharing(0, Some(&display)), setup.context(1));
        let target = receiver.with(|| Framebuffer::solid(SIZE, RED));
        let screen = display.with(|| Framebuffer::solid(SIZE, RED));
        // The first blit sets the transport up, which may wait for both GPUs.
        let brake = elsewhere(&source, || {
            Framebuffer::solid(SIZE, BLUE);
            Blit::whole(SIZE).to(&receiver);
            gl::finish();
            gl::Brake::create()
        });
        let sent = Fence::create();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                source.with(|| brake.draw());
                gl::clear_to(GREEN);
                Blit::whole(SIZE).to(&receiver);
                sent.signal(1);
                source.release();
            });
            tandem_tests::eventually("the source's frame starts", || brake.has_started.load(SeqCst) != 0);
            for _ in 0..3 {
                pause();
                gl::clear_to(BLUE);
                assert_eq!(screen.color(), BLUE);
            }
            brake.is_released.store(1, SeqCst);
        });
        sent.client_wait(1);
        assert_eq!(brake.was_released.load(SeqCst), 1, "the neighbour has waited for the source's frame");
        assert_eq!(receiver.with(|| target.color()), GREEN);
    });
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    a_neighbour_blits_and_copies,
    contexts_come_and_go_beside_a_wait,
    a_neighbour_finishes_while_a_blit_waits_for_its_source,
);

/// The program has one thread, so it may count on a stack that locks nothing. The backlog runs on another.
fn a_backlog_runs_beside_a_neighbour_that_uses_the_same_textures(setup: Setup) {
    rig(setup).run(|| {
        let waiting = setup.context(0);
        let neighbour = setup.context_sharing(0, Some(&waiting));
        let images = waiting.with(|| [RED, GREEN].map(|color| Framebuffer::solid(SIZE, color).images[0]));
        gl::finish();
        let take_turns = |count| {
            for image in images.iter().cycle().take(count) {
                image.bind();
                // SAFETY: the call takes no pointer.
                unsafe {
                    gl::FramebufferTexture2D(gl::FRAMEBUFFER, gl::COLOR_ATTACHMENT0, gl::TEXTURE_2D, image.name, 0)
                };
            }
        };
        let [own, neighbours] = [&waiting, &neighbour].map(|context| context.with(|| Framebuffer::solid(SIZE, BLUE)));
        let fence = Fence::create();
        for round in 1..=8 {
            waiting.make_current();
            fence.server_wait(round);
            gl::clear_to(if round % 2 == 1 { BLUE } else { GREEN });
            take_turns(10_000);
            neighbour.make_current();
            fence.signal(round);
            take_turns(10_000);
            gl::assert_no_error();
            waiting.with(gl::finish);
        }
        assert_eq!([waiting.with(|| own.color()), neighbour.with(|| neighbours.color())], [GREEN; 2]);
    });
}
on_each_setup!([zink25_egl, angle] a_backlog_runs_beside_a_neighbour_that_uses_the_same_textures);

/// The thread has no context, whose lock could keep it apart from the backlog.
fn images_come_and_go_while_a_backlog_uses_their_texture(setup: Setup) {
    use gl::egl;
    rig(setup).run(|| {
        let ([waiting, signaller], display) = (setup.contexts(), egl::Device::all()[0].display().unwrap());
        let (target, fence) = waiting.with(|| (Framebuffer::solid(SIZE, BLUE), Fence::create()));
        let texture = target.images[0].name;
        gl::tex_parameter(gl::TEXTURE_2D, gl::TEXTURE_MAX_LEVEL, 0);
        fence.server_wait(1);
        for name in [0, texture].repeat(10_000) {
            // SAFETY: the call takes no pointer.
            unsafe { gl::FramebufferTexture2D(gl::FRAMEBUFFER, gl::COLOR_ATTACHMENT0, gl::TEXTURE_2D, name, 0) };
        }
        gl::clear_to(GREEN);
        fence.signal(2);
        signaller.with(|| fence.signal(1));
        signaller.release();
        for _ in 0..1000 {
            let buffer = std::ptr::without_provenance_mut(texture as usize);
            // SAFETY: EGL checks its handles.
            unsafe {
                let image =
                    egl::eglCreateImage(display.0, waiting.handle(), egl::GL_TEXTURE_2D, buffer, std::ptr::null());
                assert_eq!(egl::eglDestroyImage(display.0, image), 1, "EGL error {:#x}", egl::error());
            }
        }
        assert_eq!(waiting.with(|| target.color()), GREEN);
    });
}
on_each_setup!([angle] images_come_and_go_while_a_backlog_uses_their_texture);

/// The other thread needs the share group to flush the sync object.
fn a_wait_for_a_sync_object_lets_its_share_group_go_on(setup: Setup) {
    rig(setup).run(|| {
        let first = setup.context(0);
        let second = setup.context_sharing(0, Some(&first));
        let (target, program) = first.with(|| (Framebuffer::solid(SIZE, BLUE), Program::noise()));
        program.draw(SIZE);
        let sync = Sync::insert();
        std::thread::scope(|scope| {
            let waiter = scope.spawn(|| elsewhere(&second, || sync.wait(u64::MAX)));
            pause();
            gl::clear_to(GREEN);
            assert_eq!(target.color(), GREEN);
            assert!(waiter.join().unwrap());
        });
    });
}
on_each_setup!([angle] a_wait_for_a_sync_object_lets_its_share_group_go_on);
