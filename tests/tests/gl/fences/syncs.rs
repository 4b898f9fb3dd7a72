//! Sync objects and queries behind a wait.

use std::ptr::{null, null_mut};

use tandem_tests::{
    eventually,
    gl::{self, Fence, Framebuffer, Handle, Odometer, Program, Setup, egl},
    on_each_setup,
};

use super::{
    pause,
    scene::{Scene, elsewhere, rig},
};
use crate::blit::{BLUE, GREEN, SIZE};

const MILLISECOND: u64 = 1_000_000;

/// A GL sync object. GL checks the handle.
#[derive(Clone, Copy)]
pub struct Sync(usize);

impl Sync {
    pub fn insert() -> Self {
        // SAFETY: the call takes no pointer.
        Self(unsafe { gl::FenceSync(gl::SYNC_GPU_COMMANDS_COMPLETE, 0) }.expose_provenance())
    }

    fn handle(self) -> gl::types::GLsync {
        std::ptr::with_exposed_provenance(self.0)
    }

    /// Flushes, and returns whether it is signalled in time.
    pub fn wait(self, nanoseconds: u64) -> bool {
        // SAFETY: GL checks the handle.
        let status = unsafe { gl::ClientWaitSync(self.handle(), gl::SYNC_FLUSH_COMMANDS_BIT, nanoseconds) };
        assert_ne!(status, gl::WAIT_FAILED);
        status != gl::TIMEOUT_EXPIRED
    }

    fn server_wait(self) {
        // SAFETY: GL checks the handle.
        unsafe { gl::WaitSync(self.handle(), 0, gl::TIMEOUT_IGNORED) };
    }

    fn value(self, name: u32) -> u32 {
        let mut value = 0;
        // SAFETY: there is room for one value.
        unsafe { gl::GetSynciv(self.handle(), name, 1, null_mut(), &mut value) };
        value as u32
    }

    fn exists(self) -> bool {
        // SAFETY: GL checks the handle.
        unsafe { gl::IsSync(self.handle()) == gl::TRUE }
    }

    pub fn delete(self) {
        // SAFETY: GL checks the handle.
        unsafe { gl::DeleteSync(self.handle()) };
    }
}

/// The query says whether any sample passed.
pub fn counted_draw(program: &Program, query: u32) {
    gl::begin_query(gl::ANY_SAMPLES_PASSED, query);
    program.draw(SIZE);
    gl::end_query(gl::ANY_SAMPLES_PASSED);
}

pub fn query_value(query: u32, name: u32) -> u32 {
    let mut value = 7;
    // SAFETY: there is room for one value.
    unsafe { gl::GetQueryObjectuiv(query, name, &mut value) };
    // In place of true, plain Zink 25 and 26 may give the low byte of the number of samples.
    if value == (SIZE[0] * SIZE[1]) as u32 % 256 { 1 } else { value }
}

fn a_sync_object_is_signalled_after_the_wait_and_its_work(setup: Setup) {
    Scene::each(setup, |scene| {
        let (_, odometer) = (Framebuffer::solid(Odometer::SIZE, BLUE), Odometer::create());
        let earlier = Sync::insert();
        let [bare, behind] = scene.behind_a_wait(|| {
            let bare = Sync::insert();
            odometer.draw();
            let [behind, deleted] = [Sync::insert(), Sync::insert()];
            deleted.delete();
            assert!(earlier.wait(u64::MAX) && behind.exists() && !deleted.exists());
            for sync in [bare, behind] {
                assert!(!sync.wait(0) && !sync.wait(MILLISECOND));
                let values = [gl::SYNC_STATUS, gl::OBJECT_TYPE, gl::SYNC_CONDITION].map(|name| sync.value(name));
                assert_eq!(values, [gl::UNSIGNALED, gl::SYNC_FENCE, gl::SYNC_GPU_COMMANDS_COMPLETE]);
            }
            [bare, behind]
        });
        eventually("a poll sees the signal", || bare.value(gl::SYNC_STATUS) == gl::SIGNALED);
        assert!(behind.wait(u64::MAX));
        assert_eq!(odometer.draws(), 1.0);
        behind.delete();
        assert!(!behind.exists());
    });
}

fn a_shared_context_may_wait_for_a_sync_object_behind_a_wait(setup: Setup) {
    Scene::each(setup, |scene| {
        let (shared, image) = (setup.context_sharing(0, Some(&scene.waiting)), scene.target.images[0]);
        gl::finish();
        let (seen, reader) = elsewhere(&shared, || (Framebuffer::solid(SIZE, BLUE), Program::copy()));
        let sync = scene.behind_a_wait(|| {
            gl::clear_to(GREEN);
            let sync = Sync::insert();
            gl::flush();
            elsewhere(&shared, || {
                assert!(!sync.wait(0));
                sync.server_wait();
                image.bind();
                reader.draw(SIZE);
            });
            pause();
            sync
        });
        assert_eq!(elsewhere(&shared, || (sync.wait(u64::MAX), seen.color())), (true, GREEN));
    });
}

