//! The target of a blit whose destination has gone on to other framebuffers behind its wait.

use std::thread;

use tandem_tests::{
    gl::{self, Blit, Fence, Framebuffer, Setup},
    on_each_setup,
};

use super::{BLUE, Pair, RED, SIZE};

/// The destination has the first of three framebuffers bound at its wait, and then works in each of `later`.
/// Returns which one a late blit has written.
fn written(setup: Setup, later: &[usize], from_another_thread: bool) -> usize {
    let pair = Pair::new(setup);
    let framebuffers = pair.destination.with(|| [(); 3].map(|()| Framebuffer::solid(SIZE, BLUE)));
    let fence = Fence::create();
    framebuffers[0].bind();
    fence.server_wait(1);
    for &index in later {
        framebuffers[index].bind();
        // SAFETY: it takes no pointer.
        unsafe { gl::Clear(gl::DEPTH_BUFFER_BIT) };
    }
    gl::flush();
    let produce = || {
        pair.source.with(|| Blit::whole(SIZE).to(&pair.destination));
        fence.signal(1);
        pair.source.release();
    };
    if from_another_thread {
        thread::scope(|scope| scope.spawn(produce).join().unwrap());
    } else {
        produce();
    }
    let colors = pair.destination.with(|| framebuffers.map(|framebuffer| (framebuffer.bind(), framebuffer.color()).1));
    assert_eq!(colors.iter().filter(|&&color| color == BLUE).count(), 2, "{colors:?}");
    colors.iter().position(|&color| color == RED).unwrap()
}

fn a_late_blit_goes_where_the_work_behind_the_wait_looks(setup: Setup) {
    setup.rig().run(|| {
        assert_eq!(written(setup, &[0, 1], true), 0);
        assert_eq!(written(setup, &[1, 2], true), 1);
        assert_eq!(written(setup, &[1, 0], true), 0);
        // One thread knows what it has bound.
        assert_eq!(written(setup, &[0, 1], false), 1);
        assert_eq!(written(setup, &[1, 2], false), 2);
    });
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle] a_late_blit_goes_where_the_work_behind_the_wait_looks);
