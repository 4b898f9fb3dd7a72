//! Which thread runs a backlog, and when.

mod binding;
mod replay;

#[cfg(not(test))]
use std::sync::{Condvar, Mutex, MutexGuard, atomic::AtomicBool};
use std::{
    ops::Deref,
    sync::{
        Arc, PoisonError,
        atomic::{
            AtomicU64,
            Ordering::{Relaxed, SeqCst},
        },
    },
};

#[cfg(test)]
use shuttle::sync::{Condvar, Mutex, MutexGuard, atomic::AtomicBool};

use super::{
    Executor,
    backlog::{Backlog, Delivery, Position, Step},
};
use crate::progress::{Fence, Hub, Point, Points, STALL_REPORT_AFTER, Stage};

/// Where the context is current in its stack.
#[derive(Clone, Copy, PartialEq)]
enum Holder {
    Nobody,
    /// The thread on which the program has made it current.
    Program,
    /// A thread of Tandem's, for a bounded time.
    Borrower,
}

struct State<W> {
    backlog: Backlog<W>,
    /// Calls that have no place in the order. They run before the context's state next changes.
    errands: Vec<W>,
    holder: Holder,
    is_proxy_running: bool,
    /// How many threads are about to use the context. The replay thread gives way to them.
    claims: usize,
    has_replay_thread: bool,
    is_bind_refused: bool,
    is_closed: bool,
    /// Counts the changes that a sleeper must look at.
    changes: u64,
    sleepers: usize,
    hub_sleepers: usize,
}

impl<W> State<W> {
    fn is_borrowed(&self) -> bool {
        self.holder == Holder::Borrower || self.is_proxy_running
    }
}

type Locked<'a, W> = MutexGuard<'a, State<W>>;

/// The caller has chosen not to wait any longer.
#[derive(Debug, PartialEq, Eq)]
pub struct Abandoned;

/// Unless a method says otherwise, only the thread on which the program has the context current may call it.
pub struct Stream<W, H> {
    hub: H,
    state: Mutex<State<W>>,
    changed: Condvar,
    /// Follows `changes`, to wake threads that sleep in the hub.
    interrupt: Arc<Fence>,
    is_clear: AtomicBool,
    /// Whether the program has flushed, and has run no command in the stack since.
    is_quiet: AtomicBool,
    finished: AtomicU64,
}

impl<W, H: Deref<Target = Hub>> Stream<W, H> {
    pub fn new(hub: H) -> Self {
        let state = State {
            backlog: Backlog::new(),
            errands: Vec::new(),
            holder: Holder::Nobody,
            is_proxy_running: false,
            claims: 0,
            has_replay_thread: false,
            is_bind_refused: false,
            is_closed: false,
            changes: 0,
            sleepers: 0,
            hub_sleepers: 0,
        };
        let (is_clear, is_quiet, finished) = Default::default();
        let (state, changed) = (Mutex::new(state), Condvar::new());
        Self { hub, state, changed, interrupt: Fence::new(0), is_clear, is_quiet, finished }
    }

    fn lock(&self) -> Locked<'_, W> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a command may go straight to the stack.
    #[inline]
    pub fn is_clear(&self) -> bool {
        self.is_clear.load(SeqCst)
    }

    /// The same, for a command that then runs.
    #[inline]
    pub fn enter(&self) -> bool {
        if self.is_quiet.load(Relaxed) {
            if !self.is_clear() {
                return false;
            }
            // `deliver` writes the two flags in the other order, so one of the threads sees the other.
            self.is_quiet.store(false, SeqCst);
        }
        self.is_clear()
    }

    /// Notes that the stack has passed all of the context's work to the GPU.
    pub fn note_submitted(&self) {
        self.is_quiet.store(true, SeqCst);
    }

    /// The last recorded work that has run. Any thread may ask.
    pub fn finished(&self) -> Position {
        self.finished.load(SeqCst)
    }

    /// The last work that was recorded.
    pub fn recorded(&self) -> Position {
        self.lock().backlog.recorded
    }

    /// What the waits in front of the work at `position` are for. Any thread may ask.
    pub fn awaited_before(&self, position: Position) -> Points {
        self.lock().backlog.waits_before(position).flatten().cloned().collect()
    }

    /// What all waits are for, if the backlog is stuck at its first step and all of its work `is_suitable`.
    pub fn open_waits(&self, is_suitable: impl Fn(&W) -> bool) -> Option<Points> {
        self.lock().backlog.open_waits(is_suitable)
    }

