//! A context's command stream: its GL calls, in order with the waits and the work of the services.
//!
//! `tandem_core::order` has the rules. Here a call passes straight to the stack while nothing is pending (`intercept`),
//! and is recorded or answered otherwise (`record`). `executor` runs the backlog, on whichever thread has the context.

mod borrow;
mod call;
mod drawables;
mod executor;
mod exit;
mod intercept;
mod last_resort;
mod record;
mod registry;
mod signals;
mod switch;
pub(crate) mod sync;

use std::{
    any::Any,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed, Ordering::SeqCst},
    },
};

pub(crate) use borrow::{borrow, in_companion, peek, visit};
pub(crate) use call::Word;
pub(crate) use drawables::destroy_drawable;
use executor::Runner;
pub(crate) use intercept::{ahead, has_backlog, intercept, passes, swap, unrecorded};
pub(crate) use last_resort::{check_destination, check_queue};
use parking_lot::Mutex;
pub(crate) use record::{Edit, Retargeting};
pub(crate) use signals::{block, note_queued, owe, record_for, server_wait, signal};
#[cfg(unix)]
pub(crate) use switch::close_display;
pub(crate) use switch::{destroy, forget_display, switch};
use tandem_core::{
    order::{self, Position},
    progress::Hub,
};
use tandem_layer::fence;

use crate::{
    Error, Result,
    context::{self, Context},
    gl, process,
};

/// What the services hear of a context's life.
pub(crate) trait Observer: Sync {
    /// It has become current for the first time.
    fn first_bound(&self, context: &Arc<Context>);
    /// The program is about to bind it to these drawables.
    fn will_bind(&self, context: &Arc<Context>, drawables: [usize; 2]);
    /// It is current, and the program may now let another thread rely on its state.
    fn flushed(&self, context: &Arc<Context>);
    /// The stack is about to destroy it.
    fn closed(&self, context: &Arc<Context>, is_current: bool);
}

#[derive(Default)]
struct Observers(OnceLock<&'static dyn Observer>);

pub(crate) fn set_observer(observer: &'static dyn Observer) {
    process::state::<Observers>().0.get_or_init(|| observer);
}

fn observer() -> &'static dyn Observer {
    *process::state::<Observers>().0.get().expect("the observer is set before the first context is made")
}

/// Work that another context has sent.
pub(crate) trait Delivery: Any + Send {
    /// `destination` is current.
    fn run(self: Box<Self>, destination: &Arc<Context>);
    /// No context is current, and `destination` cannot be had.
    fn run_by_proxy(self: Box<Self>, destination: &Arc<Context>);
}

type Task = Box<dyn FnOnce(&Arc<Context>) + Send>;

enum Work {
    Call(call::Call),
    /// From `glBegin` to `glEnd`, or from `glNewList` to `glEndList`. No thread could take the context over in between.
    Bracket(Vec<call::Call>),
    Task(Task),
    Delivery(Box<dyn Delivery>),
}

/// What this floor keeps for a context.
pub(crate) struct Commands {
    order: order::Stream<Work, &'static Hub>,
    /// Whether the program's next command must take the slow path, though the backlog may be empty.
    needs_attention: AtomicBool,
    has_unsubmitted_work: AtomicBool,
    /// Counts the commands that may have changed any framebuffer.
    framebuffer_changes: AtomicU64,
    /// Counts the commands that may have changed the images of the bound framebuffers.
    retargets: AtomicU64,
    /// Counts those, and the ones that change how a blit writes to the images.
    target_changes: AtomicU64,
    recorder: Mutex<record::State>,
    targets: Mutex<record::Targets>,
    edits: Mutex<Vec<record::RecordedEdit>>,
    signals: signals::State,
    drawables: drawables::State,
    lifetime: switch::Lifetime,
    last_resort: last_resort::State,
}

impl Default for Commands {
    fn default() -> Self {
        Self {
            order: order::Stream::new(fence::hub()),
            needs_attention: AtomicBool::new(false),
            has_unsubmitted_work: AtomicBool::new(true),
            framebuffer_changes: AtomicU64::new(0),
            retargets: AtomicU64::new(0),
            target_changes: AtomicU64::new(0),
            recorder: Mutex::default(),
            targets: Mutex::default(),
            edits: Mutex::default(),
            signals: Default::default(),
            drawables: Default::default(),
            lifetime: Default::default(),
            last_resort: Default::default(),
        }
    }
}

#[inline]
pub(crate) fn commands(context: &Context) -> &Commands {
    context.attachments.get()
}

/// Only the thread that has the context writes these counters, so they need no atomic addition.
#[inline]
fn count(counter: &AtomicU64) {
    counter.store(counter.load(Relaxed) + 1, Relaxed);
}

impl Commands {
    pub fn framebuffer_changes(&self) -> u64 {
        self.framebuffer_changes.load(Relaxed)
    }

    pub fn retargets(&self) -> u64 {
        self.retargets.load(Relaxed)
    }

    pub fn target_changes(&self) -> u64 {
        self.target_changes.load(Relaxed)
    }

    pub fn note_retarget(&self) {
        count(&self.framebuffer_changes);
        self.note_framebuffer_binding();
    }

