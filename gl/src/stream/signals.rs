//! Waits and signals in a context's order.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tandem_core::{
    order::Position,
    progress::{Point, Points, Stage},
};
use tandem_layer::fence;

use super::{commands, drawables, executor::Runner, intercept, record, record_with};
use crate::{Result, context::Context, gl, process};

#[derive(Default)]
pub(super) struct State {
    /// What Tandem has put into the queue for the context. The stack knows nothing of it.
    queued: Mutex<Points>,
    /// Whether Tandem has submitted the program's work, and none of those points is behind it.
    has_bare_submission: AtomicBool,
    /// When its blits will have landed, each with its destination. Its signals must not come earlier.
    owed: Mutex<Vec<(Point, Weak<Context>)>>,
    /// For blits into it that their sources have recorded. Each comes with a point that is known to hold it up.
    tickets: Mutex<Vec<(Point, Option<Point>)>>,
}

fn is_open(point: &Point) -> bool {
    !point.is(Stage::Reached)
}

/// Notes points before which the context has not finished.
pub(crate) fn note_queued(context: &Context, points: &[Point]) {
    if !points.is_empty() {
        commands(context).signals.has_bare_submission.store(false, Relaxed);
    }
    let mut queued = commands(context).signals.queued.lock();
    queued.retain(|old| is_open(old) && !points.iter().any(|point| point.covers(old)));
    queued.extend(points.iter().cloned());
}

/// Call this when Tandem has submitted the context's work although the program may not have flushed.
pub(super) fn note_submission(context: &Context) {
    commands(context).signals.has_bare_submission.store(true, Relaxed);
}

/// Puts a signal behind such work if the stack would not wait for it. The context is current.
pub(super) fn cover_submission(context: &Arc<Context>) {
    let is_bare = commands(context).signals.has_bare_submission.load(Relaxed);
    if is_bare && !context.is_recording() && gl::forgets_submitted_work() {
        give_or_finish(context, &[]);
    }
}

/// Notes a point in `destination` that the later signals and sync objects of `source` must follow.
pub(crate) fn owe(source: &Context, point: Point, destination: &Arc<Context>) {
    let mut owed = commands(source).signals.owed.lock();
    // A destination takes its deliveries in order.
    owed.retain(|(old, to)| is_open(old) && to.as_ptr() != Arc::as_ptr(destination));
    owed.push((point, Arc::downgrade(destination)));
}

fn owed(context: &Context) -> Points {
    commands(context)
        .signals
        .owed
        .lock()
        .iter()
        .map(|(point, _)| point)
        .filter(|point| is_open(point))
        .cloned()
        .collect()
}

/// What the context's work includes beyond what the stack knows of.
pub(super) fn unfinished(context: &Context) -> Points {
    let mut points = owed(context);
    points.extend(commands(context).signals.queued.lock().iter().filter(|point| is_open(point)).cloned());
    points
}

/// A thread that blits and then moves on to a context that shares the destination's objects expects to see the pixels.
pub(super) fn inherit(previous: &Context, next: &Arc<Context>) {
    let concerns_next = |to: &Weak<Context>| {
        let has_its_drawable = |to: &Context| to.drawables()[0] != 0 && next.drawables().contains(&to.drawables()[0]);
        to.upgrade().is_some_and(|to| !to.is(next) && (to.shares_with(next) || has_its_drawable(&to)))
    };
    let owed = commands(previous).signals.owed.lock().clone();
    let points: Points = owed.into_iter().filter(|(_, to)| concerns_next(to)).map(|(point, _)| point).collect();
    wait(next, points);
}

/// The program's wait.
pub(crate) fn server_wait(context: &Arc<Context>, points: Points) {
    let open: Points = points.iter().filter(|point| !point.is(Stage::Assured)).cloned().collect();
    if !open.is_empty() {
        // State that the recorder has followed must not outlive its backlog.
        intercept::catch_up(context);
        record::note_wait(context, open);
    }
    wait(context, points);
}

/// A context that shares its queue cannot wait there. It looks at the fences at each command instead.
pub(super) fn keep_fences_current(context: &Context) {
    if !context.is_alone_on_device() {
        fence::hub().relay_every_signal();
    }
}

/// Holds the later work of the current context until the points are reached.
pub(super) fn wait(context: &Arc<Context>, mut points: Points) {
    if points.iter().any(is_open) {
        fence::catch_up();
    }
    points.retain(|point| is_open(point));
    if !points.is_empty() {
        keep_fences_current(context);
        commands(context).order.wait(points, &Runner::for_program(context));
        intercept::rest(context);
    }
}

/// The points are assured, and no other context uses the queue unless they are reached.
pub(super) fn enqueue_wait(context: &Context, points: &[Point]) {
    let points: Points = points.iter().filter(|point| is_open(point)).cloned().collect();
    if points.is_empty() {
        return;
    }
    super::submit(context);
    if context.queue().is_ok_and(|queue| queue.wait(&points).is_ok()) {
        note_queued(context, &points);
        note_submission(context);
    } else {
        // The GPU is short of memory, or lost. The host can keep the order all the same.
        host_wait(&points);
    }
}

/// Signals the points once the current context's work so far is done.
pub(crate) fn signal(context: &Arc<Context>, points: Points) -> Result<()> {
    context.queue()?;
    super::check_queue(context)?;
    if intercept::catch_up(context) {
        give(context, &points)?;
        intercept::flushed(context);
        intercept::rest(context);
    } else {
        record_signal(context, points, give_or_finish);
    }
    Ok(())
}

fn give(context: &Context, points: &[Point]) -> Result<()> {
    context.queue()?.before_signal(|| super::submit(context));
    let mut owed = owed(context);
    let done = context.queue()?.signal(if owed.is_empty() { points } else { &[] })?;
    note_queued(context, std::slice::from_ref(&done));
    if !owed.is_empty() {
        owed.push(done);
        fence::hub().signal_after(&owed, points);
    }
    Ok(())
}

