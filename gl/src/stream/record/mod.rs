//! What becomes of a call behind a wait.
//!
//! One that returns nothing is recorded, with copies of the memory that it reads. One that needs an answer must not hold
//! its caller if it can be helped, since that thread may be the one to signal. So the recorder follows the state that the
//! context will have at the end of its backlog, and runs a call ahead if no recorded command can tell the difference.

mod arguments;
mod arrays;
mod draws;
mod edits;
mod mapping;
mod matrices;
mod objects;
mod pixels;
mod queries;
mod setters;
mod shadow;
mod targets;

use std::sync::Arc;

pub(crate) use edits::Edit;
pub(super) use edits::RecordedEdit;
pub(super) use mapping::finish_mapping;
use tandem_core::{
    order::{Abandoned, Position},
    progress::{Point, Points},
};
pub(crate) use targets::Retargeting;
pub(super) use targets::Targets;

use super::{
    Work,
    call::{Call, Surrounding},
    commands, drawables,
    executor::{self, Runner},
    intercept::execute,
    last_resort,
    registry::{Class, Kind, Pointer},
    signals,
};
use crate::{
    Error,
    context::{self, Context, gl_errors},
    gl::{self, Command},
};

/// Only the thread on which the program has the context uses it.
#[derive(Default)]
pub(super) struct State {
    /// Whether anything below has been touched since the backlog was last empty.
    is_used: bool,
    last: LastOfClass,
    shadow: shadow::Shadow,
    arrays: arrays::Arrays,
    matrices: matrices::Matrices,
    /// The last recorded command that may write a buffer without saying which.
    last_buffer_write: Position,
    objects: objects::Objects,
    queries: queries::Queries,
    mappings: mapping::Mappings,
    bracket: Option<Bracket>,
}

/// The position of the last recorded command of each class.
struct LastOfClass([Position; Class::COUNT]);

impl Default for LastOfClass {
    fn default() -> Self {
        Self([0; Class::COUNT])
    }
}

/// Commands since a `glBegin` or `glNewList` that has been recorded.
struct Bracket {
    calls: Vec<Call>,
    bytes: usize,
    end: Command,
    /// Whether they only go into a display list.
    only_compiles: bool,
    /// The vertices that `glArrayElement` has taken from the program's memory.
    elements: Option<std::ops::RangeInclusive<usize>>,
}

impl State {
    pub fn is_in_bracket(&self) -> bool {
        self.bracket.is_some()
    }

    pub fn has_mappings(&self) -> bool {
        !self.mappings.is_empty()
    }

    pub fn last_image_change(&self) -> Position {
        [Class::TextureStorage, Class::TextureCopy, Class::Renderbuffer]
            .map(|class| self.last.0[class as usize])
            .into_iter()
            .max()
            .unwrap_or(0)
    }

    /// The backlog has run, and the stack has the truth again.
    pub fn clear(&mut self) {
        if self.is_used {
            *self = Self { mappings: std::mem::take(&mut self.mappings), ..Self::default() };
        }
    }
}

enum Plan {
    Record,
    /// Run it in front of the backlog, once the command at this position has run.
    Ahead(Position),
    /// It has been dealt with, and this is its result.
    Done(u64),
    /// Run it after the whole backlog.
    Hold,
}

struct Recorder<'a> {
    context: &'a Arc<Context>,
    state: &'a mut State,
}

fn with_recorder<T>(context: &Arc<Context>, action: impl FnOnce(&mut Recorder) -> T) -> T {
    let commands = commands(context);
    let mut state = commands.recorder.lock();
    state.is_used = true;
    if !state.is_in_bracket() && !commands.order.has_recorded_work() {
        commands.targets.lock().last = Retargeting::default();
        (state.shadow, state.arrays, state.matrices) = Default::default();
    }
    commands.ask_attention();
    action(&mut Recorder { context, state: &mut state })
}

/// Takes a call that finds a backlog, and returns its result.
pub(super) fn take(context: &Arc<Context>, call: Call) -> u64 {
    with_recorder(context, |recorder| recorder.take(call))
}

/// A service's work may read or write any image that the program has made.
pub(super) fn note_task(context: &Arc<Context>) {
    with_recorder(context, |recorder| recorder.note_work());
}

/// The program has just begun a wait whose signal is not assured.
pub(super) fn note_wait(context: &Arc<Context>, points: Points) {
    with_recorder(context, |recorder| recorder.note_wait(points));
}

/// Runs `call` after the whole backlog. `None` if it has failed with a GL error instead.
pub(super) fn hold<T>(context: &Arc<Context>, function: &str, call: impl FnOnce() -> T) -> Option<T> {
    let outcome = with_recorder(context, |recorder| recorder.after_all(true, call));
    outcome.inspect_err(|_| fail(function)).ok()
}

