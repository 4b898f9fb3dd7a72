//! A destination that moves to another drawable. A blit stays with the one that it had at the time of the call.

use tandem_tests::{
    gl::{self, Blit, Fence, Framebuffer, Setup},
    on_each_setup,
};

use super::{BLUE, GREEN, SIZE, delivery::blit_from_another_thread, idle::Rest, windows::with_drawable};

#[derive(Clone, Copy, Debug)]
enum When {
    /// The destination is current on the thread that moves it.
    Current,
    Resting(Rest),
    /// The source waits for a signal that the destination gives after it has moved.
    HeldBack,
}

fn a_blit_does_not_follow_its_destination(setup: Setup) {
    setup.rig().x11().run(|| {
        let [first, second] = [(); 2].map(|()| with_drawable(setup, SIZE));
        let source = setup.context(1);
        let fence = source.with(Fence::create);
        Framebuffer::solid(SIZE, GREEN);
        let times =
            [When::Current, When::Resting(Rest::Released), When::Resting(Rest::OnAnotherThread), When::HeldBack];
        for (when, round) in times.into_iter().zip(1..) {
            let color = [round, 1, 2, 255];
            source.with(|| gl::clear_to(color));
            for drawable in [&second, &first] {
                first.make_current_on(drawable);
                gl::clear_to(BLUE);
                gl::finish();
            }
            match when {
                When::Current => blit_from_another_thread(&source, &first),
                When::Resting(rest) => rest.during(&first, || blit_from_another_thread(&source, &first)),
                When::HeldBack => {
                    source.with(|| fence.server_wait(1));
                    Blit::whole(SIZE).to(&first);
                    fence.signal(2);
                }
            }
            first.make_current_on(&second);
            if matches!(when, When::HeldBack) {
                fence.signal(1);
                fence.client_wait(2);
            }
            let in_second = gl::read_rgba8([1, 1]);
            assert_eq!([first.with(|| gl::read_rgba8([1, 1])), in_second], [[color], [BLUE]], "{when:?}");
            gl::assert_no_error();
        }
    });
}
on_each_setup!(a_blit_does_not_follow_its_destination);

fn a_framebuffer_object_is_the_target_whatever_the_drawable(setup: Setup) {
    setup.rig().x11().run(|| {
        let [first, second] = [(); 2].map(|()| with_drawable(setup, SIZE));
        let source = setup.context(1);
        source.with(|| Framebuffer::solid(SIZE, GREEN));
        second.with(|| gl::clear_to(BLUE));
        gl::finish();
        let target = first.with(|| Framebuffer::solid(SIZE, BLUE));
        Rest::Released.during(&first, || blit_from_another_thread(&source, &first));
        first.make_current_on(&second);
        assert_eq!(target.color(), GREEN);
        gl::bind_framebuffer(gl::FRAMEBUFFER, 0);
        assert_eq!(gl::read_rgba8([1, 1]), [BLUE]);
    });
}
on_each_setup!([zink22_glx, zink25_egl, angle] a_framebuffer_object_is_the_target_whatever_the_drawable);
