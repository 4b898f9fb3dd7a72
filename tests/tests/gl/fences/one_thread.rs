//! A program's only thread needs an answer that Tandem has no shadow of, and signals only afterwards.

use tandem_tests::{
    gl::{self, Blit, Fence, Framebuffer, Setup},
    on_each_setup,
};

use crate::blit::{BLUE, GREEN, Pair, SIZE};

/// The context is current.
fn wait_draw_and_ask(fence: Fence, value: u64) -> i32 {
    fence.server_wait(value);
    gl::clear_to(GREEN);
    // SAFETY: it takes no pointer.
    unsafe { gl::StencilFunc(gl::ALWAYS, 0, value as u32) };
    gl::integer(gl::STENCIL_VALUE_MASK)
}

fn the_answer_comes_and_a_blit_that_is_too_late_fails(setup: Setup) {
    let outcome = setup.rig().run(|| {
        let (pair, fence) = (Pair::new(setup), Fence::create());
        for value in 1..=3 {
            assert_eq!(pair.destination.with(|| wait_draw_and_ask(fence, value)), value as i32);
            gl::assert_no_error();
            pair.source.with(|| Blit::whole(SIZE).to(&pair.destination));
            assert_eq!(gl::error(), gl::INVALID_OPERATION);
            fence.signal(value);
            assert_eq!(pair.destination.with(|| pair.target.color()), GREEN);
        }
        // Its destruction ends the last wait.
        wait_draw_and_ask(fence, 4);
    });
    assert!(outcome.stderr.contains("cannot go in front of that work"), "{outcome}");
}
on_each_setup!([zink22_glx, angle] the_answer_comes_and_a_blit_that_is_too_late_fails);

fn the_call_fails_where_a_neighbour_would_be_held(setup: Setup) {
    let outcome = setup.rig().run(|| {
        let [waiting, neighbour] = [setup.context(0), setup.context(0)];
        let (target, fence) = waiting.with(|| (Framebuffer::solid(SIZE, BLUE), Fence::create()));
        wait_draw_and_ask(fence, 1);
        assert_eq!(gl::error(), gl::INVALID_OPERATION);
        neighbour.with(|| fence.signal(1));
        assert_eq!(waiting.with(|| target.color()), GREEN);
    });
    assert!(outcome.stderr.contains("no other thread has a context"), "{outcome}");
}
on_each_setup!([zink25_egl] the_call_fails_where_a_neighbour_would_be_held);
