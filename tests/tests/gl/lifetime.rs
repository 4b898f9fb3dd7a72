//! The ends of contexts, threads, libraries and the process.

use std::{
    ffi::{CStr, c_char},
    mem::transmute,
    process,
    ptr::null_mut,
    sync::Barrier,
    thread,
};

use libloading::Library;
use tandem_tests::{
    gl::{self, Api, Blit, Fence, Format, Framebuffer, Handle, Image, ImageSpec, Odometer, Setup},
    inherited_descriptors, on_each_setup,
};

use crate::{
    blit::{BLUE, GREEN, Pair, RED, SIZE},
    common::on_threads,
};

fn a_thread_may_exit_with_a_context_current(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let (fence, abandoned) = (Fence::create(), [setup.context(0), setup.context(1)]);
        on_threads(2, |index| {
            abandoned[index].with(|| Framebuffer::solid(SIZE, GREEN));
            if index == 0 {
                Blit::whole(SIZE).to(&pair.destination);
                fence.signal(1);
            }
        });
        pair.destination.with(|| fence.server_wait(1));
        assert_eq!(pair.target.color(), GREEN);

        (0..50).for_each(|_| Blit::whole(SIZE).to(&abandoned[1]));
        gl::finish();
        drop(abandoned);
        pair.send();
        assert_eq!(pair.target.color(), RED);
    });
}

fn the_process_may_exit_with_work_in_flight(setup: Setup) {
    let outcome = setup.rig().without_validation().try_run(|| {
        let pair = Pair::new(setup);
        let [reached, never] = [Fence::create(), Fence::create()];
        let _waiter = crate::fences::Waiter::start(&[(never, 1)]);
        Framebuffer::of(&[Image::new(ImageSpec::texture(Format::RGBA8, Odometer::SIZE))]);
        // lavapipe itself crashes if LLVM is torn down while it compiles.
        let odometer = Odometer::create();
        odometer.draw();
        pair.send();
        gl::finish();
        pair.source.with(|| odometer.draw());
        Blit::whole(SIZE).to(&pair.destination);
        reached.signal(1);
        pair.destination.with(|| Fence::server_wait_all(&[(reached, 1), (never, 1)]));
        process::exit(7);
    });
    assert_eq!(outcome.status.code(), Some(7), "{outcome}");
}

/// Its handler is older than Tandem's, and so runs after that.
#[cfg(unix)]
fn an_exit_handler_may_wait_for_a_backlog(setup: Setup) {
    static PAIR: std::sync::OnceLock<Pair> = std::sync::OnceLock::new();
    fn take_turns() {
        let pair = PAIR.get().unwrap();
        let [go, done] = pair.source.with(|| [Fence::create(), Fence::create()]);
        pair.destination.with(|| go.server_wait(1));
        done.signal(1);
        pair.source.with(|| go.signal(1));
        done.client_wait(1);
    }
    extern "C" fn at_exit() {
        take_turns();
        eprintln!("the handler has finished");
    }
    unsafe extern "C" {
        safe fn atexit(handler: extern "C" fn()) -> i32;
    }
    let outcome = setup.rig().without_validation().try_run(|| {
        PAIR.get_or_init(|| Pair::new(setup)).send();
        gl::finish();
        atexit(at_exit);
        take_turns();
        process::exit(7);
    });
    assert!(outcome.status.code() == Some(7) && outcome.stderr.contains("has finished"), "{outcome}");
}
#[cfg(unix)]
on_each_setup!([zink22_glx, angle] an_exit_handler_may_wait_for_a_backlog);

fn a_context_may_be_deleted_while_it_waits(setup: Setup) {
    setup.rig().run(|| {
        let pair = Pair::new(setup);
        let (never, waiting) = (Fence::create(), setup.context(1));
        waiting.with(|| never.server_wait(1));
        drop(waiting);
        pair.send();
        assert_eq!(pair.target.color(), RED);
    });
}

on_each_setup!(
    a_thread_may_exit_with_a_context_current,
    the_process_may_exit_with_work_in_flight,
    a_context_may_be_deleted_while_it_waits
);

