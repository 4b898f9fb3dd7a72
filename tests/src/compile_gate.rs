//! Holds compiles inside the driver, so that a test sees each state of a job without timing anything.

use std::{
    sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError},
    thread::{self, ThreadId},
    time::Duration,
};

use ash::vk;

use crate::simulator;

const PATIENCE: Duration = Duration::from_secs(60);

/// Long enough for a thread that should not start to be seen starting, most of the time.
const A_MOMENT: Duration = Duration::from_millis(50);

#[derive(Default)]
struct State {
    tester: Option<ThreadId>,
    /// Of each call so far: whether it came on the test's thread, and how many objects it asked for.
    calls: Vec<(bool, u32)>,
    /// The calls of other threads pass in the order of their arrival.
    arrived: usize,
    admitted: usize,
    failure: Option<vk::Result>,
}

static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);
static CHANGED: Condvar = Condvar::new();

fn wait_until(done: impl Fn(&State) -> bool) -> MutexGuard<'static, State> {
    let (state, wait) = CHANGED.wait_timeout_while(STATE.lock().unwrap(), PATIENCE, |state| !done(state)).unwrap();
    assert!(!wait.timed_out(), "{} calls were admitted, of {:?}", state.admitted, state.calls);
    state
}

extern "C" fn pass(count: u32) -> vk::Result {
    let mut state = STATE.lock().unwrap();
    let is_tester = state.tester == Some(thread::current().id());
    state.calls.push((is_tester, count));
    if !is_tester {
        state.arrived += 1;
        let turn = state.arrived;
        CHANGED.notify_all();
        drop(state);
        state = wait_until(|state| state.admitted >= turn);
    }
    state.failure.take().unwrap_or(vk::Result::SUCCESS)
}

/// Stops the calls of every thread but the one that closed it. It opens when dropped.
pub struct Gate;

impl Gate {
    pub fn close() -> Self {
        *STATE.lock().unwrap() = State { tester: Some(thread::current().id()), ..State::default() };
        simulator::watch_compiles(pass);
        Self
    }

    /// Waits until this many calls are held, and checks that it stays so.
    #[track_caller]
    pub fn expect_held(&self, count: usize) {
        drop(wait_until(|state| state.arrived >= state.admitted + count));
        thread::sleep(A_MOMENT);
        assert_eq!(STATE.lock().map(|state| state.arrived - state.admitted).unwrap(), count);
    }

    /// Waits until a call is held.
    #[track_caller]
    pub fn expect_some_held(&self) {
        drop(wait_until(|state| state.arrived > state.admitted));
    }

    pub fn admit(&self, count: usize) {
        STATE.lock().unwrap().admitted += count;
        CHANGED.notify_all();
    }

    pub fn fail_next(&self, failure: vk::Result) {
        STATE.lock().unwrap().failure = Some(failure);
    }

    pub fn open(&self) {
        // A failed test opens it too, as it unwinds.
        STATE.lock().unwrap_or_else(PoisonError::into_inner).admitted = usize::MAX;
        CHANGED.notify_all();
    }

    /// The number of objects in each call that the test's thread made, and in each that another made.
    pub fn calls(&self) -> [Vec<u32>; 2] {
        let calls = &STATE.lock().unwrap().calls;
        [true, false].map(|own| calls.iter().filter(|call| call.0 == own).map(|call| call.1).collect())
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.open();
    }
}