/// For a signal whose call has returned, and so cannot fail any more.
pub(super) fn give_or_finish(context: &Arc<Context>, points: &[Point]) {
    if give(context, points).is_ok() {
        return;
    }
    if context.is_lost() {
        return fence::give_up(points);
    }
    // SAFETY: it takes no argument.
    unsafe { gl::Finish() };
    fence::hub().signal_after(&unfinished(context), points);
}

/// The signals that are in backlogs.
#[derive(Default)]
struct Recorded(Mutex<Vec<RecordedSignal>>);

#[derive(Clone)]
struct RecordedSignal {
    context: Weak<Context>,
    position: Position,
    points: Points,
}

/// Records work that ends by giving a signal.
pub(super) fn record_signal(
    context: &Arc<Context>,
    points: Points,
    give: impl FnOnce(&Arc<Context>, &[Point]) + Send + 'static,
) {
    let signalled = points.clone();
    let list = |position| {
        let mut recorded = process::state::<Recorded>().0.lock();
        // Pruning only when the list is about to grow keeps a long backlog linear.
        if recorded.len() == recorded.capacity() {
            recorded.retain(|signal| !signal.points.iter().all(|point| point.is(Stage::Assured)));
        }
        recorded.push(RecordedSignal { context: Arc::downgrade(context), position, points: points.clone() });
        drop(recorded);
        fence::hub().promise(&points, Stage::Issued);
    };
    record_with(context, list, move |context| give(context, &signalled));
}

/// Finds out whether signals will come with no further call from the program.
#[derive(Default)]
struct Search {
    /// By a recorded signal's context and position. One that is still being looked at counts as its own obstacle.
    visited: HashMap<(usize, Position), Option<Point>>,
}

impl Search {
    /// A point on which this one depends, and that needs a further call.
    fn obstacle(&mut self, point: &Point) -> Option<Point> {
        if point.is(Stage::Assured) {
            return None;
        }
        let covers = |signal: &&RecordedSignal| signal.points.iter().any(|signalled| signalled.covers(point));
        let signals: Vec<_> = process::state::<Recorded>().0.lock().iter().filter(covers).cloned().collect();
        // A signal of Tandem's own that is in no backlog follows work that is on its way.
        let mut obstacle = (point.fence.name() != 0).then(|| point.clone());
        // A context's later signals are behind the same waits as its first.
        let mut tried = Vec::new();
        for signal in signals {
            let Some(context) = signal.context.upgrade() else { continue };
            let place = (Arc::as_ptr(&context).addr(), signal.position);
            if tried.contains(&place.0) {
                continue;
            }
            tried.push(place.0);
            if let Entry::Vacant(entry) = self.visited.entry(place) {
                entry.insert(Some(point.clone()));
                let awaited = commands(&context).order.awaited_before(signal.position);
                let found = awaited.iter().find_map(|point| self.obstacle(point));
                self.visited.insert(place, found);
            }
            obstacle = Some(self.visited[&place].clone()?);
        }
        obstacle
    }
}

/// Records work in the current context that concerns `others` too. Each of those gets a ticket.
///
/// Once nothing that the program has yet to do stands in front of the work, their commands wait for it. Until then they
/// go ahead, since they may be what ends that wait.
pub(crate) fn record_for(
    context: &Arc<Context>,
    others: &[&Arc<Context>],
    task: impl FnOnce(&Arc<Context>) + Send + 'static,
) {
    let ticket = Point::private(1);
    record_signal(context, [ticket.clone()].into_iter().collect(), |context, points| {
        let _even_after_a_panic = gl::Restore(|| fence::hub().signal_now(points, Ok(())));
        task(context);
    });
    for other in others.iter().filter(|other| !other.is(context)) {
        let mut tickets = commands(other).signals.tickets.lock();
        if tickets.len() == tickets.capacity() {
            tickets.retain(|(ticket, _)| is_open(ticket));
        }
        tickets.push((ticket.clone(), None));
        commands(other).ask_attention();
    }
}

/// Makes the current context wait for the tickets that are sure to come.
pub(super) fn await_tickets(context: &Arc<Context>) {
    let (commands, mut certain) = (commands(context), Points::new());
    let (mut tickets, mut search) = (commands.signals.tickets.lock(), Search::default());
    tickets.retain_mut(|(ticket, known)| {
        if known.as_ref().is_none_or(|known| known.is(Stage::Issued)) {
            *known = search.obstacle(ticket);
        }
        certain.extend(known.is_none().then(|| ticket.clone()));
        known.is_some() && is_open(ticket)
    });
    if !tickets.is_empty() {
        commands.ask_attention();
    }
    drop(tickets);
    wait(context, certain);
}

/// Sees to it that nothing of this thread's is left undone while it waits or polls.
pub(super) fn before_blocking() {
    super::exit::resume();
    let Some(context) = intercept::ordered_context() else { return };
    let order = &commands(&context).order;
    if super::executor::is_running() {
        return;
    }
    if order.is_bound_by_program() && !context.is_recording() {
        super::submit(&context);
        intercept::flushed(&context);
        intercept::rest(&context);
    }
    order.flush(&Runner::for_program(&context));
    drawables::leave_if_contested(&context);
}

/// Holds the thread until the points are reached.
pub(crate) fn block(points: &[Point]) {
    if points.iter().any(is_open) {
        before_blocking();
    }
    host_wait(points);
}

fn host_wait(points: &[Point]) {
    if let Err(error) = fence::wait(points, Stage::Reached, None) {
        log::warn!("a wait for a progress fence has ended early: {error}");
    }
}