    fn note_framebuffer_binding(&self) {
        count(&self.retargets);
        count(&self.target_changes);
    }

    /// How recorded commands will change the target of a blit. Any thread may ask.
    pub fn retargeting(&self) -> Retargeting {
        if self.order.has_recorded_work() { self.targets.lock().for_blit() } else { Retargeting::default() }
    }

    pub fn has_run(&self, position: Position) -> bool {
        self.order.finished() >= position
    }

    /// Whether recorded commands that need no further call from the program have yet to run.
    pub fn has_assured_work(&self) -> bool {
        !self.has_run(self.order.assured().0)
    }

    /// Whether recorded commands may yet make or delete an image. Only the program's thread may ask.
    pub fn has_recorded_images(&self) -> bool {
        !self.has_run(self.recorder.lock().last_image_change())
    }

    fn ask_attention(&self) {
        self.needs_attention.store(true, SeqCst);
    }
}

/// The current context, if it can take a command of a service.
pub(crate) fn executing_context() -> Result<Arc<Context>> {
    tandem_layer::fork::check()?;
    let context = context::current().ok_or(Error::gl(gl::INVALID_OPERATION, "no context is current"))?;
    if is_in_bracket(&context) {
        return Err(Error::gl(gl::INVALID_OPERATION, "it cannot be called inside glBegin or glNewList"));
    }
    context::start_using();
    exit::resume();
    Ok(context)
}

/// Whether the program's thread, which calls this, is inside `glBegin` or `glNewList`.
pub(crate) fn is_in_bracket(context: &Context) -> bool {
    let commands = commands(context);
    commands.recorder.try_lock().is_some_and(|recorder| recorder.is_in_bracket())
        || context.is_recording() && commands.order.is_bound_by_program()
}

/// Runs what can run now in the current context. Returns whether a service may then call the stack itself.
pub(crate) fn catch_up(context: &Arc<Context>) -> bool {
    let is_clear = intercept::catch_up(context);
    if is_clear {
        commands(context).has_unsubmitted_work.store(true, Relaxed);
    }
    is_clear
}

/// Runs Tandem's own GL calls in the current context's order, now or behind its backlog.
pub(crate) fn in_order(context: &Arc<Context>, task: impl FnOnce(&Arc<Context>) + Send + 'static) {
    if context::is_in_use() && !catch_up(context) { record_with(context, |_| (), task) } else { task(context) }
}

/// Records work that will run with no further call from the program. `prepare` hears its position.
fn record_with(
    context: &Arc<Context>,
    prepare: impl FnOnce(Position),
    task: impl FnOnce(&Arc<Context>) + Send + 'static,
) {
    let (order, runner) = (&commands(context).order, Runner::for_program(context));
    record::note_task(context);
    let bytes = size_of_val(&task);
    prepare(order.record(Work::Task(Box::new(task)), bytes, &runner));
    order.flush(&runner);
}

/// Puts work into another context's order, behind all that is sure to run and ahead of its first open wait.
///
/// It takes the place of a delivery that it directly follows and `supersedes`. Returns whether it is still prompt.
pub(crate) fn deliver<D: Delivery>(
    destination: &Arc<Context>,
    delivery: order::Delivery<D>,
    supersedes: impl Fn(&D) -> bool,
) -> bool {
    let order::Delivery { after, work, is_prompt, allows_proxy } = delivery;
    signals::keep_fences_current(destination);
    let delivery = order::Delivery { after, work: Work::Delivery(Box::new(work)), is_prompt, allows_proxy };
    let supersedes = |old: &Work| match old {
        Work::Delivery(old) => (&**old as &dyn Any).downcast_ref().is_some_and(&supersedes),
        _ => false,
    };
    commands(destination).order.deliver(delivery, supersedes, &Runner::for_tandem(destination))
}

/// Has `errand` run in a context before the program next changes its state. Any thread may call it.
pub(crate) fn add_errand(context: &Context, errand: impl FnOnce(&Arc<Context>) + Send + 'static) {
    commands(context).order.add_errand(Work::Task(Box::new(errand)));
}

/// Whether the current context is current in the stack too.
#[cfg(windows)]
pub(crate) fn is_bound(context: &Context) -> bool {
    commands(context).order.is_bound_by_program()
}

#[cfg(windows)]
pub(crate) fn has_recorded_work(context: &Context) -> bool {
    commands(context).order.has_recorded_work()
}

/// Whether this thread is inside a step of a backlog.
pub(crate) fn is_replaying() -> bool {
    executor::is_running()
}

/// Passes the current context's work so far to the GPU, so that a wait that follows in its queue does not hold it.
pub(crate) fn submit(context: &Context) {
    if commands(context).has_unsubmitted_work.swap(false, Relaxed) && !context.is_lost() {
        context.submit();
    }
}

/// Notes that a service has ended its work with `gl::submit_recorded`, so that a signal behind it need not submit again.
pub(crate) fn note_submitted(context: &Context) {
    if !context.has_deferred_work() {
        commands(context).has_unsubmitted_work.store(false, Relaxed);
    }
}
