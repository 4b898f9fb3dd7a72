//! The queues that GL blits and fences take on real cards.

use tandem_tests::{
    Profile,
    gl::{self, Blit, Fence, Format, Framebuffer, ImageSpec, Setup},
    on_each_setup, simulator,
};

use crate::blit::{GREEN, Pair, RED};

/// No image of these cards can lie in a bridge, so a copy joins the two at each end.
fn assert_copies_are_offloaded(setup: Setup, transport: &str) {
    const SIZE: [i32; 2] = [301, 259];
    const TRANSFER_FAMILY: u32 = 1;
    let rig = setup.rig().drivers(&[setup.drivers[0]; 2]).profile(Profile::VideoMemoryImages).validated();
    rig.transport(transport).run(|| {
        let [source, destination] = setup.contexts();
        let specs = [Format::RGBA8, Format::DEPTH_COMPONENT16].map(|format| ImageSpec::texture(format, SIZE));
        let target = destination.with(|| Framebuffer::random(&specs, 0));
        let mut expected = target.pixels();
        let rectangles = [[0, 0, 301, 259], [5, 7, 290, 250], [17, 1, 301, 259], [0, 0, 301, 259], [3, 3, 299, 258]];
        for (seed, rectangle @ [left, bottom, right, top]) in (1..).zip(rectangles) {
            let frame = source.with(|| Framebuffer::random(&specs, seed)).pixels();
            let mask = if seed % 2 == 0 { gl::ALL_BUFFERS } else { gl::COLOR_BUFFER_BIT };
            Blit::in_place(rectangle).mask(mask).to(&destination);
            gl::assert_no_error();
            for index in (bottom..top).flat_map(|y| (left..right).map(move |x| (y * SIZE[0] + x) as usize)) {
                expected[index] = frame[index];
            }
            assert!(destination.with(|| target.pixels()) == expected, "{rectangle:?}");
        }
        assert_eq!([0, 1].map(|gpu| simulator::passes_on(gpu, TRANSFER_FAMILY)), [rectangles.len() as u64; 2]);
        assert_eq!(simulator::uncached_reads(), 0);
    });
}

fn copies_run_on_a_spare_transfer_queue(setup: Setup) {
    for transport in ["auto", "staging"] {
        assert_copies_are_offloaded(setup, transport);
    }
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl, angle] copies_run_on_a_spare_transfer_queue);

fn a_frame_and_its_fence_cross_with_no_signal_from_the_host(setup: Setup) {
    let rig = setup.rig().drivers(&[setup.drivers[0]; 2]).profiles(&[Profile::Nvidia, Profile::Anv]);
    rig.validated().run(|| {
        let (pair, fence) = (Pair::new(setup), Fence::create());
        pair.send();
        assert_eq!(pair.target.color(), RED);
        let host_signals = simulator::calls(c"vkSignalSemaphore");
        for (value, color) in [(1, GREEN), (2, RED), (3, GREEN)] {
            pair.source.make_current();
            gl::clear_to(color);
            Blit::whole(crate::blit::SIZE).to(&pair.destination);
            fence.signal(value);
            pair.destination.make_current();
            fence.server_wait(value);
            assert_eq!(pair.target.color(), color);
        }
        assert!(simulator::calls(c"vkGetSemaphoreFdKHR") >= 3);
        assert_eq!(simulator::calls(c"vkSignalSemaphore"), host_signals);
    });
}
on_each_setup!([zink22_egl, zink25_egl, zink26_egl, angle] a_frame_and_its_fence_cross_with_no_signal_from_the_host);

/// The layer's signals go with the stack's own submissions, and a wait for a signal that comes with a blit needs none.
fn a_fenced_blit_adds_one_submission_to_the_stacks_two(setup: Setup) {
    setup.rig().drivers(&[setup.drivers[0]; 2]).profile(Profile::Plain).validated().run(|| {
        let pair = Pair::new(setup);
        let [arrived, consumed] = [(); 2].map(|()| Fence::create());
        let send = |frame| {
            pair.source.with(|| Blit::whole(crate::blit::SIZE).to(&pair.destination));
            arrived.signal(frame);
            pair.destination.with(|| arrived.server_wait(frame));
            consumed.signal(frame);
        };
        send(1);
        consumed.client_wait(1);
        let (hold, before) = (simulator::hold(0), simulator::calls(c"vkQueueSubmit"));
        send(2);
        assert_eq!(simulator::calls(c"vkQueueSubmit") - before, 3);
        drop(hold);
        assert_eq!(pair.target.color(), RED);
    });
}
on_each_setup!([zink22_glx, zink25_egl, zink26_egl, angle] a_fenced_blit_adds_one_submission_to_the_stacks_two);
