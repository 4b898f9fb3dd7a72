//! Server waits, from the call until they are in the queue.
//!
//! A wait whose signal has been issued simply goes into the queue. One that comes before its signal is harder, since a
//! stalled queue also holds back the other contexts of its device, and a blit that the signal will announce has to get in
//! before the context's next work. So such a wait stays out of the queue until the context has work to put behind it. If
//! another thread may be about to signal, that work waits for it for `signal_grace` at most.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use parking_lot::Mutex;
use tandem_core::progress::{Point, Stage, WaitError};
use tandem_layer::{Device, Gate, fence, settings};

use super::Points;
use crate::{
    Result,
    context::gl_errors,
    context::{self, Context},
    gl,
};

static STALLED: Mutex<Vec<StalledGate>> = Mutex::new(Vec::new());
static HAS_STALLED: AtomicBool = AtomicBool::new(false);

/// What the context's next command does.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Urgency {
    /// It returns at once.
    Queues,
    /// It would hold its caller until the wait is over in any case.
    Blocks,
}

#[derive(Default)]
pub(crate) struct Pending {
    points: Mutex<Points>,
    /// What Tandem has put into the queue for the context.
    queued: Mutex<Points>,
    /// Set once waiting for another thread has proved useless.
    skips_grace: AtomicBool,
}

impl Pending {
    pub fn is_empty(&self) -> bool {
        self.points.lock().is_empty()
    }

    /// Notes points that the context has not finished before they are reached.
    pub fn note_queued(&self, points: &[Point]) {
        let mut queued = self.queued.lock();
        queued.retain(|old| !old.is(Stage::Reached) && !covers(points, old));
        queued.extend(points.iter().cloned());
    }

    pub fn unfinished(&self) -> Points {
        self.queued.lock().iter().filter(|point| !point.is(Stage::Reached)).cloned().collect()
    }
}

/// A wait that is in a queue with no signal on its way.
struct StalledGate {
    gate: Gate,
    points: Points,
    device: Arc<Device>,
    /// The address of its context.
    owner: usize,
    /// Whether another context needs to get past it.
    is_in_the_way: bool,
}

impl StalledGate {
    fn belongs_to(&self, context: &Context) -> bool {
        self.owner == std::ptr::from_ref(context).addr()
    }

    fn holds(&self, context: &Context) -> bool {
        context.device().is_ok_and(|device| Arc::ptr_eq(device, &self.device))
    }

    fn holds_for_another(&self, context: &Context) -> bool {
        self.holds(context) && !self.belongs_to(context)
    }
}

fn covers(points: &[Point], other: &Point) -> bool {
    points.iter().any(|point| point.covers(other))
}

fn are_assured(points: &[Point]) -> bool {
    points.iter().all(|point| point.is(Stage::Assured))
}

pub(crate) fn has_stalled_gates() -> bool {
    HAS_STALLED.load(Relaxed)
}

fn with_stalled<T: Default>(action: impl FnOnce(&mut Vec<StalledGate>) -> T) -> T {
    if !has_stalled_gates() {
        return T::default();
    }
    let mut stalled = STALLED.lock();
    stalled.retain(|gate| !are_assured(&gate.points));
    let result = action(&mut stalled);
    HAS_STALLED.store(!stalled.is_empty(), Relaxed);
    result
}

fn take_stalled(chosen: impl Fn(&StalledGate) -> bool) -> Vec<StalledGate> {
    with_stalled(|stalled| stalled.extract_if(.., |gate| chosen(gate)).collect())
}

/// Opens gates that would otherwise hang the process.
fn abandon(chosen: impl Fn(&StalledGate) -> bool) {
    for stalled in take_stalled(chosen) {
        log::warn!(
            "a context on GPU {} no longer waits for {}, because it holds up another context on the same queue; issue the \
             signal before the work that waits for it, or raise signal_grace_ms",
            stalled.device.gpu().id,
            stalled.points[0],
        );
        stalled.gate.abandon();
    }
}

/// Ends the waits of a context that no longer cares.
pub(crate) fn withdraw(closing: &Context) {
    take_stalled(|gate| gate.belongs_to(closing)).into_iter().for_each(|stalled| stalled.gate.abandon());
}

fn awaited_by(chosen: impl Fn(&StalledGate) -> bool) -> Points {
    with_stalled(|stalled| stalled.iter().filter(|gate| chosen(gate)).flat_map(|gate| gate.points.clone()).collect())
}

/// Whether another context's wait, with no signal on its way, is in the queue of `context`.
pub(crate) fn is_held_up(context: &Context) -> bool {
    with_stalled(|stalled| stalled.iter().any(|gate| gate.holds_for_another(context)))
}

/// Gives the signals of such waits that long to be issued, and then ends the waits.
pub(crate) fn get_past(context: &Context, grace: Duration) {
    let points = awaited_by(|gate| gate.holds_for_another(context));
    if !are_assured(&points) && fence::wait(&points, Stage::Assured, Some(grace)).is_err() {
        abandon(|gate| gate.holds_for_another(context));
    }
}

