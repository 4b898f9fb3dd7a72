//! The way of a program's call into its context's order.

use std::sync::{
    Arc,
    atomic::Ordering::{Relaxed, SeqCst},
};

use tandem_layer::guard;

use super::{
    Commands, Work,
    call::{Call, Invoke},
    commands, count, drawables,
    executor::{self, Runner},
    observer, record,
    registry::{Class, Info, info},
    signals, sync,
};
use crate::{
    context::{self, Context, Recording},
    gl::Command,
};

/// What a recorded swap counts for, so that a program cannot get more than a few frames ahead of its window.
const SWAP_BYTES: usize = tandem_core::order::BACKLOG_LIMIT / 16;

/// Whether the command may go straight to the stack. If so, it has been noted.
#[inline]
pub(crate) fn passes(command: Command) -> bool {
    let passes = |context: &Arc<Context>| {
        let (commands, info) = (commands(context), info(command));
        if matches!(info.class, Class::Flush | Class::Sync) || commands.needs_attention.load(Relaxed) {
            return false;
        }
        let is_clear = if info.class.is_work() { commands.order.enter() } else { commands.order.is_clear() };
        if is_clear {
            note(context, commands, info);
        }
        is_clear
    };
    context::with_current(passes).unwrap_or(true)
}

/// Notes a command that is about to run in the stack.
#[inline]
fn note(context: &Context, commands: &Commands, info: &Info) {
    if info.class.is_work() {
        commands.has_unsubmitted_work.store(true, Relaxed);
    }
    if info.class.is_lazy() {
        context.note_deferred_work();
    }
    if info.canonical == Command::BindFramebuffer {
        commands.note_framebuffer_binding();
    } else if info.retargets || info.class.retargets() {
        commands.note_retarget();
    } else if info.class == Class::Texture {
        // Its range of levels decides whether a framebuffer is complete.
        count(&commands.framebuffer_changes);
    } else if info.clips {
        count(&commands.target_changes);
    }
    match info.canonical {
        Command::Begin | Command::End => context.set_recording(Recording::Primitive, info.canonical == Command::Begin),
        Command::NewList | Command::EndList => {
            context.set_recording(Recording::List, info.canonical == Command::NewList)
        }
        _ => {}
    }
}

/// Runs a call in the stack, where the context is current.
pub(super) fn execute(context: &Arc<Context>, call: &mut Call) -> u64 {
    note(context, commands(context), call.info());
    let result = call.invoke();
    if call.info().class == Class::Flush {
        flushed(context);
    }
    result
}

/// The program has flushed, and so may let other threads rely on what the context has done.
pub(super) fn flushed(context: &Arc<Context>) {
    if !context.is_recording() {
        // Its companion may have to act for it next, and must come after its work.
        if context.shares_objects() || context.drawables() != [0; 2] {
            super::submit(context);
        }
        observer().flushed(context);
    }
}

/// Runs what can run now. Returns whether the program's command may then go straight to the stack.
pub(super) fn catch_up(context: &Arc<Context>) -> bool {
    let commands = commands(context);
    // The stack may call the program back, and the program should not call GL from there.
    let Some(mut recorder) = commands.recorder.try_lock().filter(|_| !executor::is_running()) else { return true };
    if context.is_recording() && commands.order.is_bound_by_program() {
        return true;
    }
    if recorder.is_in_bracket() {
        return false;
    }
    if commands.needs_attention.swap(false, SeqCst) {
        drawables::give_way(context);
        signals::await_tickets(context);
    }
    let is_clear = commands.order.enter() || commands.order.catch_up(&Runner::for_program(context));
    if is_clear {
        recorder.clear();
    }
    if !is_clear || recorder.has_mappings() {
        commands.ask_attention();
    }
    is_clear
}

/// Lets a proxy act for a context all of whose work is on the GPU.
pub(super) fn rest(context: &Context) {
    let commands = commands(context);
    if !commands.has_unsubmitted_work.load(Relaxed) {
        commands.order.note_submitted();
    }
}

/// Takes a call that does not pass.
///
/// # Safety
/// `words` are the program's arguments to `command`, and `invoke` has its signature.
pub(crate) unsafe fn intercept(command: Command, words: &[u64], invoke: Invoke) -> u64 {
    guard(0, || {
        // SAFETY: the program's call lasts until this returns, and a call is only recorded with copies.
        let mut call = unsafe { Call::new(command, words, invoke) };
        let Some(context) = context::current() else { return call.invoke() };
        let result = if call.info().class == Class::Sync {
            sync::intercept(&context, call)
        } else if !catch_up(&context) {
            record::take(&context, call)
        } else {
            record::finish_mapping(&context, &call);
            execute(&context, &mut call)
        };
        rest(&context);
        result
    })
}

/// The current context, unless the process uses no service.
pub(super) fn ordered_context() -> Option<Arc<Context>> {
    context::is_in_use().then(context::current).flatten()
}

/// Whether the current context has commands or waits that cannot run yet.
pub(crate) fn has_backlog() -> bool {
    guard(false, || ordered_context().is_some_and(|context| !catch_up(&context)))
}

/// Runs a call that needs the context in the stack, and neither depends on recorded commands nor affects them.
pub(crate) fn ahead<T>(call: impl FnOnce() -> T) -> T {
    match ordered_context().filter(|context| !catch_up(context)) {
        Some(context) => executor::ahead(&context, call),
        None => call(),
    }
}

/// Runs a call that cannot be recorded, after all earlier ones. `None` if it has failed with a GL error instead.
pub(crate) fn unrecorded<T>(function: &str, call: impl FnOnce() -> T) -> Option<T> {
    let Some(context) = ordered_context() else { return Some(call()) };
    let call = || {
        let commands = commands(&context);
        commands.has_unsubmitted_work.store(true, Relaxed);
        commands.note_retarget();
        context.note_deferred_work();
        call()
    };
    guard(None, || if catch_up(&context) { Some(call()) } else { record::hold(&context, function, call) })
}

/// Swaps buffers in the current context's order. Returns what `swap` did, or true if it has been recorded.
pub(crate) fn swap(swap: impl FnOnce() -> bool + Send + 'static) -> bool {
    let Some(context) = ordered_context() else { return swap() };
    let swap = |context: &Arc<Context>| {
        commands(context).has_unsubmitted_work.store(true, Relaxed);
        let has_swapped = swap();
        if !context.is_recording() {
            observer().flushed(context);
        }
        has_swapped
    };
    guard(false, || {
        if catch_up(&context) {
            return swap(&context);
        }
        let (order, runner) = (&commands(&context).order, Runner::for_program(&context));
        let task = move |context: &Arc<Context>| {
            if !swap(context) {
                log::warn!("a swap that was behind a wait has failed");
            }
        };
        record::note_task(&context);
        order.record(Work::Task(Box::new(task)), SWAP_BYTES, &runner);
        order.flush(&runner);
        true
    })
}
