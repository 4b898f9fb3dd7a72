//! GL_NVX_progress_fence: names, values and errors.

mod answers;
mod arguments;
mod backlog;
mod drawables;
mod neighbours;
mod one_thread;
mod order;
mod random;
pub mod scene;
mod semaphores;
mod syncs;

use std::{
    collections::HashSet,
    fs,
    ptr::null,
    thread::{self, JoinHandle},
    time::Duration,
};

use tandem_tests::{
    gl::{self, Fence, Framebuffer, Setup},
    on_each_setup,
};

use crate::blit::{RED, SIZE};

/// Time for something that must not happen to happen. Load can only make the test miss it.
pub fn pause() {
    thread::sleep(Duration::from_millis(60));
}

/// A client wait on a thread with no context. libglvnd drops every GL call of such a thread, so the function is the one
/// from Tandem's own resolver.
pub struct Waiter(JoinHandle<()>);

impl Waiter {
    pub fn start(points: &[(Fence, u64)]) -> Self {
        let (names, values): (Vec<u32>, Vec<u64>) = points.iter().map(|(fence, value)| (fence.0, *value)).unzip();
        // SAFETY: the function has this type.
        let wait: extern "C" fn(i32, *const u32, *const u64) =
            unsafe { std::mem::transmute(gl::tandem_address("glClientWaitSemaphoreui64NVX")) };
        Self(thread::spawn(move || wait(names.len() as i32, names.as_ptr(), values.as_ptr())))
    }

    /// Gives the signals of the current context time to arrive first.
    #[track_caller]
    pub fn assert_waiting(&self) {
        gl::finish();
        pause();
        assert!(!self.0.is_finished(), "the wait ended early");
    }

    pub fn join(self) {
        self.0.join().unwrap();
    }
}

fn names_are_process_wide(setup: Setup) {
    setup.rig().run(|| {
        let [first, second] = setup.contexts();
        let create = |context: &gl::Context| context.with(|| [(); 100].map(|()| Fence::create()));
        let fences = [create(&first), create(&second)].concat();
        assert_eq!(fences.iter().collect::<HashSet<_>>().len(), 200);
        first.with(|| fences[0].signal(5));
        drop(first);

        second.make_current();
        assert!(fences.iter().all(|fence| fence.exists()) && !Fence(0).exists() && !Fence(77).exists());
        fences[0].client_wait(5);
        let names = [fences[0].0, 0, 77, fences[100].0, fences[0].0];
        // SAFETY: the count is the array's.
        unsafe { gl::glDeleteSemaphoresEXT(names.len() as i32, names.as_ptr()) };
        assert_eq!(fences.iter().filter(|fence| !fence.exists()).collect::<Vec<_>>(), [&fences[0], &fences[100]]);
        gl::assert_no_error();
    });
}

fn bad_calls_are_errors_and_do_nothing(setup: Setup) {
    setup.rig().run(|| {
        let context = setup.context(0);
        let [good, deleted] = context.with(|| [Fence::create(), Fence::create()]);
        deleted.delete();
        for bad in [deleted, Fence(0), Fence(77), Fence(u32::MAX)] {
            for call in [Fence::signal_all, Fence::server_wait_all, Fence::client_wait_all] {
                call(&[(good, 1), (bad, 1)]);
                gl::assert_error(gl::INVALID_VALUE);
            }
        }
        let (name, value) = (&raw const good.0, &1);
        // SAFETY: bad counts and NULL are what is tested, and must not crash.
        unsafe {
            for (count, names, values, error) in [
                (0, null(), null(), gl::NO_ERROR),
                (-1, name, value, gl::INVALID_VALUE),
                (1, null(), value, gl::INVALID_VALUE),
                (1, name, null(), gl::INVALID_VALUE),
            ] {
                gl::glSignalSemaphoreui64NVX(0, count, names, values);
                gl::assert_error(error);
                gl::glWaitSemaphoreui64NVX(0, count, names, values);
                gl::assert_error(error);
                gl::glClientWaitSemaphoreui64NVX(count, names, values);
                gl::assert_error(error);
            }
            for call in [gl::glSignalSemaphoreui64NVX, gl::glWaitSemaphoreui64NVX] {
                call(1, 1, name, value);
                gl::assert_error(gl::INVALID_VALUE);
            }
            gl::glDeleteSemaphoresEXT(-1, name);
            gl::assert_error(gl::INVALID_VALUE);
            gl::glDeleteSemaphoresEXT(0, null());
            gl::assert_no_error();
        }
        let waiter = Waiter::start(&[(good, 1)]);
        waiter.assert_waiting();
        good.signal(1);
        waiter.join();
    });
}

fn values_use_all_64_bits_and_never_fall(setup: Setup) {
    setup.rig().run(|| {
        let [signaller, waiting] = setup.contexts();
        let fence = signaller.with(Fence::create);
        fence.client_wait(0);
        for value in [2, 1 << 31, (1 << 32) + 1, 1 << 63, u64::MAX] {
            let waiter = Waiter::start(&[(fence, value)]);
            signaller.with(|| fence.signal(value - 1));
            waiter.assert_waiting();
            fence.signal(value);
            fence.signal(1);
            fence.signal(value);
            fence.signal(0);
            gl::assert_no_error();
            waiter.join();
            gl::finish();
            waiting.with(|| fence.server_wait(value));
            gl::finish();
            fence.client_wait(value - 1);
        }
    });
}

