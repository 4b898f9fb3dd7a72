//! Runs a backlog in the stack, on the program's thread or on one of Tandem's.

use std::{
    cell::Cell,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::{Arc, Once},
};

use parking_lot::{Condvar, Mutex};
use tandem_core::{
    order::{Abandoned, Executor, Position},
    progress::{Point, Stage},
};
use tandem_layer::{fence, guard};

use super::{Work, commands, drawables, intercept, observer, signals};
use crate::{
    context::{self, Context, gl_errors},
    process, sys,
};

thread_local! {
    static IS_RUNNING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is inside a step of a backlog.
pub(super) fn is_running() -> bool {
    IS_RUNNING.get()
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
    let call = || catch_unwind(AssertUnwindSafe(call));
    let outcome = commands(context).order.after(position, &Runner::for_program(context), gives_up, call)?;
    Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
}

impl Executor for Runner<'_> {
    type Work = Work;

    fn wait_stage(&self) -> Stage {
        if self.context.is_alone_on_device() { Stage::Assured } else { Stage::Reached }
    }

    fn bind(&self) -> bool {
        if self.role == Role::Replay && !process::state::<Replays>().enter() {
            return false;
        }
        let is_bound = match self.role {
            Role::Visitor => self.context.system.bind_in_stack(self.context, [0; 2]),
            role => drawables::bind(self.context, role != Role::Program),
        };
        match self.role {
            Role::Replay if !is_bound => process::state::<Replays>().leave(),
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
            process::state::<Replays>().leave();
        }
    }

    fn submit(&self) {
        if !self.context.is_recording() {
            super::submit(self.context);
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
        let replays = process::state::<Replays>();
        if let Work::Delivery(delivery) = work
            && replays.enter()
        {
            guard((), || delivery.run_by_proxy(self.context));
            replays.leave();
        }
    }

    /// Its window may be in use by another context, or gone.
    fn prefers_proxy(&self) -> bool {
        self.context.drawables() != [0; 2]
    }

    fn start_replay_thread(&self) -> bool {
        extern "C" fn at_exit() {
            process::state::<Replays>().stop();
        }
        // Handlers run newest first, so this one comes before those with which the stack and the driver shut down.
        process::state::<Replays>().exit_handler.call_once(|| sys::at_exit(at_exit));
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

/// Keeps replay threads out of the stack once the process is exiting.
struct Replays {
    /// How many are in the stack, and whether more may enter.
    state: Mutex<(usize, bool)>,
    left: Condvar,
    exit_handler: Once,
}

impl Default for Replays {
    fn default() -> Self {
        Self { state: Mutex::new((0, true)), left: Condvar::new(), exit_handler: Once::new() }
    }
}

impl Replays {
    fn enter(&self) -> bool {
        let (inside, is_open) = &mut *self.state.lock();
        *inside += usize::from(*is_open);
        *is_open
    }

    fn leave(&self) {
        self.state.lock().0 -= 1;
        self.left.notify_all();
    }

    fn stop(&self) {
        // A forked child has none of the threads, and an X error handler may call `exit` on one of them.
        if tandem_layer::fork::check().is_ok() {
            let mut state = self.state.lock();
            state.1 = false;
            if !is_running() {
                self.left.wait_while(&mut state, |(inside, _)| *inside > 0);
            }
        }
    }
}
