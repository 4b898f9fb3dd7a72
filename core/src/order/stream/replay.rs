//! The thread that runs a backlog for which the program need not call again.

use std::ops::Deref;

use super::{Holder, Locked, Stream};
use crate::{
    order::{Executor, backlog::Step},
    progress::{Hub, Stage},
};

impl<W, H: Deref<Target = Hub>> Stream<W, H> {
    /// The body of the replay thread. It returns once the stream is closed.
    pub fn replay(&self, executor: &impl Executor<Work = W>) {
        let (mut state, mut reported) = (self.lock(), None);
        while !state.is_closed {
            if !state.backlog.is_due() || state.claims > 0 || state.is_borrowed() {
                state = self.sleep(state);
                continue;
            }
            drop(state);
            let (own_stage, prefers_proxy) = (executor.wait_stage(), executor.prefers_proxy());
            state = self.lock();
            let Some(head) = state.backlog.head().filter(|_| state.claims == 0 && !state.is_borrowed()) else {
                continue;
            };
            let is_proxys = state.holder == Holder::Program
                || prefers_proxy && head.needs_no_context() && state.backlog.recorded == state.backlog.started;
            // A proxy is a second context on the queue.
            let stage = if is_proxys { Stage::Reached } else { own_stage };
            if !head.is_past(stage) {
                let stalled;
                (state, stalled) = self.sleep_on_head(state, stage);
                let position = Some(state.backlog.started);
                if let Some(points) = stalled.filter(|_| reported != position) {
                    reported = position;
                    state = self.unlocked(state, || executor.report_stall(&points));
                }
            } else if !is_proxys && !state.is_bind_refused && !state.is_closed {
                state = self.bind(state, Holder::Borrower, executor);
                if state.holder == Holder::Borrower {
                    state = self.run_ready(state, executor, stage, |state| state.claims > 0);
                    state = self.unbind(state, executor);
                }
            } else if is_proxys && head.needs_no_context() && state.backlog.is_due() {
                state = self.run_by_proxy(state, executor);
            } else if !state.is_closed {
                state = self.sleep(state);
            }
        }
    }

    fn run_by_proxy<'a>(&'a self, mut state: Locked<'a, W>, executor: &impl Executor<Work = W>) -> Locked<'a, W> {
        // A wait that has ended needs nothing more.
        if let Some(Step::Delivery(delivery)) = state.backlog.pop() {
            state.is_proxy_running = true;
            state = self.unlocked(state, || executor.run_by_proxy(delivery.work));
            state.is_proxy_running = false;
        }
        self.announce(&mut state);
        state
    }
}
