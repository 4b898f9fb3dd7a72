//! The limit of what is kept behind a wait, and the ways in which a wait ends with no signal.

use std::{
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    thread,
};

use tandem_tests::{
    eventually,
    gl::{self, Blit, Fence, Framebuffer, Odometer, Setup},
    on_each_setup, resident_bytes,
};

use super::{
    pause,
    scene::{Scene, elsewhere, rig},
};
use crate::blit::{BLUE, GREEN, Pair, RED, SIZE};

const MIB: usize = 1 << 20;
/// As the manual states it.
const LIMIT_MIB: usize = 64;

fn many_frames_of_commands_do_not_hold_the_caller(setup: Setup) {
    Scene::each(setup, |scene| {
        let [red, green] = ["color = vec4(1, 0, 0, 1);", "color = vec4(0, 1, 0, 1);"].map(gl::Program::new);
        scene.behind_a_wait(|| {
            red.draw([2, 1]);
            for index in 0..30_000 {
                gl::scissor(index % 2, 0, 1, 1);
            }
            gl::enable(gl::SCISSOR_TEST);
            // Plain Zink 22.3 loses a scissored clear here if a flush has come since the first draw.
            green.draw([3, 1]);
        });
        assert_eq!(gl::read_rgba8([3, 1]), [RED, GREEN, BLUE]);
    });
}

fn past_the_limit_the_caller_is_held_and_memory_stays_flat(setup: Setup) {
    const UPLOADS: usize = 3 * LIMIT_MIB;
    rig(setup).run(|| {
        let [waiting, signaller] = setup.contexts();
        let (fence, uploads, target) = (signaller.with(Fence::create), AtomicUsize::new(0), gl::COPY_WRITE_BUFFER);
        let mut data = vec![1_u8; MIB];
        // SAFETY: the size is that of the data.
        elsewhere(&waiting, || unsafe {
            gl::bind_buffer(target, gl::generate(gl::GenBuffers));
            gl::BufferData(target, (MIB + UPLOADS) as isize, std::ptr::null(), gl::DYNAMIC_DRAW);
            gl::finish();
        });
        let before = resident_bytes();
        thread::scope(|scope| {
            scope.spawn(|| {
                waiting.with(|| fence.server_wait(1));
                // Each upload leaves one byte of its own.
                for index in 0..UPLOADS {
                    data[0] = index as u8;
                    // SAFETY: the size is that of the data.
                    unsafe { gl::BufferSubData(target, index as isize, MIB as isize, data.as_ptr().cast()) };
                    uploads.fetch_add(1, SeqCst);
                    if index == LIMIT_MIB / 2 {
                        gl::flush();
                    }
                }
                // SAFETY: the range is in the buffer.
                let bytes = unsafe {
                    gl::MapBufferRange(target, 0, UPLOADS as isize, gl::MAP_READ_BIT).cast::<[u8; UPLOADS]>().as_ref()
                };
                assert_eq!(bytes, Some(&std::array::from_fn(|index| index as u8)));
                waiting.release();
            });
            eventually("the backlog fills", || uploads.load(SeqCst) >= LIMIT_MIB - 1);
            pause();
            let (count, growth) = (uploads.load(SeqCst), resident_bytes().saturating_sub(before) / MIB);
            fence.signal(1);
            assert!(count <= LIMIT_MIB && growth < LIMIT_MIB + 16, "{count} uploads have taken {growth} MiB");
        });
    });
}

fn deleting_the_fence_lets_the_backlog_run(setup: Setup) {
    rig(setup).run(|| {
        let [waiting, other] = setup.contexts();
        let (_, odometer) = waiting.with(|| (Framebuffer::solid(Odometer::SIZE, BLUE), Odometer::create()));
        let done = Fence::create();
        for round in 1..=2 {
            let fence = Fence::create();
            fence.server_wait(1);
            odometer.draw();
            done.signal(round);
            if round == 1 {
                fence.delete()
            } else {
                elsewhere(&other, || fence.delete())
            }
            done.client_wait(round);
            assert_eq!(odometer.draws(), round as f64);
        }
    });
}

