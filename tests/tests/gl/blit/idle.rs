//! A destination that runs no command. The spec's blit "executes immediately", so others must see it all the same.

use std::{sync::mpsc, thread};

use tandem_tests::{
    eventually,
    gl::{self, Blit, Context, CopyEnd, Fence, Framebuffer, Program, Setup, desktop},
    on_each_setup,
};

use super::{BLUE, RED, SIZE, windows::with_drawable};

/// Where a context is while it runs no command.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rest {
    Released,
    /// Current on a thread that sleeps.
    OnAnotherThread,
}

impl Rest {
    pub const ALL: [Self; 2] = [Self::Released, Self::OnAnotherThread];

    /// `context` is current on this thread before, and on none after.
    pub fn during<T>(self, context: &Context, body: impl FnOnce() -> T) -> T {
        gl::finish();
        context.release();
        if self == Self::Released {
            return body();
        }
        let ((is_bound, bound), (is_done, done)) = (mpsc::channel(), mpsc::channel::<()>());
        thread::scope(|scope| {
            scope.spawn(move || {
                context.make_current();
                is_bound.send(()).unwrap();
                assert!(done.recv().is_err());
                context.release();
            });
            let _wakes_it = is_done;
            bound.recv().unwrap();
            body()
        })
    }
}

/// Says in the source, in the way that `frame` chooses, that its work is done, and waits for that in `reader`.
fn hand_over(fence: Fence, frame: u64, reader: &Context) {
    match frame % 4 {
        0 => gl::finish(),
        1 => gl::wait_for_sync(),
        _ => fence.signal(frame),
    }
    gl::assert_no_error();
    reader.make_current();
    match frame % 4 {
        2 => fence.server_wait(frame),
        3 => fence.client_wait(frame),
        _ => {}
    }
}

fn a_window_shows_what_its_receiver_context_gets(setup: Setup) {
    setup.rig().x11().run(|| {
        let (viewer, source) = (with_drawable(setup, SIZE), setup.context(1));
        // EGL lets only one thread have a surface, so the receiver gets another drawable than the viewer's.
        let spare = with_drawable(setup, SIZE);
        let (receiver, copy) = (viewer.sibling_on(&spare), viewer.with(Program::copy));
        let texture = receiver.with(|| Framebuffer::solid(SIZE, BLUE)).images[0];
        let fence = source.with(Fence::create);
        Framebuffer::solid(SIZE, RED);
        for (rest, frames) in Rest::ALL.into_iter().zip([1..9, 9..17]) {
            receiver.make_current();
            rest.during(&receiver, || {
                for frame in frames {
                    let color = [frame as u8, 1, 2, 255];
                    source.with(|| gl::clear_to(color));
                    Blit::whole(SIZE).to(&receiver);
                    hand_over(fence, frame, &viewer);
                    texture.bind();
                    copy.draw(SIZE);
                    assert_eq!(gl::read_rgba8([1, 1]), [color], "{rest:?}, frame {frame}");
                }
            });
        }
    });
}
on_each_setup!(a_window_shows_what_its_receiver_context_gets);

fn a_copy_from_the_target_finds_the_pixels(setup: Setup) {
    setup.rig().run(|| {
        let pair = super::Pair::new(setup);
        let third = setup.context(0);
        let (last, fence) = third.with(|| (Framebuffer::solid(SIZE, BLUE), Fence::create()));
        for (rest, frames) in Rest::ALL.into_iter().zip([1..5, 5..9]) {
            pair.destination.make_current();
            rest.during(&pair.destination, || {
                for frame in frames {
                    let color = [frame as u8, 1, 2, 255];
                    pair.source.with(|| gl::clear_to(color));
                    Blit::whole(SIZE).to(&pair.destination);
                    hand_over(fence, frame, &third);
                    pair.ends()[1].copy_to(CopyEnd::new(&third, last.images[0], [0, 0]), [SIZE[0], SIZE[1], 1]);
                    assert_eq!(last.color(), color, "{rest:?}, frame {frame}");
                }
            });
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl, angle] a_copy_from_the_target_finds_the_pixels);

/// EGL lets no context draw to a window's front buffer.
fn a_blit_to_the_front_buffer_shows(setup: Setup) {
    setup.rig().run(|| {
        let (window, source) = (Context::glx_window(SIZE), setup.context(1));
        let (on_screen, window) = (window.window().unwrap(), window.with_lasting_buffers());
        source.with(|| Framebuffer::solid(SIZE, RED));
        // SAFETY: the call takes no pointer.
        window.with(|| unsafe { gl::DrawBuffer(gl::FRONT) });
        let shows = |[red, green, blue, _]: [u8; 4]| desktop::shown(on_screen, [0, 0]) == [red, green, blue];
        for (rest, color) in Rest::ALL.into_iter().zip([RED, super::GREEN]) {
            window.with(|| gl::clear_to(BLUE));
            rest.during(&window, || {
                eventually("the window shows its own clear", || shows(BLUE));
                source.with(|| gl::clear_to(color));
                Blit::whole(SIZE).to(&window);
                gl::finish();
                gl::assert_no_error();
                eventually(&format!("the window shows the blit, {rest:?}"), || shows(color));
            });
        }
    });
}
on_each_setup!([zink22_glx, zink26_glx] a_blit_to_the_front_buffer_shows);

fn another_context_of_the_drawable_sees_the_pixels(setup: Setup) {
    setup.rig().x11().run(|| {
        let (owner, source) = (with_drawable(setup, SIZE), setup.context(1));
        let other = with_drawable(setup, SIZE);
        source.with(|| Framebuffer::solid(SIZE, RED));
        owner.with(|| gl::clear_to(BLUE));
        Rest::Released.during(&owner, || {
            source.with(|| Blit::whole(SIZE).to(&owner));
            gl::finish();
            other.make_current_on(&owner);
            assert_eq!(gl::read_rgba8([1, 1]), [RED]);
            other.release();
        });
    });
}
on_each_setup!(another_context_of_the_drawable_sees_the_pixels);