/// The same for a call whose purpose is to wait.
pub(super) fn block<T>(context: &Arc<Context>, call: impl FnOnce() -> T) -> T {
    with_recorder(context, |recorder| recorder.after_all(false, call)).expect("the wait never gives up")
}

fn fail(function: &str) {
    let reason = "it needs the commands behind a wait to have run; that wait has no signal, and no other thread has a \
                  context to give one";
    log::error!("{function}: {reason}");
    gl_errors::raise(function, &Error::gl(gl::INVALID_OPERATION, reason));
}

impl Recorder<'_> {
    fn take(&mut self, mut call: Call) -> u64 {
        if call.canonical() == Command::GetError {
            // With no context in the stack it still finds the errors that were collected.
            return call.invoke();
        }
        let context = self.context;
        let mut plan = self.plan(&mut call);
        if matches!(plan, Plan::Record) && self.copy_arguments(&mut call).is_none() {
            plan = Plan::Hold;
        }
        let (info, name) = (call.info(), call.command.name());
        let outcome = match plan {
            Plan::Done(result) => Ok(result),
            Plan::Record => Ok(self.record(call)),
            Plan::Ahead(position) => self.after(position, true, || execute(context, &mut call)),
            Plan::Hold => {
                let reads_pixels = info.pointers.iter().any(|(_, pointer)| matches!(pointer, Pointer::Pack));
                let blocks = info.blocks || reads_pixels || matches!(info.class, Class::Map | Class::GetQuery);
                self.after_all(!blocks, || execute(context, &mut call))
            }
        };
        outcome.inspect_err(|_| fail(&name.to_string_lossy())).unwrap_or(0)
    }

    fn plan(&mut self, call: &mut Call) -> Plan {
        use Class::*;
        let class = call.info().class;
        if let Some(plan) = self.plan_mapping(call) {
            return plan;
        }
        if self.can_run_now(class) {
            self.note_mention(call);
            return Plan::Ahead(0);
        }
        match class {
            Sync | Constant => Plan::Ahead(0),
            NewNames => self.make_names(call),
            GetState => self.get_state(call),
            GetContext => Plan::Ahead(self.last(&[Context, Attribute, Binding, Any])),
            GetUniform => Plan::Ahead(self.last(&[Uniform, Program, Any])),
            GetVertexArray => Plan::Ahead(self.last(&[VertexArray, Client])),
            GetQuery => self.get_query(call),
            GetTexture => self.get_of_object(Kind::Texture, call),
            GetRenderbuffer => self.get_of_object(Kind::Renderbuffer, call),
            GetFramebuffer => self.get_of_object(Kind::Framebuffer, call),
            GetBuffer => self.get_of_object(Kind::Buffer, call),
            GetProgram => self.get_of_object(Kind::Program, call),
            Texture | TextureStorage | Renderbuffer | Framebuffer | Buffer | Shader | Program => self.edit_object(call),
            Map | Hold => Plan::Hold,
            _ => Plan::Record,
        }
    }

    /// Whether the backlog is only waits and blits, for which a command of this class makes no difference.
    fn can_run_now(&self, class: Class) -> bool {
        use Class::*;
        let is_harmless = match class {
            Context | Attribute | Matrix | VertexArray | Client | Framebuffer | Flush => true,
            // Another context may change a shared object until it signals.
            Binding | Texture | Buffer | Shader | Program | Uniform | Map => !self.context.shares_objects(),
            _ => false,
        };
        let order = &commands(self.context).order;
        is_harmless && !self.state.is_in_bracket() && order.is_bound_by_program() && !order.has_recorded_work()
    }

    fn last(&self, classes: &[Class]) -> Position {
        classes.iter().map(|&class| self.state.last.0[class as usize]).max().unwrap_or(0)
    }

    fn has_run(&self, position: Position) -> bool {
        commands(self.context).has_run(position)
    }

    /// Asks the stack something on Tandem's behalf. `None` if the command at `position` has yet to run.
    fn ask<T>(&self, position: Position, ask: impl FnOnce() -> T) -> Option<T> {
        self.has_run(position).then(|| executor::ahead(self.context, || gl_errors::quietly(self.context, ask)))
    }

    /// Returns the result that the call has if it succeeds.
    fn record(&mut self, call: Call) -> u64 {
        let (order, runner) = (&commands(self.context).order, Runner::for_program(self.context));
        let (canonical, class) = (call.canonical(), call.info().class);
        self.follow(&call, order.recorded() + 1);
        let (bytes, opens) = (call.bytes(), matches!(canonical, Command::Begin | Command::NewList));
        if opens && self.state.bracket.is_none() {
            let is_list = canonical == Command::NewList;
            let end = if is_list { Command::EndList } else { Command::End };
            let only_compiles = is_list && call.get::<u32>(1) == gl::COMPILE;
            self.state.bracket = Some(Bracket { calls: Vec::new(), bytes: 0, end, only_compiles, elements: None });
        }
        match &mut self.state.bracket {
            None => _ = order.record(Work::Call(call), bytes, &runner),
            Some(bracket) => {
                bracket.bytes += bytes + size_of::<Call>();
                bracket.calls.push(call);
                if bracket.bytes >= tandem_core::order::BACKLOG_LIMIT {
                    let _ = self.after_all(false, || ());
                } else if let Some(bracket) = self.state.bracket.take_if(|bracket| bracket.end == canonical) {
                    self.record_bracket(bracket);
                }
            }
        }
        if class == Class::Flush || canonical == Command::SignalSemaphoreEXT {
            order.flush(&runner);
        }
        u64::from(matches!(canonical, Command::UnmapBuffer | Command::UnmapNamedBuffer))
    }

    fn record_bracket(&mut self, mut bracket: Bracket) {
        let (order, runner) = (&commands(self.context).order, Runner::for_program(self.context));
        let Some((elements, end)) = bracket.elements.clone().zip(bracket.calls.last()) else {
            order.record(Work::Bracket(bracket.calls), bracket.bytes, &runner);
            return;
        };
        let Some(mut vertices) = self.copy_elements(elements, end) else {
            self.state.bracket = Some(bracket);
            let _ = self.after_all(false, || ());
            return;
        };
        let bytes = bracket.bytes + vertices.bytes();
        let task = move |context: &Arc<Context>| {
            vertices.around(&mut || {
                for call in &mut bracket.calls {
                    execute(context, call);
                }
            });
        };
        order.record(Work::Task(Box::new(task)), bytes, &runner);
    }

    /// Notes what the call will have done once the work at `position` has run.
    fn follow(&mut self, call: &Call, position: Position) {
        let class = call.info().class;
        let is_only_compiled = self.state.bracket.as_ref().is_some_and(|bracket| bracket.only_compiles)
            && !setters::is_never_compiled(call);
        if is_only_compiled {
            return;
        }
        self.state.last.0[class as usize] = position;
        if class.is_work() && objects::kind_edited(class).is_none() {
            self.note_work();
        }
        self.follow_objects(call, position);
        self.follow_arrays(call, position);
        self.follow_buffer_writes(call, position);
        self.follow_matrices(call, position);
        self.follow_state(call, position);
        self.follow_queries(call, position);
    }

    /// Runs `call` once the work at `position` has run. With `may_give_up`, it fails if that wait seems endless.
    fn after<T>(&mut self, position: Position, may_give_up: bool, call: impl FnOnce() -> T) -> Result<T, Abandoned> {
        let is_in_open_bracket = position > commands(self.context).order.recorded();
        if is_in_open_bracket {
            self.after_all(may_give_up, call)
        } else {
            self.after_step(position, may_give_up, call)
        }
    }

    fn after_step<T>(&self, position: Position, may_give_up: bool, call: impl FnOnce() -> T) -> Result<T, Abandoned> {
        if !self.has_run(position) && drawables::is_contested(self.context) {
            self.leave_until_done();
        }
        super::exit::resume();
        let is_alone = || may_give_up && !context::is_current_elsewhere();
        if last_resort::is_usual(self.context) && !self.has_run(position) && is_alone() {
            last_resort::queue_waits(self.context);
        }
        let gives_up = || is_alone() && !last_resort::queue_waits(self.context);
        executor::after(self.context, position, gives_up, call)
    }

    fn after_all<T>(&mut self, may_give_up: bool, call: impl FnOnce() -> T) -> Result<T, Abandoned> {
        let (context, runner) = (self.context, Runner::for_program(self.context));
        // It also keeps blits that come later from holding the caller for ever.
        let position = commands(context).order.record(Work::Bracket(Vec::new()), 0, &runner);
        let mut bracket = self.state.bracket.take();
        // An open bracket goes on in the stack.
        let outcome = self.after_step(position, may_give_up, || {
            for mut opened in bracket.take().into_iter().flat_map(|bracket| bracket.calls) {
                execute(context, &mut opened);
            }
            call()
        });
        self.state.bracket = bracket;
        outcome
    }

    /// Leaves the backlog to the replay thread, which has the drawables only while it runs commands.
    fn leave_until_done(&self) {
        let (order, runner) = (&commands(self.context).order, Runner::for_program(self.context));
        let done = [Point::private(1)];
        let signalled = done.clone();
        let task = move |_: &Arc<Context>| tandem_layer::fence::hub().signal_now(&signalled, Ok(()));
        order.record(Work::Task(Box::new(task)), 0, &runner);
        signals::block(&done);
    }
}
