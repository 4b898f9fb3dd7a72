//! Making a context current, borrowing it and destroying it, in order with its backlog.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use tandem_layer::guard;

use super::{Work, commands, drawables, executor::Runner, intercept, last_resort, observer, signals};
use crate::{
    Result,
    backend::{self, Drawables},
    context::{self, Context},
    ffi::Handle,
};

#[derive(Default)]
pub(super) struct Lifetime {
    /// The stack has destroyed it already, and keeps it only for as long as it stays bound.
    is_destroyed_in_stack: AtomicBool,
    /// The program has destroyed it while it was current, and the stack has yet to hear of that.
    is_doomed: AtomicBool,
    has_lost_display: AtomicBool,
    is_closed: AtomicBool,
}

impl Lifetime {
    pub fn may_unbind(&self) -> bool {
        !self.is_destroyed_in_stack.load(SeqCst)
    }

    pub fn has_lost_display(&self) -> bool {
        self.has_lost_display.load(SeqCst)
    }
}

/// Runs the stack's function that makes `next` current on these drawables, unless a backlog makes that wait.
///
/// Returns whether the program has the context now.
pub(crate) fn switch(next: Option<Arc<Context>>, drawables: Drawables, bind: impl FnOnce() -> bool) -> Result<bool> {
    let previous = context::current();
    let leaving = previous.clone().filter(|previous| !next.as_ref().is_some_and(|next| next.is(previous)));
    next.as_ref().map_or(Ok(()), |next| next.check_free())?;
    if let Some(next) = next.as_ref().filter(|_| context::is_in_use() && drawables != [0; 2]) {
        observer().will_bind(next, drawables);
    }
    let before = next.as_ref().map(|next| next.claim(drawables)).transpose()?;
    if let Some(previous) = previous.as_ref().filter(|_| context::is_in_use()) {
        flush(previous, leaving.is_none());
    }
    if let Some(leaving) = leaving.as_ref().filter(|leaving| leaving.is_retired()) {
        close(leaving, true);
    }
    let changes_drawables = before.is_some_and(|before| before.has_been_current() && before.drawables != drawables);
    let mut is_deferred = false;
    let enter = || {
        let Some(next) = &next else { return bind() };
        let bind = || {
            let is_bound = bind();
            if is_bound {
                drawables::note_held(next, true);
                if next.drawables() != drawables {
                    next.set_drawables(drawables);
                    commands(next).note_retarget();
                }
            }
            is_bound
        };
        let is_bound = commands(next).order.attach(changes_drawables, || drawables::exclusively(drawables, bind));
        is_deferred = is_bound.is_none();
        if let Some(leaving) = leaving.as_ref().filter(|_| is_deferred) {
            leaving.system.unbind_in_stack(leaving);
        }
        is_bound.unwrap_or(true)
    };
    let has_switched = match &leaving {
        Some(leaving) => commands(leaving).order.detach(&Runner::for_tandem(leaving), || {
            let has_left = enter();
            if has_left {
                drawables::note_held(leaving, false);
            }
            has_left
        }),
        None => enter(),
    };
    if !has_switched {
        if let Some((next, before)) = next.zip(before) {
            next.unclaim(before);
        }
        return Ok(false);
    }
    if let Some(next) = &next {
        next.confirm_claim(drawables);
    }
    context::set_current(next.clone());
    if let Some(leaving) = &leaving {
        left(leaving);
    }
    if let Some((next, before)) = next.zip(before) {
        if is_deferred && before.drawables != drawables {
            let rebind = drawables::rebinding(&next, drawables);
            let bytes = size_of_val(&rebind);
            commands(&next).order.record(Work::Task(Box::new(rebind)), bytes, &Runner::for_program(&next));
        }
        if !before.has_been_current() {
            intercept::ahead(|| observer().first_bound(&next));
        }
        if context::is_in_use() {
            commands(&next).order.settle(&Runner::for_program(&next));
            leaving.inspect(|leaving| signals::inherit(leaving, &next));
        }
    }
    Ok(true)
}

/// Making a context current flushes the one before.
fn flush(context: &Arc<Context>, stays: bool) {
    let (order, runner) = (&commands(context).order, Runner::for_program(context));
    if stays {
        intercept::catch_up(context);
    }
    if order.is_bound_by_program() {
        intercept::flushed(context);
        intercept::rest(context);
    }
    order.flush(&runner);
}