/// The rig's GL functions keep their libraries open, so this looks up its own.
fn contexts_and_fences_outlast_dlclose(setup: Setup) {
    let (name, resolver) = match setup.api {
        Api::Glx => ("libGL.so.1", "glXGetProcAddress"),
        _ => ("libtandem.so", "tandemGetProcAddress"),
    };
    setup.rig().without_validation().run(|| {
        let mut first = None;
        for value in 1..=3 {
            // SAFETY: the types are the registry's, and no function is called once its library is closed.
            unsafe {
                let library = Library::new(name).unwrap();
                let resolve = *library.get::<extern "C" fn(*const c_char) -> Handle>(resolver.as_bytes()).unwrap();
                let find = |name: &CStr| resolve(name.as_ptr());
                let create: extern "C" fn(u32, Handle) -> Handle = transmute(find(c"glXCreateAssociatedContextAMD"));
                let bind: extern "C" fn(Handle) -> i32 = transmute(find(c"glXMakeAssociatedContextCurrentAMD"));
                let new_fence: extern "C" fn() -> u32 = transmute(find(c"glCreateProgressFenceNVX"));
                let signal: extern "C" fn(u32, i32, &u32, &u64) = transmute(find(c"glSignalSemaphoreui64NVX"));
                let wait: extern "C" fn(i32, &u32, &u64) = transmute(find(c"glClientWaitSemaphoreui64NVX"));
                let error: extern "C" fn() -> u32 = transmute(find(c"glGetError"));

                let visitor = create(2, null_mut());
                assert_eq!(bind(visitor), 1);
                let (context, fence) = *first.get_or_insert_with(|| (create(1, null_mut()), new_fence()));
                wait(1, &fence, &(value - 1));
                assert_eq!((error(), bind(context)), (gl::NO_ERROR, 1));
                signal(0, 1, &fence, &value);
                assert_eq!((error(), bind(null_mut())), (gl::NO_ERROR, 1));
                library.close().unwrap();
            }
        }
    });
}

fn fork_then_exec_disturbs_no_blit_and_inherits_no_descriptor(setup: Setup) {
    // SwiftShader leaves a descriptor of its own open.
    setup.rig().drivers(&[setup.drivers[0]; 2]).run(|| {
        let (before, pair) = (inherited_descriptors(), Pair::new(setup));
        thread::scope(|scope| {
            let forks = scope.spawn(|| (0..10).for_each(|_| drop(inherited_descriptors())));
            for color in (0..).map(u32::to_le_bytes).take_while(|_| !forks.is_finished()) {
                pair.source.with(|| gl::clear_to(color));
                pair.send();
                assert_eq!(pair.target.color(), color);
            }
        });
        assert_eq!(inherited_descriptors(), before);
    });
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    contexts_and_fences_outlast_dlclose,
    fork_then_exec_disturbs_no_blit_and_inherits_no_descriptor,
);

/// A context that passed for released would be closed as it is destroyed, and lose the blit.
fn a_context_may_be_taken_as_another_thread_releases_it(setup: Setup) {
    setup.rig().run(|| {
        let source = setup.context(0);
        source.with(|| Framebuffer::solid(SIZE, RED));
        for _ in 0..20 {
            let (context, step) = (setup.context(1), Barrier::new(2));
            let target = context.with(|| Framebuffer::solid(SIZE, BLUE));
            thread::scope(|scope| {
                scope.spawn(|| {
                    step.wait();
                    while !context.try_make_current() {}
                    gl::finish();
                    step.wait();
                    step.wait();
                    // SAFETY: EGL checks its handles.
                    unsafe { gl::egl::eglDestroyContext(gl::egl::eglGetCurrentDisplay(), context.handle()) };
                    assert_eq!(target.color(), RED);
                    context.release();
                });
                step.wait();
                gl::clear_to(GREEN);
                source.make_current();
                step.wait();
                Blit::whole(SIZE).to(&context);
                gl::finish();
                step.wait();
            });
            std::mem::forget(context);
        }
    });
}
// Mesa's EGL lets the context go before it flushes it, and so has a race of its own here.
on_each_setup!([angle] a_context_may_be_taken_as_another_thread_releases_it);