fn a_wait_on_an_array_needs_every_fence(setup: Setup) {
    setup.rig().run(|| {
        let [first, second] = setup.contexts();
        let points: Vec<(Fence, u64)> = first.with(|| (1..=100).map(|value| (Fence::create(), value)).collect());
        let waiter = Waiter::start(&points);
        Fence::signal_all(&points[..50]);
        second.with(|| Fence::signal_all(&points[51..]));
        let (last, value) = points[50];
        Fence::signal_all(&[(last, value - 1), (last, 1)]);
        waiter.assert_waiting();
        Fence::signal_all(&[(last, value), (last, value), (last, 1)]);
        waiter.join();
        first.with(|| Fence::server_wait_all(&points));
        gl::finish();
        Fence::client_wait_all(&points);
        gl::assert_no_error();
    });
}

fn deletion_ends_every_wait(setup: Setup) {
    setup.rig().run(|| {
        let [deleter, waiting] = setup.contexts();
        for is_signalled in [true, false] {
            let fence = deleter.with(Fence::create);
            let waiter = Waiter::start(&[(fence, 1)]);
            waiter.assert_waiting();
            waiting.with(|| fence.server_wait(1));
            deleter.with(|| is_signalled.then(|| fence.signal(1)));
            fence.delete();
            waiter.join();
            assert_eq!(waiting.with(|| Framebuffer::solid(SIZE, RED).color()), RED);
        }
    });
}

on_each_setup!(
    names_are_process_wide,
    bad_calls_are_errors_and_do_nothing,
    values_use_all_64_bits_and_never_fall,
    a_wait_on_an_array_needs_every_fence,
    deletion_ends_every_wait,
);

/// How often the other threads have been put on a CPU.
#[cfg(unix)]
fn wake_ups() -> u64 {
    let own = fs::canonicalize("/proc/thread-self").unwrap();
    let tasks = fs::read_dir(own.parent().unwrap()).unwrap().map(|task| task.unwrap().path());
    let statuses: String =
        tasks.filter(|task| *task != own).filter_map(|task| fs::read_to_string(task.join("status")).ok()).collect();
    statuses.lines().filter_map(|line| line.split_once("voluntary_ctxt_switches:")?.1.trim().parse::<u64>().ok()).sum()
}

#[cfg(unix)]
fn waiting_uses_no_cpu(setup: Setup) {
    setup.rig().run(|| {
        let [signaller, waiting] = setup.contexts();
        let fence = signaller.with(Fence::create);
        fence.signal(1);
        let waiter = Waiter::start(&[(fence, 2)]);
        waiting.with(|| fence.server_wait(2));
        let is_quiet = |_| {
            let before = wake_ups();
            thread::sleep(Duration::from_millis(400));
            wake_ups() == before
        };
        assert!((0..20).any(is_quiet), "a thread keeps waking up");
        signaller.with(|| fence.signal(2));
        waiter.join();
    });
}
#[cfg(unix)]
on_each_setup!([zink22_glx, zink25_egl, angle] waiting_uses_no_cpu);

#[test]
fn a_wait_that_nothing_will_end_is_logged() {
    let (setup, log) = (Setup::ZINK, tandem_tests::scratch().join("log"));
    setup.rig().env("VK_TANDEM_AFFINITY_LOG_FILE", &log).run(|| {
        let [first, second] = setup.contexts();
        let [client, server] = first.with(|| [Fence::create(), Fence::create()]);
        let waiter = Waiter::start(&[(client, 4711)]);
        thread::scope(|scope| {
            scope.spawn(|| {
                second.with(|| server.server_wait(4712));
                Framebuffer::solid(SIZE, RED).color();
                second.release();
            });
            for (fence, value) in [(client, 4711), (server, 4712)] {
                let names_it = |line: &str| line.contains(&fence.0.to_string()) && line.contains(&value.to_string());
                while !fs::read_to_string(&log).unwrap_or_default().lines().any(names_it) {
                    pause();
                }
                fence.signal(value);
            }
        });
        waiter.join();
    });
}

#[test]
fn a_signal_below_the_fences_value_warns_once() {
    let outcome = Setup::ZINK25_GLX.rig().run(|| {
        let context = Setup::ZINK25_GLX.context(0);
        let fence = context.with(Fence::create);
        for value in [9, 9, 4, 3, 10] {
            fence.signal(value);
        }
        fence.client_wait(10);
        gl::assert_no_error();
    });
    assert_eq!(outcome.stderr.matches("never goes down").count(), 1, "{outcome}");
}

#[cfg(unix)]
fn signals_that_nobody_waits_for_do_not_pile_up(setup: Setup) {
    setup.rig().without_validation().run(|| {
        let context = setup.context(0);
        let fence = context.with(Fence::create);
        tandem_tests::assert_flat(40_000, 4, |cycle| fence.signal(cycle as u64 + 1));
    });
}
#[cfg(unix)]
on_each_setup!([zink25_egl, angle] signals_that_nobody_waits_for_do_not_pile_up);
