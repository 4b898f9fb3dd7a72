//! A context whose queue is held by another context's wait, for which no signal has been issued.

use std::{ptr::null, thread};

use tandem_tests::{
    Rig,
    gl::{self, Api, Context, CopyEnd, Fence, Format, Framebuffer, Image, ImageSpec, Program, Setup, egl},
    on_each_setup,
};

use super::{order::ENDLESS_GRACE, pause};
use crate::blit::{BLUE, RED, SIZE};

const GIVEN_UP: &str = "no longer waits";

fn impatient(setup: Setup) -> Rig {
    setup.rig().env(ENDLESS_GRACE.0, "20")
}

/// Puts work of `waiting` behind a wait for the new fence to reach 1.
fn stall(waiting: &Context) -> Fence {
    let fence = waiting.with(Fence::create);
    fence.server_wait(1);
    gl::clear_to(RED);
    gl::flush();
    fence
}

fn contexts(setup: Setup, gpus: [usize; 3]) -> [Context; 3] {
    gpus.map(|gpu| {
        let context = setup.context(gpu);
        context.with(|| Framebuffer::solid(SIZE, BLUE).color());
        context
    })
}

/// Draws, and returns a query that says whether any sample passed.
fn counted_draw() -> u32 {
    let query = gl::generate(gl::GenQueries);
    gl::begin_query(gl::ANY_SAMPLES_PASSED, query);
    Program::noise().draw(SIZE);
    gl::end_query(gl::ANY_SAMPLES_PASSED);
    query
}

fn query_value(query: u32, name: u32) -> u32 {
    let mut value = 7;
    // SAFETY: there is room for one value.
    unsafe { gl::GetQueryObjectuiv(query, name, &mut value) };
    value
}

/// Binds a buffer whose second byte the GPU is to make 5.
fn copy_within_a_buffer() {
    gl::bind_buffer(gl::COPY_READ_BUFFER, gl::generate(gl::GenBuffers));
    // SAFETY: the data is as long as the buffer.
    unsafe {
        gl::BufferData(gl::COPY_READ_BUFFER, 2, [5_u8, 0].as_ptr().cast(), gl::STREAM_READ);
        gl::CopyBufferSubData(gl::COPY_READ_BUFFER, gl::COPY_READ_BUFFER, 0, 1, 1);
    }
}

fn check_given_up(setup: Setup, blocking_call: impl Fn()) {
    let outcome = impatient(setup).run(|| {
        let [waiting, blocked, _] = contexts(setup, [0, 0, 1]);
        let fence = stall(&waiting);
        blocked.with(|| Program::noise().draw(SIZE));
        blocking_call();
        fence.signal(1);
        fence.client_wait(1);
        gl::assert_no_error();
    });
    assert!(outcome.stderr.contains(GIVEN_UP), "{outcome}");
}

fn a_wait_for_a_sync_object_gets_past(setup: Setup) {
    check_given_up(setup, gl::wait_for_sync);
    if setup.api != Api::Glx {
        // SAFETY: EGL checks its handles.
        check_given_up(setup, || unsafe {
            let display = egl::eglGetCurrentDisplay();
            let sync = egl::eglCreateSync(display, egl::SYNC_FENCE, null());
            assert_eq!(egl::eglClientWaitSync(display, sync, 1, u64::MAX), egl::CONDITION_SATISFIED);
        });
    }
}

fn a_read_of_a_query_gets_past(setup: Setup) {
    check_given_up(setup, || assert_eq!(query_value(counted_draw(), gl::QUERY_RESULT), 1));
}

fn a_read_of_a_buffer_gets_past(setup: Setup) {
    check_given_up(setup, || {
        copy_within_a_buffer();
        // SAFETY: the byte is in the buffer.
        let byte = unsafe { gl::MapBufferRange(gl::COPY_READ_BUFFER, 1, 1, gl::MAP_READ_BIT).cast::<u8>().as_ref() };
        assert_eq!(byte, Some(&5));
    });
    if !setup.is_es() {
        check_given_up(setup, || {
            copy_within_a_buffer();
            let mut byte = 0_u8;
            // SAFETY: there is room for one byte.
            unsafe { gl::GetBufferSubData(gl::COPY_READ_BUFFER, 1, 1, (&raw mut byte).cast()) };
            assert_eq!(byte, 5);
        });
    }
}

