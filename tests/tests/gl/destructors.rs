//! GL in a program's last destructors, which run when a thread's Rust and C++ variables are already gone.

use std::{cell::OnceCell, ffi::c_void, sync::mpsc, thread};

use tandem_tests::{
    gl::{self, Blit, Context, Framebuffer, Setup},
    on_each_setup,
};

use crate::blit::{GREEN, Pair, RED, SIZE};

type Job<'a> = &'a (dyn Fn() + Sync);

/// Runs `first` on a new thread, and `last` in the destructor of a pthread key of that thread.
fn around_thread_exit(first: Job<'_>, last: Job<'_>) {
    unsafe extern "C" fn run(job: *mut c_void) {
        // SAFETY: it is the job that was stored below, and the thread is joined before that goes.
        unsafe { (*job.cast::<Job<'_>>())() }
    }
    let body = || {
        first();
        let mut key = 0;
        // SAFETY: the key is new. As the newest, it has its destructor run last.
        unsafe {
            assert_eq!(libc::pthread_key_create(&mut key, Some(run)), 0);
            libc::pthread_setspecific(key, (&raw const last).cast());
        }
    };
    thread::scope(|scope| scope.spawn(body).join().unwrap());
}

fn a_thread_may_create_contexts_and_blit_as_it_ends(setup: Setup) {
    let outcome = setup.rig().run(|| {
        let pair = Pair::new(setup);
        let send = |size, color| {
            setup.context(0).with(|| {
                Framebuffer::solid(size, color);
                Blit { src: [0, 0, size[0], size[1]], ..Blit::whole(SIZE) }.to(&pair.destination);
                gl::finish();
            });
        };
        around_thread_exit(&|| send(SIZE, RED), &|| send([3, 3], GREEN));
        assert_eq!(pair.destination.with(|| pair.target.color()), GREEN);
    });
    assert!(!outcome.stderr.contains("panicked"), "{outcome}");
}

on_each_setup!([zink22_glx, zink25_egl, zink26_egl] a_thread_may_create_contexts_and_blit_as_it_ends);

fn a_thread_local_may_bind_its_context_again_as_it_goes(setup: Setup) {
    struct Renderer(Context, mpsc::Sender<Vec<[u8; 4]>>);
    impl Drop for Renderer {
        fn drop(&mut self) {
            self.1.send(self.0.with(|| gl::read_rgba8([1, 1]))).unwrap();
        }
    }
    thread_local!(static RENDERER: OnceCell<Renderer> = const { OnceCell::new() });
    setup.rig().run(|| {
        let (sender, receiver) = mpsc::channel();
        // It is older than Tandem's own variables, so its destructor runs after theirs.
        let draw = move |cell: &OnceCell<Renderer>| {
            cell.get_or_init(|| Renderer(setup.context(0), sender)).0.with(|| Framebuffer::solid(SIZE, RED));
        };
        thread::spawn(|| RENDERER.with(draw)).join().unwrap();
        assert_eq!(receiver.recv().unwrap(), [RED]);
    });
}
on_each_setup!([zink22_glx, zink26_glx] a_thread_local_may_bind_its_context_again_as_it_goes);