    /// Lets the recorded work run. The caller has put the [`Self::open_waits`] into the GPU's queue.
    pub fn move_waits_to_end(&self) {
        let mut state = self.lock();
        state.backlog.move_waits_to_end();
        self.announce(&mut state);
    }

    /// Whether recorded work has yet to run. Any thread may ask.
    pub fn has_recorded_work(&self) -> bool {
        self.lock().backlog.recorded > self.finished()
    }

    fn update_clear(&self, state: &State<W>) {
        let is_idle = state.backlog.head().is_none() && state.errands.is_empty() && !state.is_proxy_running;
        self.is_clear.store(is_idle && state.holder == Holder::Program, SeqCst);
    }

    /// Call this after each change that a sleeper may be waiting for.
    fn announce(&self, state: &mut State<W>) {
        self.update_clear(state);
        state.changes += 1;
        if state.hub_sleepers > 0 {
            self.hub.signal_now(&[Point { fence: self.interrupt.clone(), value: state.changes }], Ok(()));
        }
        // A notification is a system call, even with nobody to wake.
        if state.sleepers > 0 {
            self.changed.notify_all();
        }
    }

    fn sleep<'a>(&self, mut state: Locked<'a, W>) -> Locked<'a, W> {
        state.sleepers += 1;
        state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        state.sleepers -= 1;
        state
    }

    /// Sleeps until the head of the backlog is past `stage` or the stream changes. Returns the points if it has stalled.
    fn sleep_on_head<'a>(&'a self, mut state: Locked<'a, W>, stage: Stage) -> (Locked<'a, W>, Option<Points>) {
        let points: Points = state.backlog.head().map_or(&[][..], Step::awaited).into();
        let interrupt = Point { fence: self.interrupt.clone(), value: state.changes + 1 };
        state.hub_sleepers += 1;
        drop(state);
        let has_timed_out = self.hub.sleep_until(&points, stage, Some(interrupt), Some(STALL_REPORT_AFTER)).is_err();
        let mut state = self.lock();
        state.hub_sleepers -= 1;
        let has_stalled = has_timed_out && !points.iter().all(|point| point.is(Stage::Assured));
        (state, has_stalled.then_some(points))
    }

    fn unlocked<'a>(&'a self, state: Locked<'a, W>, action: impl FnOnce()) -> Locked<'a, W> {
        drop(state);
        action();
        self.lock()
    }

    fn bind<'a>(&'a self, mut state: Locked<'a, W>, holder: Holder, executor: &impl Executor) -> Locked<'a, W> {
        // A retry that comes during the attempt must not be lost, so the refusal is noted first.
        (state.holder, state.is_bind_refused) = (holder, true);
        drop(state);
        let is_bound = executor.bind();
        let mut state = self.lock();
        if is_bound {
            state.is_bind_refused = false;
        } else {
            state.holder = Holder::Nobody;
        }
        self.announce(&mut state);
        state
    }

    fn unbind<'a>(&'a self, mut state: Locked<'a, W>, executor: &impl Executor) -> Locked<'a, W> {
        // No proxy may start before the work is submitted.
        state.holder = Holder::Borrower;
        self.is_clear.store(false, SeqCst);
        let mut state = self.unlocked(state, || {
            executor.submit();
            executor.unbind();
        });
        state.holder = Holder::Nobody;
        self.announce(&mut state);
        state
    }

    /// Runs steps until one has to wait or `must_stop` says so, and then the errands. This thread has the context.
    fn run_ready<'a>(
        &'a self,
        mut state: Locked<'a, W>,
        executor: &impl Executor<Work = W>,
        stage: Stage,
        must_stop: impl Fn(&State<W>) -> bool,
    ) -> Locked<'a, W> {
        loop {
            let head = state.backlog.head().filter(|step| step.is_past(stage) && !must_stop(&state));
            // A delivery that runs at once makes its errand needless.
            if !matches!(head, Some(Step::Wait(_) | Step::Delivery(_))) && !state.errands.is_empty() {
                let errands = std::mem::take(&mut state.errands);
                state = self.unlocked(state, || errands.into_iter().for_each(|errand| executor.run(errand)));
                continue;
            }
            if head.is_none() {
                return state;
            }
            self.is_quiet.store(false, SeqCst);
            let was_due = state.backlog.is_due();
            let (step, position) = (state.backlog.pop(), state.backlog.started);
            // The program need not call again for what was due. A borrower submits as it leaves.
            let must_submit = was_due && !state.backlog.is_due() && state.holder == Holder::Program;
            state = self.unlocked(state, || match step {
                Some(Step::Wait(points)) => executor.enqueue_wait(&points),
                Some(Step::Work { work, .. } | Step::Delivery(Delivery { work, .. })) => executor.run(work),
                Some(Step::Marker) | None => {}
            });
            if must_submit {
                state = self.unlocked(state, || executor.submit());
            }
            self.finished.store(position, SeqCst);
        }
    }

    /// Leaves a backlog that is due to the replay thread.
    fn hand_over<'a>(&'a self, mut state: Locked<'a, W>, executor: &impl Executor) {
        if state.backlog.is_due() && state.holder == Holder::Program && executor.may_unbind() {
            state = self.unbind(state, executor);
        }
        self.rouse(state, executor);
    }

    fn rouse(&self, mut state: Locked<'_, W>, executor: &impl Executor) {
        if !state.backlog.is_due() {
            return self.update_clear(&state);
        }
        self.announce(&mut state);
        if !std::mem::replace(&mut state.has_replay_thread, true) {
            drop(state);
            if !executor.start_replay_thread() {
                self.lock().has_replay_thread = false;
            }
        }
    }

    /// Runs what can run now. Returns whether nothing is left, so that a command may go straight to the stack.
    pub fn catch_up(&self, executor: &impl Executor<Work = W>) -> bool {
        let stage = executor.wait_stage();
        let mut state = self.lock();
        if state.holder == Holder::Nobody && !state.is_proxy_running {
            let can_run = state.backlog.head().is_none_or(|step| step.is_past(stage));
            if can_run && !(state.backlog.is_due() && state.has_replay_thread) {
                state = self.bind(state, Holder::Program, executor);
            }
        }
        if state.holder != Holder::Program || state.is_proxy_running {
            return false;
        }
        state.claims += 1;
        state = self.run_ready(state, executor, stage, |_| false);
        let is_empty = state.backlog.head().is_none();
        if is_empty {
            // The caller's command is about to run, so a proxy could no longer come after all of the context's work.
            self.is_quiet.store(false, SeqCst);
        } else {
            state = self.unlocked(state, || executor.submit());
        }
        state.claims -= 1;
        self.hand_over(state, executor);
        is_empty
    }

    /// Holds all later work until the points are reached.
    pub fn wait(&self, points: Points, executor: &impl Executor<Work = W>) {
        self.push(Step::Wait(points), executor);
        self.catch_up(executor);
    }

    /// Records work that keeps `bytes` allocated.
    pub fn record(&self, work: W, bytes: usize, executor: &impl Executor<Work = W>) -> Position {
        self.push(Step::Work { work, bytes }, executor)
    }

    fn push(&self, step: Step<W>, executor: &impl Executor<Work = W>) -> Position {
        let mut state = self.lock();
        if state.backlog.is_full() {
            // It runs all that is ready. With room for one step, the context would change threads at each command.
            let last = state.backlog.recorded;
            drop(state);
            let _ = self.hold(last, |state| !state.backlog.is_full(), executor, || false, || ());
            state = self.lock();
        }
        state.backlog.push(step);
        self.is_clear.store(false, SeqCst);
        state.backlog.recorded
    }

    /// Sees to it that all work recorded so far runs with no further call.
    pub fn flush(&self, executor: &impl Executor<Work = W>) {
        let mut state = self.lock();
        state.backlog.flush();
        self.hand_over(state, executor);
    }

    /// Holds the caller until the whole backlog has run, and then runs `call` in the context.
    pub fn after_all<T>(&self, executor: &impl Executor<Work = W>, call: impl FnOnce() -> T) -> T {
        let mut state = self.lock();
        state.backlog.push(Step::Marker);
        let position = state.backlog.recorded;
        drop(state);
        self.after(position, executor, || false, call).expect("the wait never gives up")
    }

    /// Whether the context is bound nowhere and cannot go on yet.
    pub fn is_parked(&self, executor: &impl Executor) -> bool {
        let stage = executor.wait_stage();
        let state = self.lock();
        state.holder == Holder::Nobody && state.backlog.head().is_some_and(|step| !step.is_past(stage))
    }

    /// The last recorded work that needs no further call from the program, and what it waits for. Any thread may ask.
    pub fn assured(&self) -> (Position, Points) {
        let state = self.lock();
        let work = state.backlog.assured().filter(|step| matches!(step, Step::Work { .. } | Step::Marker)).count();
        let points = state.backlog.assured().flat_map(Step::awaited).cloned().collect();
        (state.backlog.started + work as Position, points)
    }

    /// Holds the caller until the work at `position` has run, and then runs `call` ahead of the rest of the backlog.
    /// `gives_up` is asked each time that a wait has stalled.
    pub fn after<T>(
        &self,
        position: Position,
        executor: &impl Executor<Work = W>,
        gives_up: impl Fn() -> bool,
        call: impl FnOnce() -> T,
    ) -> Result<T, Abandoned> {
        self.hold(position, |state| state.backlog.started >= position, executor, gives_up, call)
    }

    /// Runs steps on this thread until it `is_done`, and then those up to `last` that are ready.
    fn hold<T>(
        &self,
        last: Position,
        is_done: impl Fn(&State<W>) -> bool,
        executor: &impl Executor<Work = W>,
        gives_up: impl Fn() -> bool,
        call: impl FnOnce() -> T,
    ) -> Result<T, Abandoned> {
        let (mut stage, mut has_reported) = (executor.wait_stage(), false);
        let mut state = self.lock();
        state.claims += 1;
        state.is_bind_refused = false;
        let outcome = loop {
            if state.is_borrowed() || state.holder == Holder::Nobody && state.is_bind_refused {
                state = self.sleep(state);
                continue;
            }
            if state.holder == Holder::Nobody {
                state = self.bind(state, Holder::Program, executor);
                continue;
            }
            state = self.run_ready(state, executor, stage, |state| state.backlog.started >= last && is_done(state));
            if is_done(&state) {
                self.is_quiet.store(false, SeqCst);
                break Ok(());
            }
            let stalled;
            (state, stalled) = self.sleep_on_head(self.unlocked(state, || executor.submit()), stage);
            drop(state);
            if let Some(points) = &stalled
                && !std::mem::replace(&mut has_reported, true)
            {
                executor.report_stall(points);
            }
            let has_given_up = stalled.is_some() && gives_up();
            stage = executor.wait_stage();
            state = self.lock();
            if has_given_up {
                break Err(Abandoned);
            }
        };
        drop(state);
        let result = outcome.map(|()| call());
        let mut state = self.lock();
        state.claims -= 1;
        self.hand_over(state, executor);
        result
    }

    /// Adds a blit from another context, in place of the last one that it `supersedes`. Any thread may call it.
    ///
    /// Returns whether the delivery will run with no further call from the program.
    pub fn deliver(
        &self,
        mut delivery: Delivery<W>,
        supersedes: impl Fn(&W) -> bool,
        executor: &impl Executor,
    ) -> bool {
        let mut state = self.lock();
        if state.is_closed {
            drop(state);
            return false;
        }
        self.is_clear.store(false, SeqCst);
        let superseded = state.backlog.withdraw_last_delivery(supersedes);
        // A thread that holds a claim hands the context over when it is done.
        if state.holder == Holder::Program && state.claims == 0 {
            delivery.is_prompt &= delivery.allows_proxy
                && self.is_quiet.load(SeqCst)
                && state.backlog.assured().all(Step::needs_no_context);
        }
        let is_prompt = delivery.is_prompt;
        state.backlog.deliver(delivery);
        if state.hub_sleepers > 0 {
            self.announce(&mut state);
        }
        self.rouse(state, executor);
        drop(superseded);
        is_prompt
    }

    /// Has `errand` run before the context's state next changes. Any thread may call it.
    pub fn add_errand(&self, errand: W) {
        let mut state = self.lock();
        if !state.is_closed {
            state.errands.push(errand);
            self.is_clear.store(false, SeqCst);
        }
    }

    /// Ends the waits that have no signal on its way, runs the backlog, and then `last`. The calling thread either has
    /// the context current or has none, and no other thread has it current.
    pub fn close(&self, executor: &impl Executor<Work = W>, last: impl FnOnce()) {
        let mut state = self.lock();
        state.is_closed = true;
        state.backlog.abandon_waits();
        self.announce(&mut state);
        drop(state);
        self.after_all(executor, last);
    }

    /// Closes a stream that has nothing to run, and returns whether it is one. Any thread may call it.
    pub fn close_if_empty(&self) -> bool {
        let mut state = self.lock();
        state.claims += 1;
        while state.is_borrowed() {
            state = self.sleep(state);
        }
        state.claims -= 1;
        let is_empty = state.backlog.head().is_none();
        state.is_closed |= is_empty;
        let errands = if is_empty { std::mem::take(&mut state.errands) } else { Vec::new() };
        self.announce(&mut state);
        drop((state, errands));
        is_empty
    }
}