fn a_query_is_available_after_the_wait(setup: Setup) {
    Scene::each(setup, |scene| {
        let [drawn, discarded] = [Program::noise(), Program::new("discard;")];
        let [earlier, reused] = [(); 2].map(|()| gl::generate(gl::GenQueries));
        counted_draw(&discarded, reused);
        assert_eq!(query_value(reused, gl::QUERY_RESULT), 0);
        counted_draw(&drawn, earlier);
        let new = scene.behind_a_wait(|| {
            let new = gl::generate(gl::GenQueries);
            counted_draw(&drawn, reused);
            counted_draw(&discarded, new);
            assert_eq!([reused, new].map(|query| query_value(query, gl::QUERY_RESULT_AVAILABLE)), [0; 2]);
            assert_eq!(query_value(earlier, gl::QUERY_RESULT), 1);
            new
        });
        // GL promises that polling alone makes it available.
        eventually("the query ends", || query_value(new, gl::QUERY_RESULT_AVAILABLE) == 1);
        assert_eq!([reused, new].map(|query| query_value(query, gl::QUERY_RESULT)), [1, 0]);
    });
}

on_each_setup!([zink22_glx, zink25_egl, angle]
    a_sync_object_is_signalled_after_the_wait_and_its_work,
    a_shared_context_may_wait_for_a_sync_object_behind_a_wait,
    a_query_is_available_after_the_wait,
);

/// Any context of the display may use an EGL sync object, and so may a thread with none.
fn an_egl_sync_object_is_signalled_after_the_wait_and_its_work(setup: Setup) {
    const FLUSH: i32 = 1;
    const STATUS: i32 = 0x30F1;
    const SIGNALED: isize = 0x30F2;
    const TIMEOUT_EXPIRED: i32 = 0x30F5;
    rig(setup).run(|| {
        let [waiting, follower, signaller] = [0, 0, 1].map(|gpu| setup.context(gpu));
        let prepare = || (Framebuffer::solid(Odometer::SIZE, BLUE), Odometer::create()).1;
        let (late, early, fence) = (follower.with(prepare), waiting.with(prepare), Fence::create());
        fence.server_wait(1);
        early.draw();
        // SAFETY: EGL checks its handles, and the status is one value.
        unsafe {
            let display = egl::eglGetCurrentDisplay();
            let [sync, destroyed] = [(); 2].map(|()| egl::eglCreateSync(display, egl::SYNC_FENCE, null()));
            let is_signalled = || {
                let mut status = 0;
                assert_eq!(egl::eglGetSyncAttrib(display, sync, STATUS, &mut status), 1);
                status == SIGNALED
            };
            assert_eq!(egl::eglDestroySync(display, destroyed), 1);
            for timeout in [0, MILLISECOND] {
                assert_eq!(egl::eglClientWaitSync(display, sync, FLUSH, timeout), TIMEOUT_EXPIRED);
            }
            assert_eq!(follower.with(|| egl::eglWaitSync(display, sync, 0)), 1);
            late.draw();
            gl::flush();
            pause();
            assert!(!is_signalled() && [early.draws(), late.draws()] == [0.0; 2]);

            let handles = [display, sync].map(|handle| handle.expose_provenance());
            let waiter = std::thread::spawn(move || {
                let [display, sync] = handles.map(|handle| handle as Handle);
                egl::eglClientWaitSync(display, sync, 0, u64::MAX)
            });
            signaller.with(|| fence.signal(1));
            assert_eq!((waiter.join().unwrap(), early.draws()), (egl::CONDITION_SATISFIED, 1.0));
            follower.with(gl::finish);
            assert!(is_signalled() && late.draws() == 1.0);
            assert_eq!(egl::eglDestroySync(display, sync), 1);
        }
    });
}
#[cfg(unix)]
on_each_setup!([zink22_egl, zink25_egl, angle] an_egl_sync_object_is_signalled_after_the_wait_and_its_work);
#[cfg(windows)]
on_each_setup!([angle] an_egl_sync_object_is_signalled_after_the_wait_and_its_work);

/// Such a wait is over before it could sleep, and nothing else asks the GPU how far it has come.
fn a_sync_object_behind_a_signal_can_be_polled_with_any_timeout(setup: Setup) {
    rig(setup).run(|| {
        let context = setup.context(0);
        let (fence, program) = context.with(|| (Fence::create(), Program::noise()));
        Framebuffer::solid(SIZE, BLUE);
        for nanoseconds in [0, 1, 100] {
            program.draw(SIZE);
            fence.signal(1 + nanoseconds);
            let sync = Sync::insert();
            eventually("the sync object is signalled", || sync.wait(nanoseconds));
        }
    });
}
on_each_setup!([zink22_glx, zink25_egl, angle] a_sync_object_behind_a_signal_can_be_polled_with_any_timeout);