/// Sees to it that a signal of `context` is not stuck behind another context's wait for that very signal.
pub(crate) fn make_way(context: &Context, signals: &[Point]) {
    abandon(|gate| gate.holds_for_another(context) && gate.points.iter().any(|wait| covers(signals, wait)));
    with_stalled(|stalled| stalled.iter_mut().for_each(|gate| gate.is_in_the_way |= gate.holds_for_another(context)));
}

/// Whether `context` has work behind a wait with no signal on its way, so that a new blit would come too late for it.
pub(crate) fn has_run_ahead(context: &Context) -> bool {
    with_stalled(|stalled| stalled.iter().any(|gate| gate.belongs_to(context)))
}

pub(crate) fn add(context: &Context, points: impl IntoIterator<Item = Point>) {
    let mut pending = context.waits.points.lock();
    pending.retain(|point| !point.is(Stage::Reached));
    pending.extend(points);
    context.ask_attention();
}

fn await_stage(points: &[Point], stage: Stage) {
    let grace = Some(settings::get().signal_grace);
    if !are_assured(points) && fence::wait(points, Stage::Assured, grace) == Err(WaitError::Timeout) {
        abandon(|gate| gate.is_in_the_way);
    }
    if let Err(error) = fence::wait(points, stage, None) {
        log::warn!("a wait for a progress fence has ended early: {error}");
    }
}

/// Holds the thread until the points are reached.
pub(crate) fn block(points: &[Point]) {
    await_stage(points, Stage::Reached);
}

/// Holds the thread until the queue of `context` is sure to move.
fn await_stalled_gates(context: &Context) {
    let points = awaited_by(|gate| gate.holds(context));
    if !are_assured(&points) && fence::wait(&points, Stage::Assured, Some(settings::get().signal_grace)).is_err() {
        abandon(|gate| gate.is_in_the_way || gate.holds_for_another(context));
        await_stage(&awaited_by(|gate| gate.belongs_to(context)), Stage::Assured);
    }
}

fn allow_grace(context: &Context, points: &[Point]) {
    let elsewhere =
        || context::all().iter().any(|other| !other.is(context) && !other.is_hidden && !other.belongs_to_caller());
    if !context.waits.skips_grace.load(Relaxed) && elsewhere() {
        let timed_out = fence::wait(points, Stage::Assured, Some(settings::get().signal_grace)).is_err();
        context.waits.skips_grace.store(timed_out, Relaxed);
    }
}

/// Lets the next waits of `context` give other threads time again.
pub(crate) fn restore_grace(context: &Context) {
    context.waits.skips_grace.store(false, Relaxed);
}

/// Puts the pending waits of the current context into its queue.
pub(crate) fn enqueue(context: &Context, urgency: Urgency) {
    let mut points = std::mem::take(&mut *context.waits.points.lock());
    match urgency {
        Urgency::Blocks => {
            await_stalled_gates(context);
            await_stage(&points, Stage::Assured);
        }
        Urgency::Queues if !are_assured(&points) => allow_grace(context, &points),
        Urgency::Queues => {}
    }
    points.retain(|point| !point.is(Stage::Reached));
    if let Err(error) = submit(context, &points) {
        gl_errors::raise("glWaitSemaphoreui64NVX", &error);
    }
}

fn submit(context: &Context, points: &Points) -> Result<()> {
    if points.is_empty() {
        return Ok(());
    }
    let may_stall = !are_assured(points);
    if may_stall {
        // The signal may depend on the context's earlier work.
        gl::submit();
    }
    let queue = context.queue()?;
    let gate = queue.wait(points)?;
    // Unlike the fences, a signal behind the wait is reached even if the wait is abandoned.
    context.waits.note_queued(&if may_stall { [queue.signal(&[])?].into_iter().collect() } else { points.clone() });
    if let Some(gate) = gate.filter(|_| may_stall) {
        let (device, owner) = (context.device()?.clone(), std::ptr::from_ref(context).addr());
        let mut stalled = STALLED.lock();
        stalled.push(StalledGate { gate, points: points.clone(), device, owner, is_in_the_way: false });
        HAS_STALLED.store(true, Relaxed);
    }
    Ok(())
}

/// Gives the stack something to submit behind a wait.
pub(crate) fn add_token_work(context: &Context) {
    const TARGET: u32 = gl::COPY_WRITE_BUFFER;
    // SAFETY: the calls touch only a new buffer, within its size.
    gl_errors::quietly(context, || unsafe {
        let buffer = gl::generate(gl::GenBuffers);
        let binding = gl::bound(gl::BindBuffer, TARGET, gl::COPY_WRITE_BUFFER_BINDING, buffer);
        gl::BufferData(TARGET, 8, [0_u8; 8].as_ptr().cast(), gl::STREAM_COPY);
        gl::CopyBufferSubData(TARGET, TARGET, 0, 4, 4);
        drop(binding);
        gl::DeleteBuffers(1, &buffer);
    });
}