fn check_copy(setup: Setup, new_image: impl Fn() -> Image) {
    let outcome = impatient(setup).run(|| {
        let [waiting, source, signaller] = contexts(setup, [0, 0, 1]);
        let [from, to] = [&source, &signaller].map(|context| CopyEnd::new(context, context.with(&new_image), [0, 0]));
        let fence = stall(&waiting);
        source.with(|| from.copy_to(to, [SIZE[0], SIZE[1], 1]));
        gl::assert_no_error();
        signaller.with(|| fence.signal(1));
        fence.client_wait(1);
    });
    assert!(outcome.stderr.contains(GIVEN_UP), "{outcome}");
}

fn a_copy_to_the_signaller_gets_past(setup: Setup) {
    let texture = |format| Image::new(ImageSpec::texture(format, SIZE));
    check_copy(setup, || texture(Format::RGBA8));
    if !setup.is_es() {
        // This one goes through the host.
        let mut format = Format::RGBA8;
        format.internal = gl::RGB8UI;
        check_copy(setup, || texture(format));
    }
}

fn calls_that_need_not_block_leave_the_wait_alone(setup: Setup) {
    let outcome = setup.rig().env(ENDLESS_GRACE.0, ENDLESS_GRACE.1).run(|| {
        let [waiting, polling, signaller] = contexts(setup, [0, 0, 1]);
        let old_query = polling.with(counted_draw);
        copy_within_a_buffer();
        // SAFETY: the calls take no pointer, and the sync objects are live.
        unsafe {
            let old_sync = gl::FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0);
            gl::finish();
            let fence = stall(&waiting);
            polling.with(|| Program::noise().draw(SIZE));
            let new_sync = gl::FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0);
            for timeout in [0, 1000] {
                assert_eq!(gl::ClientWaitSync(new_sync, gl::SYNC_FLUSH_COMMANDS_BIT, timeout), gl::TIMEOUT_EXPIRED);
            }
            assert_eq!(gl::ClientWaitSync(old_sync, 0, u64::MAX), gl::ALREADY_SIGNALED);
            assert_eq!(query_value(old_query, gl::QUERY_RESULT), 1);
            let access = gl::MAP_WRITE_BIT | gl::MAP_UNSYNCHRONIZED_BIT;
            assert!(!gl::MapBufferRange(gl::COPY_READ_BUFFER, 0, 1, access).is_null());
            signaller.with(|| fence.signal(1));
            fence.client_wait(1);
        }
    });
    assert!(!outcome.stderr.contains(GIVEN_UP), "{outcome}");
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    a_wait_for_a_sync_object_gets_past,
    a_read_of_a_query_gets_past,
    a_read_of_a_buffer_gets_past,
    a_copy_to_the_signaller_gets_past,
    calls_that_need_not_block_leave_the_wait_alone,
);

fn destroying_a_context_gives_the_signal_time_to_come(setup: Setup) {
    let outcome = setup.rig().env(ENDLESS_GRACE.0, ENDLESS_GRACE.1).run(|| {
        let [waiting, bystander, signaller] = contexts(setup, [0, 0, 1]);
        let fence = stall(&waiting);
        thread::scope(|scope| {
            scope.spawn(|| drop(bystander));
            pause();
            signaller.with(|| fence.signal(1));
        });
        assert_eq!(waiting.with(|| gl::read_rgba8([1, 1])), [RED]);
    });
    assert!(!outcome.stderr.contains(GIVEN_UP), "{outcome}");
}

fn destroying_a_context_gets_past(setup: Setup) {
    let outcome = impatient(setup).run(|| {
        let [waiting, bystander, _] = contexts(setup, [0, 0, 1]);
        stall(&waiting);
        drop(bystander);
        assert_eq!(gl::read_rgba8([1, 1]), [RED]);
    });
    assert!(outcome.stderr.contains(GIVEN_UP), "{outcome}");
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    destroying_a_context_gives_the_signal_time_to_come,
    destroying_a_context_gets_past,
);