fn a_signal_in_a_backlog_outlives_its_fence(setup: Setup) {
    rig(setup).run(|| {
        let (pair, signaller) = (Pair::new(setup), setup.context(0));
        let [go, sent] = [Fence::create(), Fence::create()];
        let kept = pair.destination.with(|| Framebuffer::solid(SIZE, GREEN));
        pair.target.bind();
        gl::flush();
        pair.source.with(|| go.server_wait(1));
        Blit::whole(SIZE).to(&pair.destination);
        sent.signal(1);
        pair.destination.with(|| sent.server_wait(1));
        // SAFETY: the call takes no pointer.
        unsafe { gl::CopyTexSubImage2D(gl::TEXTURE_2D, 0, 0, 0, 0, 0, SIZE[0], SIZE[1]) };
        gl::flush();
        sent.delete();
        pause();
        elsewhere(&signaller, || go.signal(1));
        kept.bind();
        assert_eq!(kept.color(), RED);
    });
}

fn destroying_a_context_ends_its_wait_and_gives_its_signals(setup: Setup) {
    rig(setup).run(|| {
        for is_current in [true, false] {
            let Pair { source, destination, target, .. } = Pair::new(setup);
            let [never, sent] = [Fence::create(), Fence::create()];
            never.server_wait(1);
            gl::clear_to(GREEN);
            Blit::whole(SIZE).to(&destination);
            sent.signal(1);
            elsewhere(&destination, || sent.server_wait(1));
            if !is_current {
                destination.make_current();
            }
            drop(source);
            assert_eq!(destination.with(|| target.color()), GREEN);
        }
    });
}

fn the_destination_of_a_recorded_blit_may_be_destroyed(setup: Setup) {
    Scene::each(setup, |scene| {
        let destination = setup.context(1);
        elsewhere(&destination, || Framebuffer::solid(SIZE, RED));
        scene.behind_a_wait(|| {
            Blit::whole(SIZE).to(&destination);
            gl::clear_to(GREEN);
            drop(destination);
        });
        assert_eq!(scene.target.color(), GREEN);
    });
}

fn a_backlog_outlives_its_thread(setup: Setup) {
    rig(setup).run(|| {
        let [waiting, signaller] = setup.contexts();
        let [go, done] = signaller.with(|| [Fence::create(), Fence::create()]);
        let target = elsewhere(&waiting, || {
            let target = Framebuffer::solid(SIZE, RED);
            go.server_wait(1);
            gl::clear_to(GREEN);
            done.signal(1);
            target
        });
        go.signal(1);
        done.client_wait(1);
        assert_eq!(waiting.with(|| target.color()), GREEN);
    });
}

fn the_process_may_exit_with_a_backlog(setup: Setup) {
    // As a C program does. On Windows, Rust's own function runs no handler.
    unsafe extern "C" {
        safe fn exit(status: i32) -> !;
    }
    for is_running in [false, true] {
        let outcome = rig(setup).without_validation().try_run(|| {
            let (pair, fence) = (Pair::new(setup), Fence::create());
            // lavapipe itself crashes if LLVM is torn down while it compiles.
            pair.send();
            gl::finish();
            pair.source.with(|| fence.server_wait(1));
            for _ in 0..2000 {
                gl::clear_to(GREEN);
                gl::flush();
            }
            if is_running {
                pair.destination.with(|| fence.signal(1));
            }
            exit(7);
        });
        assert_eq!(outcome.status.code(), Some(7), "{outcome}");
    }
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    many_frames_of_commands_do_not_hold_the_caller,
    past_the_limit_the_caller_is_held_and_memory_stays_flat,
    deleting_the_fence_lets_the_backlog_run,
    a_signal_in_a_backlog_outlives_its_fence,
    destroying_a_context_ends_its_wait_and_gives_its_signals,
    the_destination_of_a_recorded_blit_may_be_destroyed,
    a_backlog_outlives_its_thread,
    the_process_may_exit_with_a_backlog,
);
