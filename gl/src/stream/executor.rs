//! Runs a backlog in the stack, on the program's thread or on one of Tandem's.

use std::{
    cell::Cell,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::Arc,
};

use tandem_core::{
    order::{Abandoned, Executor, Position},
    progress::{Point, Stage},
};
use tandem_layer::{fence, guard};

use super::{Work, commands, drawables, exit, intercept, observer, signals};
use crate::context::{self, Context, gl_errors};

thread_local! {
    static IS_RUNNING: Cell<bool> = const { Cell::new(false) };
    static IS_AHEAD: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is inside a step of a backlog.
pub(super) fn is_running() -> bool {
    IS_RUNNING.get()
}

/// Whether this thread runs a call in front of its context's backlog, which cannot go on meanwhile.
pub(super) fn is_ahead() -> bool {
    IS_AHEAD.get()
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The thread on which the program has the context current.
    Program,
    /// A thread of Tandem's that has no context of its own.
    Tandem,
    /// The same, for work that needs no drawable.
    Visitor,
    Replay,
}

pub(super) struct Runner<'a> {
    context: &'a Arc<Context>,
    role: Role,
}

impl<'a> Runner<'a> {
    pub fn for_program(context: &'a Arc<Context>) -> Self {
        Self { context, role: Role::Program }
    }

    pub fn for_tandem(context: &'a Arc<Context>) -> Self {
        Self { context, role: Role::Tandem }
    }

    pub fn without_drawables(context: &'a Arc<Context>) -> Self {
        Self { context, role: Role::Visitor }
    }
}

/// Runs `call` in the program's context, in front of its backlog.
pub(super) fn ahead<T>(context: &Arc<Context>, call: impl FnOnce() -> T) -> T {
    after(context, 0, || false, call).expect("nothing comes before position 0")
}

/// Runs `call` in the program's context once the work at `position` has run.
pub(super) fn after<T>(
    context: &Arc<Context>,
    position: Position,
    gives_up: impl Fn() -> bool,
    call: impl FnOnce() -> T,
) -> Result<T, Abandoned> {
    // The stream must get to hand the context over, even after a panic.
    let call = || {
        let was_ahead = IS_AHEAD.replace(true);
        let outcome = catch_unwind(AssertUnwindSafe(call));
        IS_AHEAD.set(was_ahead);
        outcome
    };
    let outcome = commands(context).order.after(position, &Runner::for_program(context), gives_up, call)?;
    Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
}

impl Executor for Runner<'_> {
    type Work = Work;

    fn wait_stage(&self) -> Stage {
        if self.context.is_alone_on_device() { Stage::Assured } else { Stage::Reached }
    }

    fn bind(&self) -> bool {
        if self.role == Role::Replay && !exit::enter() {
            return false;
        }
        let is_bound = match self.role {
            Role::Visitor => self.context.system.bind_in_stack(self.context, [0; 2]),
            role => drawables::bind(self.context, role != Role::Program),
        };
        match self.role {
            Role::Replay if !is_bound => exit::leave(),
            Role::Replay | Role::Tandem | Role::Visitor if is_bound => context::set_current(Some(self.context.clone())),
            _ => {}
        }
        is_bound
    }

    fn may_unbind(&self) -> bool {
        !self.context.is_recording() && commands(self.context).lifetime.may_unbind()
    }

    fn unbind(&self) {
        guard((), || {
            // The program may ask for them while the context is bound nowhere.
            if let Some(code) = gl_errors::take_error() {
                gl_errors::hold(self.context, code);
            }
            if self.role != Role::Visitor || self.context.drawables() == [0; 2] {
                observer().flushed(self.context);
            }
        });
        intercept::rest(self.context);
        drawables::unbind(self.context);
        if self.role != Role::Program {
            context::set_current(None);
        }
        if self.role == Role::Replay {
            exit::leave();
        }
    }

    fn submit(&self) {
        if !self.context.is_recording() {
            super::submit(self.context);
            signals::note_submission(self.context);
        }
    }

    fn enqueue_wait(&self, points: &[Point]) {
        guard((), || signals::enqueue_wait(self.context, points));
    }

    fn run(&self, work: Work) {
        let was_running = IS_RUNNING.replace(true);
        guard((), || match work {
            Work::Call(mut call) => _ = intercept::execute(self.context, &mut call),
            Work::Bracket(calls) => {
                for mut call in calls {
                    intercept::execute(self.context, &mut call);
                }
            }
            Work::Task(task) => task(self.context),
            Work::Delivery(delivery) => delivery.run(self.context),
        });
        IS_RUNNING.set(was_running);
    }

    fn run_by_proxy(&self, work: Work) {
        if let Work::Delivery(delivery) = work
            && exit::enter()
        {
            guard((), || delivery.run_by_proxy(self.context));
            exit::leave();
        }
    }

    /// Its window may be in use by another context, or gone.
    fn prefers_proxy(&self) -> bool {
        self.context.drawables() != [0; 2]
    }

    fn start_replay_thread(&self) -> bool {
        exit::watch();
        let context = self.context.clone();
        let replay = move || commands(&context).order.replay(&Runner { context: &context, role: Role::Replay });
        let thread = tandem_layer::spawn("tandem-replay", replay);
        thread.inspect_err(|error| log::error!("no thread can run the commands behind a wait: {error}")).is_ok()
    }

    fn report_stall(&self, points: &[Point]) {
        for point in points.iter().filter(|point| !point.is(Stage::Assured)) {
            fence::report_stall("a GL context", point);
        }
    }
}
