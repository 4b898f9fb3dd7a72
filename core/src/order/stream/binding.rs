//! How a context passes between the program's threads, and to Tandem's for a while.

use std::ops::Deref;

use super::{Holder, State, Stream};
use crate::{order::Executor, progress::Hub};

impl<W, H: Deref<Target = Hub>> Stream<W, H> {
    /// Lets the program's thread make the context current through `bind`, which returns whether it has.
    ///
    /// If the backlog is the replay thread's, or `bind` `changes_state` that the backlog needs, this returns `None` and
    /// leaves the context alone. The thread's next command binds it when it can.
    pub fn attach(&self, changes_state: bool, bind: impl FnOnce() -> bool) -> Option<bool> {
        let mut state = self.lock();
        let is_needed = |state: &State<W>| {
            // A borrower's work may be waiting for the context that this thread is in the middle of leaving.
            let is_running = state.is_borrowed() && state.backlog.recorded > self.finished();
            is_running
                || state.backlog.is_due()
                || changes_state && (state.backlog.head().is_some() || !state.errands.is_empty())
        };
        state.claims += 1;
        while state.is_borrowed() && !is_needed(&state) {
            state = self.sleep(state);
        }
        let mut is_bound = None;
        if !is_needed(&state) {
            let before = std::mem::replace(&mut state.holder, Holder::Program);
            state = self.unlocked(state, || is_bound = Some(bind()));
            // The stack judges between two threads of the program, and the other may have left meanwhile.
            if is_bound == Some(true) {
                state.holder = Holder::Program;
            } else if before != Holder::Program {
                state.holder = before;
            }
        }
        state.claims -= 1;
        self.announce(&mut state);
        is_bound
    }

    /// Lets the program's thread leave the context through `unbind`, which returns whether it has. Flush first.
    pub fn detach(&self, executor: &impl Executor, unbind: impl FnOnce() -> bool) -> bool {
        // Another thread may be waiting for the stack to let go, and must find the context taken until it is marked free.
        let mut state = self.lock();
        let is_bound = state.holder == Holder::Program;
        if is_bound {
            state.holder = Holder::Borrower;
        }
        drop(state);
        let has_left = unbind();
        let mut state = self.lock();
        if is_bound && state.holder == Holder::Borrower {
            state.holder = if has_left { Holder::Nobody } else { Holder::Program };
        }
        self.announce(&mut state);
        // Once this thread has left, `Holder::Program` means another.
        if has_left {
            self.rouse(state, executor);
        } else {
            self.hand_over(state, executor);
        }
        has_left
    }

    /// Hands over a backlog that has become due while the thread was taking the context.
    pub fn settle(&self, executor: &impl Executor) {
        self.hand_over(self.lock(), executor);
    }

    /// Frees the context and its drawables until the thread's next command.
    pub fn park(&self, executor: &impl Executor) {
        let mut state = self.lock();
        state.claims += 1;
        if state.holder == Holder::Program && executor.may_unbind() {
            state = self.unbind(state, executor);
        }
        state.claims -= 1;
        self.rouse(state, executor);
    }

    /// Tries again to bind a context that the stack has refused. Any thread may call it.
    pub fn retry(&self) {
        let mut state = self.lock();
        if std::mem::take(&mut state.is_bind_refused) {
            self.announce(&mut state);
        }
    }

    /// Runs `call` in the context if no thread has it, after the steps that can run now. Any thread with no context
    /// may call it. One that acts for a backlog must not be `is_patient` with other borrowers, which may be waiting for it.
    pub fn borrow<T>(
        &self,
        is_patient: bool,
        executor: &impl Executor<Work = W>,
        call: impl FnOnce() -> T,
    ) -> Option<T> {
        let stage = executor.wait_stage();
        let mut state = self.lock();
        while is_patient && state.is_borrowed() {
            state = self.sleep(state);
        }
        if state.holder != Holder::Nobody || state.is_proxy_running || state.is_closed {
            return None;
        }
        state = self.bind(state, Holder::Borrower, executor);
        let mut result = None;
        if state.holder == Holder::Borrower {
            state = self.run_ready(state, executor, stage, |_| false);
            state = self.unlocked(state, || result = Some(call()));
            state = self.unbind(state, executor);
        }
        self.rouse(state, executor);
        result
    }

    /// Whether the program's thread has the context in the stack. Any thread may ask.
    pub fn is_bound_by_program(&self) -> bool {
        self.lock().holder == Holder::Program
    }
}
