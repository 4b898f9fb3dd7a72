//! The drawables of a context that Tandem binds and unbinds behind the program's back.

use std::sync::{
    Arc, Weak,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use parking_lot::{Condvar, Mutex};

use super::{commands, executor::Runner};
use crate::{
    backend::Drawables,
    context::{self, Context},
    process,
};

#[derive(Default)]
pub(super) struct State {
    /// Those that recorded work goes to, beyond the ones that the context has now.
    recorded: Mutex<Vec<usize>>,
    /// What a thread of Tandem's has leased while it has the context.
    leased: Mutex<Option<Drawables>>,
    /// Whether it has them in the stack with no lease. It is cleared after the stack has let go, and before `released`.
    are_held: AtomicBool,
    /// Whether another context's backlog needs a drawable that this one has.
    is_in_the_way: AtomicBool,
}

#[derive(Default)]
struct Shared {
    /// The drawables that a thread of Tandem's has bound, or that the program is binding.
    leased: Mutex<Vec<usize>>,
    returned: Condvar,
    /// The contexts that wait for a drawable. One that is being destroyed is listed nowhere else.
    refused: Mutex<Vec<Weak<Context>>>,
    /// What the program has destroyed while a context still needs it, with its display and the stack's function.
    doomed: Mutex<Vec<(usize, usize, Destroy)>>,
}

type Destroy = Box<dyn FnOnce() + Send>;

fn overlap(these: &[usize], those: &[usize]) -> bool {
    these.iter().any(|drawable| *drawable != 0 && those.contains(drawable))
}

fn lease(drawables: Drawables) {
    let Shared { leased, returned, .. } = process::state();
    let mut leased = leased.lock();
    returned.wait_while(&mut leased, |leased| overlap(&drawables, leased));
    leased.extend(drawables.into_iter().filter(|&drawable| drawable != 0));
}

fn end_lease(drawables: Drawables) {
    let Shared { leased, returned, .. } = process::state();
    leased.lock().retain(|drawable| !drawables.contains(drawable));
    returned.notify_all();
}

/// Runs `bind` while no thread of Tandem's has the drawables.
pub(super) fn exclusively<T>(drawables: Drawables, bind: impl FnOnce() -> T) -> T {
    if drawables == [0; 2] || !context::is_in_use() {
        return bind();
    }
    lease(drawables);
    let _leased = crate::gl::Restore(|| end_lease(drawables));
    bind()
}

/// The other contexts that have had one of this one's drawables, where a drawable can be bound only once.
fn rivals(context: &Context) -> Vec<Arc<Context>> {
    let drawables = context.drawables();
    if drawables == [0; 2] || context.system.shares_drawables() {
        return Vec::new();
    }
    context::all().into_iter().filter(|other| !other.is(context) && overlap(&drawables, &other.drawables())).collect()
}

/// A thread of Tandem's keeps its lease for as long as it has the context.
fn try_bind(context: &Arc<Context>, drawables: Drawables, is_borrowed: bool) -> bool {
    lease(drawables);
    let is_bound = context.system.bind_in_stack(context, drawables);
    if is_bound && is_borrowed {
        *commands(context).drawables.leased.lock() = Some(drawables);
    } else {
        note_held(context, is_bound);
        end_lease(drawables);
    }
    is_bound
}

/// Binds the context in the stack. Returns false if it has to wait for a drawable.
pub(super) fn bind(context: &Arc<Context>, is_borrowed: bool) -> bool {
    let drawables = context.drawables();
    if commands(context).lifetime.has_lost_display() {
        // The commands then run with no context, which does nothing.
        return true;
    }
    if try_bind(context, drawables, is_borrowed) {
        return true;
    }
    process::state::<Shared>().refused.lock().push(Arc::downgrade(context));
    let mut holders = rivals(context);
    holders.retain(|rival| super::commands(rival).drawables.are_held.load(SeqCst));
    for holder in &holders {
        super::commands(holder).drawables.is_in_the_way.store(true, SeqCst);
        super::commands(holder).ask_attention();
    }
    // The holder may have left between the attempt and the search.
    if holders.is_empty() && !try_bind(context, drawables, is_borrowed) {
        log::warn!("the stack refuses a context its drawable, which may be gone; its commands run without it");
        context.system.bind_in_stack(context, [0; 2]);
    }
    holders.is_empty()
}

pub(super) fn unbind(context: &Arc<Context>) {
    let commands = commands(context);
    if !commands.lifetime.has_lost_display() {
        context.system.unbind_in_stack(context);
    }
    note_held(context, false);
    let leased = commands.drawables.leased.lock().take();
    if let Some(leased) = leased {
        end_lease(leased);
    }
    released(context);
}

pub(super) fn note_held(context: &Context, are_held: bool) {
    commands(context).drawables.are_held.store(are_held, SeqCst);
}

/// Call this when a context has let go of its drawables in the stack.
pub(super) fn released(context: &Context) {
    if context.drawables() != [0; 2] || !context.system.shares_drawables() {
        let refused = std::mem::take(&mut *process::state::<Shared>().refused.lock());
        let others = context::all().into_iter().filter(|other| !other.is(context));
        for other in others.chain(refused.iter().filter_map(Weak::upgrade)) {
            commands(&other).order.retry();
        }
    }
    destroy_unneeded(None);
}

/// Notes that recorded work will go to these drawables, and returns the step that binds them.
pub(super) fn rebinding(context: &Context, drawables: Drawables) -> impl FnOnce(&Arc<Context>) + Send + use<> {
    commands(context).drawables.recorded.lock().extend(drawables);
    move |context| {
        let state = &commands(context).drawables;
        let is_borrowed = state.leased.lock().is_some();
        unbind(context);
        context.set_drawables(drawables);
        state.recorded.lock().drain(..drawables.len());
        commands(context).note_retarget();
        if !bind(context, is_borrowed) {
            log::error!("commands behind a wait cannot reach their drawable, since another context has it by now");
            context.system.bind_in_stack(context, [0; 2]);
        }
    }
}

/// Lets the backlogs run that need the drawables of the current context.
pub(super) fn give_way(context: &Arc<Context>) {
    if commands(context).drawables.is_in_the_way.swap(false, SeqCst) {
        commands(context).order.park(&Runner::for_program(context));
        for rival in rivals(context).iter().filter(|rival| commands(rival).order.has_recorded_work()) {
            let run = || commands(rival).order.borrow(true, &Runner::for_tandem(rival), || ());
            tandem_layer::spawn_and_join("tandem-borrow", run);
        }
    }
}

pub(super) fn is_contested(context: &Context) -> bool {
    rivals(context).iter().any(|rival| commands(rival).order.has_recorded_work())
        || commands(context).drawables.is_in_the_way.load(SeqCst)
}

/// The program's thread is about to wait, perhaps for a backlog that needs its drawables.
pub(super) fn leave_if_contested(context: &Arc<Context>) {
    if is_contested(context) {
        commands(context).order.park(&Runner::for_program(context));
    }
}

/// Whether Tandem may have to bind the context to this drawable again.
fn needs(context: &Context, drawable: usize) -> bool {
    let commands = commands(context);
    commands.drawables.recorded.lock().contains(&drawable)
        || context.drawables().contains(&drawable) && (context.is_current() || commands.order.has_recorded_work())
}

/// Destroys a drawable with the stack's function, now or when no context needs it. Returns what that did, if it has run.
pub(crate) fn destroy_drawable(
    display: usize,
    drawable: usize,
    destroy: impl FnOnce() -> bool + Send + 'static,
) -> Option<bool> {
    let doomed = &process::state::<Shared>().doomed;
    let is_needed = || context::all().iter().any(|context| needs(context, drawable));
    if drawable == 0 || !context::is_in_use() || !is_needed() || doomed.lock().iter().any(|other| other.1 == drawable) {
        return Some(destroy_now(drawable, destroy));
    }
    doomed.lock().push((display, drawable, Box::new(|| _ = destroy())));
    // The context may have let go meanwhile.
    destroy_unneeded(None);
    None
}

fn destroy_now<T>(drawable: usize, destroy: impl FnOnce() -> T) -> T {
    exclusively([drawable, 0], || {
        for context in context::all().iter().filter(|context| !context.is_current()) {
            if context.drawables().contains(&drawable) {
                context.forget_drawables();
            }
        }
        destroy()
    })
}

/// Destroys the drawables that no context needs any more, and all of a display that is closing.
pub(super) fn destroy_unneeded(closing_display: Option<usize>) {
    let doomed = &process::state::<Shared>().doomed;
    if doomed.lock().is_empty() {
        return;
    }
    let contexts = context::all();
    let is_due = |&mut (display, drawable, _): &mut (usize, usize, _)| {
        closing_display == Some(display) || !contexts.iter().any(|context| needs(context, drawable))
    };
    let due: Vec<_> = doomed.lock().extract_if(.., is_due).collect();
    for (_, drawable, destroy) in due {
        destroy_now(drawable, destroy);
    }
}