fn left(context: &Arc<Context>) {
    // Another thread may have destroyed it during the release, and left the closing to this one.
    if context.note_released() && context.is_retired() {
        close(context, false);
        if commands(context).lifetime.is_doomed.swap(false, SeqCst) {
            context.system.destroy_in_stack(context);
        }
    }
    if context::is_in_use() {
        drawables::released(context);
    }
}

/// Ends the context's open waits, runs its backlog, and lets the services go.
fn close(context: &Arc<Context>, is_current: bool) {
    let commands = commands(context);
    if !context::is_in_use() || tandem_layer::fork::check().is_err() || commands.lifetime.is_closed.swap(true, SeqCst) {
        return;
    }
    last_resort::abandon(context);
    if is_current {
        let can_call_gl = || !context.is_recording();
        commands.order.close(&Runner::for_program(context), || observer().closed(context, can_call_gl()));
    } else if commands.order.close_if_empty() {
        observer().closed(context, false);
    } else {
        if let Some(current) = context::current() {
            leave_drawables_to(&current, context);
        }
        tandem_layer::spawn_and_join("tandem-close", || {
            let runner = Runner::for_tandem(context);
            commands.order.close(&runner, || observer().closed(context, true));
            commands.order.park(&runner);
        });
    }
    context.dismiss_companion();
    drawables::destroy_unneeded(None);
}

/// The backlog of `closing` may need the drawables that the current context has.
fn leave_drawables_to(current: &Arc<Context>, closing: &Context) {
    if !closing.system.shares_drawables() && closing.drawables() != [0; 2] {
        commands(current).order.park(&Runner::for_program(current));
    }
}

/// Call this in place of the stack's function that destroys a context. Returns what that did, if it has run.
///
/// A context that is current lives on until it is released.
pub(crate) fn destroy<T>(handle: Handle, destroy: impl FnOnce() -> T) -> Option<T> {
    let is_deferred = guard(false, || {
        let Some(context) = context::remove(handle) else { return false };
        let lifetime = &commands(&context).lifetime;
        // Otherwise the stack would let it go when Tandem next unbinds it.
        let is_deferred = context::is_in_use();
        lifetime.is_doomed.store(is_deferred, SeqCst);
        lifetime.is_destroyed_in_stack.store(!is_deferred, SeqCst);
        if context.retire() {
            return is_deferred;
        }
        lifetime.is_destroyed_in_stack.store(false, SeqCst);
        close(&context, false);
        false
    });
    (!is_deferred).then(destroy)
}

/// Call this before the stack terminates a display, which destroys its contexts once they are not bound.
pub(crate) fn forget_display(display: Handle) {
    let current = context::current().filter(|context| context.display() == display);
    for context in context::on_display(display).filter(|context| !context.is_hidden) {
        context::remove(context.handle());
        if !context.retire() {
            close(&context, false);
        } else if !current.as_ref().is_some_and(|current| current.is(&context)) {
            commands(&context).lifetime.is_destroyed_in_stack.store(true, SeqCst);
        }
    }
    if let Some(current) = current {
        let lifetime = &commands(&current).lifetime;
        lifetime.is_destroyed_in_stack.store(true, SeqCst);
        lifetime.is_doomed.store(false, SeqCst);
        close(&current, true);
    }
    // What is left are the companions of current contexts, which go with the display.
    for companion in context::on_display(display) {
        companion.dismiss();
    }
    drawables::destroy_unneeded(Some(display.addr()));
}

/// Call this before an X connection closes, which ends even the contexts that are current.
#[cfg_attr(windows, expect(dead_code))]
pub(crate) fn close_display(display: Handle) {
    // The program may have destroyed the current one already, so that it is not listed.
    let current = context::current().filter(|context| context.display() == display);
    let closing: Vec<_> = context::on_display(display).chain(current.clone()).collect();
    forget_display(display);
    for context in closing {
        commands(&context).lifetime.has_lost_display.store(true, SeqCst);
    }
    if current.is_some() {
        context::set_current(None);
    }
    backend::forget_display(display);
}
